/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_CANOPEN_H
#define BQ_CANOPEN_H

#include "kernel-shim.h"

#include <linux/can.h>

/* CiA 301. All identifiers but the first have the node's number added. */
#define COB_NMT			0x000
#define COB_SDO_REPLY		0x580
#define COB_SDO_REQUEST		0x600
#define COB_HEARTBEAT		0x700

/* The first byte of an SDO frame: the service, then its flags. */
#define SDO_SERVICE		0xe0

#define SDO_DOWNLOAD_SEGMENT	0x00
#define SDO_DOWNLOAD		0x20
#define SDO_UPLOAD		0x40
#define SDO_UPLOAD_SEGMENT	0x60
#define SDO_ABORT		0x80

#define SDO_UPLOAD_SEGMENT_REPLY	0x00
#define SDO_DOWNLOAD_SEGMENT_REPLY	0x20
#define SDO_UPLOAD_REPLY		0x40
#define SDO_DOWNLOAD_REPLY		0x60

#define SDO_SIZED		0x01
#define SDO_EXPEDITED		0x02
#define SDO_EXPEDITED_MAX	4
#define SDO_LAST		0x01
#define SDO_TOGGLE		0x10
#define SDO_SEGMENT_MAX		7

#define ABORT_TOGGLE		0x05030000
#define ABORT_TIMEOUT		0x05040000
#define ABORT_COMMAND		0x05040001
#define ABORT_READ_ONLY		0x06010002
#define ABORT_NO_OBJECT		0x06020000
#define ABORT_HARDWARE		0x06060000
#define ABORT_LENGTH		0x06070010
#define ABORT_TOO_LONG		0x06070012
#define ABORT_TOO_SHORT		0x06070013
#define ABORT_NO_SUBINDEX	0x06090011
#define ABORT_VALUE		0x06090030
#define ABORT_TOO_HIGH		0x06090031
#define ABORT_TOO_LOW		0x06090032
#define ABORT_NOT_STORED	0x08000020
#define ABORT_BUSY		0x08000021
#define ABORT_NO_DATA		0x08000024

/* An object's index and sub-index as one number. */
#define OBJECT(index, subindex)	((index) << 8 | (subindex))
#define OBJECT_COUNT		OBJECT(0x2100, 0)
#define OBJECT_RECORDS		OBJECT(0x2100, 1)

/* A frame that starts or aborts a transfer has an object and a 32-bit value. */
void sdo_pack(u8 frame[CAN_MAX_DLEN], u8 command, u32 object, u32 value);
u32 sdo_object(const u8 frame[CAN_MAX_DLEN]);
u32 sdo_value(const u8 frame[CAN_MAX_DLEN]);

u8 sdo_expedited_flags(size_t size);
size_t sdo_expedited_size(u8 command);

/* Packs as much of @data as fits, and marks the last segment. Returns the bytes taken. */
size_t sdo_pack_segment(u8 frame[CAN_MAX_DLEN], u8 toggle, const u8 *data, size_t size);
size_t sdo_segment_size(u8 command);

const char *sdo_abort_text(u32 code);

#endif
