// SPDX-License-Identifier: GPL-2.0-only
/* The SDO frames that client and server have in common */

#include "canopen.h"

void sdo_pack(u8 frame[CAN_MAX_DLEN], u8 command, u32 object, u32 value)
{
	__le32 bytes = cpu_to_le32(value);

	frame[0] = command;
	frame[1] = object >> 8;
	frame[2] = object >> 16;
	frame[3] = object;
	memcpy(&frame[4], &bytes, sizeof(bytes));
}

u32 sdo_object(const u8 frame[CAN_MAX_DLEN])
{
	return OBJECT(frame[1] | frame[2] << 8, frame[3]);
}

u32 sdo_value(const u8 frame[CAN_MAX_DLEN])
{
	__le32 bytes;

	memcpy(&bytes, &frame[4], sizeof(bytes));
	return le32_to_cpu(bytes);
}

u8 sdo_expedited_flags(size_t size)
{
	return (SDO_EXPEDITED_MAX - size) << 2 | SDO_EXPEDITED | SDO_SIZED;
}

size_t sdo_expedited_size(u8 command)
{
	return SDO_EXPEDITED_MAX - (command >> 2 & 3);
}

size_t sdo_pack_segment(u8 frame[CAN_MAX_DLEN], u8 toggle, const u8 *data, size_t size)
{
	size_t taken = MIN(size, SDO_SEGMENT_MAX);

	memset(frame, 0, CAN_MAX_DLEN);
	frame[0] = toggle | (SDO_SEGMENT_MAX - taken) << 1 | (taken == size ? SDO_LAST : 0);
	memcpy(&frame[1], data, taken);
	return taken;
}

size_t sdo_segment_size(u8 command)
{
	return SDO_SEGMENT_MAX - (command >> 1 & 7);
}

const char *sdo_abort_text(u32 code)
{
	static const struct {
		u32 code;
		const char *text;
	} texts[] = {
		{ ABORT_TOGGLE, "a segment was lost or repeated" },
		{ ABORT_TIMEOUT, "timed out" },
		{ ABORT_COMMAND, "unexpected command" },
		{ ABORT_READ_ONLY, "the object is read-only" },
		{ ABORT_NO_OBJECT, "no such object" },
		{ ABORT_HARDWARE, "the EEPROM failed" },
		{ ABORT_LENGTH, "wrong length" },
		{ ABORT_TOO_LONG, "too much data" },
		{ ABORT_TOO_SHORT, "too little data" },
		{ ABORT_NO_SUBINDEX, "no such sub-index" },
		{ ABORT_VALUE, "a record was refused; the node has opt-ins and a part of its own" },
		{ ABORT_TOO_HIGH, "too many records" },
		{ ABORT_TOO_LOW, "no records" },
		{ ABORT_NOT_STORED, "the EEPROM's contents cannot be replaced safely" },
		{ ABORT_BUSY, "another program is writing the EEPROM" },
		{ ABORT_NO_DATA, "no settings are stored" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		if (texts[i].code == code)
			return texts[i].text;
	}
	return "unknown cause";
}
