// SPDX-License-Identifier: GPL-2.0-only

#include "message.h"
#include "sdo-server.h"

static void end_transfer(struct sdo_server *server)
{
	if (server->state == SDO_DOWNLOADING)
		dictionary_write_end(&server->dictionary);
	server->state = SDO_IDLE;
}

void sdo_server_drop(struct sdo_server *server, const char *cause)
{
	if (server->state == SDO_DOWNLOADING && server->object == OBJECT_RECORDS)
		inform("transfer dropped, the stored set stays: %s", cause);
	end_transfer(server);
}

void sdo_server_abort(struct sdo_server *server, u32 code, u8 reply[CAN_MAX_DLEN])
{
	sdo_pack(reply, SDO_ABORT, server->object, code);
	sdo_server_drop(server, sdo_abort_text(code));
}

static u32 take_data(struct sdo_server *server, const u8 *data, size_t size, bool last)
{
	u32 code = dictionary_write(&server->dictionary, data, size);

	if (code || !last)
		return code;

	code = dictionary_write_commit(&server->dictionary);
	if (!code)
		end_transfer(server);
	return code;
}

static u32 start_download(struct sdo_server *server, const u8 *request, u8 *reply)
{
	bool expedited = request[0] & SDO_EXPEDITED;
	int64_t size = SIZE_UNKNOWN;
	u32 code;

	if (request[0] & SDO_SIZED)
		size = expedited ? sdo_expedited_size(request[0]) : sdo_value(request);
	else if (expedited)
		size = dictionary_number_size(server->object) ?: SDO_EXPEDITED_MAX;

	code = dictionary_write_begin(&server->dictionary, server->object, size);
	if (code)
		return code;

	server->state = SDO_DOWNLOADING;
	sdo_pack(reply, SDO_DOWNLOAD_REPLY, server->object, 0);
	return expedited ? take_data(server, &request[4], size, true) : 0;
}

static u32 start_upload(struct sdo_server *server, u8 *reply)
{
	u32 code = dictionary_read(&server->dictionary, server->object, &server->upload,
				   &server->upload_size);

	if (code)
		return code;

	if (server->upload_size > SDO_EXPEDITED_MAX) {
		server->state = SDO_UPLOADING;
		sdo_pack(reply, SDO_UPLOAD_REPLY | SDO_SIZED, server->object, server->upload_size);
	} else {
		sdo_pack(reply, SDO_UPLOAD_REPLY | sdo_expedited_flags(server->upload_size),
			 server->object, 0);
		memcpy(&reply[4], server->upload, server->upload_size);
	}
	return 0;
}

static u32 next_segment(struct sdo_server *server, enum sdo_state state, const u8 *request,
			u8 *reply)
{
	u8 toggle = request[0] & SDO_TOGGLE;
	size_t taken;

	if (server->state != state)
		return ABORT_COMMAND;
	if (toggle != server->toggle)
		return ABORT_TOGGLE;

	server->toggle ^= SDO_TOGGLE;
	if (state == SDO_DOWNLOADING) {
		sdo_pack(reply, SDO_DOWNLOAD_SEGMENT_REPLY | toggle, 0, 0);
		return take_data(server, &request[1], sdo_segment_size(request[0]),
				 request[0] & SDO_LAST);
	}

	taken = sdo_pack_segment(reply, toggle, server->upload, server->upload_size);
	server->upload += taken;
	server->upload_size -= taken;
	if (!server->upload_size)
		end_transfer(server);
	return 0;
}

bool sdo_server_request(struct sdo_server *server, const u8 request[CAN_MAX_DLEN],
			u8 reply[CAN_MAX_DLEN])
{
	u8 service = request[0] & SDO_SERVICE;
	u32 code;

	if (service != SDO_DOWNLOAD_SEGMENT && service != SDO_UPLOAD_SEGMENT) {
		sdo_server_drop(server, "the client gave up or began anew");
		server->object = sdo_object(request);
		server->toggle = 0;
	} else if (server->state == SDO_IDLE) {
		server->object = 0;
	}

	switch (service) {
	case SDO_DOWNLOAD:
		code = start_download(server, request, reply);
		break;
	case SDO_UPLOAD:
		code = start_upload(server, reply);
		break;
	case SDO_DOWNLOAD_SEGMENT:
		code = next_segment(server, SDO_DOWNLOADING, request, reply);
		break;
	case SDO_UPLOAD_SEGMENT:
		code = next_segment(server, SDO_UPLOADING, request, reply);
		break;
	case SDO_ABORT:
		return false;
	default:
		/* Block transfers are optional. */
		code = ABORT_COMMAND;
	}

	if (code)
		sdo_server_abort(server, code, reply);
	return true;
}
