/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_SDO_SERVER_H
#define BQ_SDO_SERVER_H

#include "canopen.h"
#include "dictionary.h"

enum sdo_state { SDO_IDLE, SDO_DOWNLOADING, SDO_UPLOADING };

/**
 * struct sdo_server - expedited and segmented transfers, one at a time
 * @dictionary: what is served
 * @state: of the transfer
 * @object: of the transfer
 * @toggle: that the next segment must have
 * @upload: what is still to be sent
 * @upload_size: its length
 */
struct sdo_server {
	struct dictionary dictionary;
	enum sdo_state state;
	u32 object;
	u8 toggle;
	const u8 *upload;
	size_t upload_size;
};

/* Returns whether there is a reply. */
bool sdo_server_request(struct sdo_server *server, const u8 request[CAN_MAX_DLEN],
			u8 reply[CAN_MAX_DLEN]);

/* Ends the transfer, and gives the frame that tells the client. */
void sdo_server_abort(struct sdo_server *server, u32 code, u8 reply[CAN_MAX_DLEN]);

/* Ends the transfer, if there is one, without telling the client. @cause is for the log. */
void sdo_server_drop(struct sdo_server *server, const char *cause);

#endif
