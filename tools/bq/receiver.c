// SPDX-License-Identifier: GPL-2.0-only
/*
 * Taking a set from CANopen into the EEPROM.
 *
 * Clients wait 300 ms for a reply, and a whole set takes longer to write. So
 * each record is checked as it arrives, and each full page goes to the spare
 * slot at once. Only the slot's header makes them count, and that is written
 * when the whole set has passed.
 */

#include "canopen.h"
#include "eeprom.h"
#include "message.h"
#include "receiver.h"
#include "settings/check.h"
#include "vet.h"

#define MAX_SIZE	(BQ769X2_SLOT_RECORDS * BQ769X2_RECORD_SIZE)

static u32 storage_failed(int error)
{
	fail("EEPROM: %s", store_error_text(error));
	return error == -EXFULL || error == -EPROTONOSUPPORT ? ABORT_NOT_STORED : ABORT_HARDWARE;
}

static u32 load(struct receiver *receiver)
{
	const struct receiver_config *config = &receiver->config;
	const struct bq769x2_storage *storage;
	int ret;

	if (config->open(config->context, false, &storage))
		return ABORT_HARDWARE;

	ret = bq769x2_store_load(storage, &receiver->file.set, &receiver->file.origin);
	config->close(config->context);
	return ret && ret != -ENODATA ? storage_failed(ret) : 0;
}

u32 receiver_get_count(struct receiver *receiver, u32 *count)
{
	u32 code = receiver->show_announced ? 0 : load(receiver);

	*count = receiver->show_announced ? receiver->announced : receiver->file.set.count;
	return code;
}

u32 receiver_set_count(struct receiver *receiver, u32 count)
{
	if (!count)
		return ABORT_TOO_LOW;
	if (count > BQ769X2_SLOT_RECORDS)
		return ABORT_TOO_HIGH;

	receiver->announced = count;
	receiver->show_announced = true;
	return 0;
}

u32 receiver_get_records(struct receiver *receiver, const u8 **data, size_t *size)
{
	u32 code = load(receiver);

	*data = receiver->file.set.bytes;
	*size = receiver->file.set.count * BQ769X2_RECORD_SIZE;
	return code ?: *size ? 0 : ABORT_NO_DATA;
}

/* @wanted may be SIZE_UNKNOWN. */
static u32 check_size(int64_t size, int64_t wanted)
{
	if (size > (wanted == SIZE_UNKNOWN ? MAX_SIZE : wanted))
		return ABORT_TOO_LONG;
	if (!size || size < wanted)
		return ABORT_TOO_SHORT;
	return size % BQ769X2_RECORD_SIZE ? ABORT_LENGTH : 0;
}

u32 receiver_begin(struct receiver *receiver, int64_t size)
{
	const struct receiver_config *config = &receiver->config;
	const struct bq769x2_storage *storage;
	int ret;

	receiver->show_announced = false;
	receiver->size = (int64_t)receiver->announced * BQ769X2_RECORD_SIZE ?: SIZE_UNKNOWN;
	if (size != SIZE_UNKNOWN) {
		u32 code = check_size(size, receiver->size);

		if (code)
			return code;
		receiver->size = size;
	}

	ret = config->open(config->context, true, &storage);
	if (ret)
		return ret == -EWOULDBLOCK ? ABORT_BUSY : ABORT_HARDWARE;

	ret = bq769x2_update_begin(&receiver->update, storage, &receiver->file.set);
	if (ret) {
		config->close(config->context);
		return storage_failed(ret);
	}

	receiver->received = 0;
	receiver->file.path = "received set";
	receiver->file.set.count = 0;
	receiver->file.set.allow = config->allow;
	return 0;
}

u32 receiver_take(struct receiver *receiver, const u8 *data, size_t size)
{
	struct bq769x2_checker quiet = { .inputs = receiver->config.inputs };
	struct bq769x2_settings *set = &receiver->file.set;
	size_t limit = receiver->size == SIZE_UNKNOWN ? MAX_SIZE : receiver->size;
	int ret;

	if (size > limit - receiver->received)
		return ABORT_TOO_LONG;

	/* Clients may split the bytes anywhere. */
	memcpy(set->bytes + receiver->received, data, size);
	receiver->received += size;
	while (set->count < receiver->received / BQ769X2_RECORD_SIZE) {
		set->count++;
		if (bq769x2_check_record(&quiet, set, set->count - 1)) {
			vet_settings(&receiver->file, quiet.inputs);
			return ABORT_VALUE;
		}
	}

	ret = bq769x2_update_stage(&receiver->update, set);
	return ret ? storage_failed(ret) : 0;
}

u32 receiver_commit(struct receiver *receiver)
{
	u32 code = check_size(receiver->received, receiver->size);
	int ret;

	if (code)
		return code;
	if (vet_settings(&receiver->file, receiver->config.inputs))
		return ABORT_VALUE;

	ret = bq769x2_update_commit(&receiver->update, &receiver->file.set);
	if (ret)
		return storage_failed(ret);

	inform("%u records stored, not yet applied", receiver->file.set.count);
	return 0;
}

void receiver_end(struct receiver *receiver)
{
	receiver->announced = 0;
	receiver->config.close(receiver->config.context);
}
