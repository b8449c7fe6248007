// SPDX-License-Identifier: GPL-2.0-only
/* Direct commands, subcommands and data memory, on either bus */

#include <linux/delay.h>

#include "bq769x2.h"

#define BQ769X2_READ_TRIES	6
/* A torn word is a multiple of 256 from the one before, so one that has moved by less is whole. */
#define BQ769X2_MOVEMENT	127
/* If a block on SPI took much longer, a word could be updated, and tear, in both readings. */
#define BQ769X2_SPI_BLOCK_NS	(3 * NSEC_PER_MSEC)
/* On SPI a chip that is not ready leaves it open whether a subcommand has started. */
#define BQ769X2_BUSY_TRIES	12
/* Most subcommands are done by now, and all that the driver uses by TI's flat wait. */
#define BQ769X2_QUICK_US	700
#define BQ769X2_DONE_US		2000
#define BQ769X2_ECHO_TIMEOUT_MS	10
#define BQ769X2_POLL_US		500

static int bq769x2_read_block(struct bq769x2 *bq, u8 reg, void *data, size_t len)
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	do {
		ret = bq769x2_link_read(bq, reg, data, len);
	} while (ret && --tries);

	return ret;
}

/* With CRCs the link is sound, and it is the input that will not keep still. */
static int bq769x2_unsteady(struct bq769x2 *bq)
{
	bq->link.error = 0;

	return bq->bus->crc ? -EIO : bq769x2_link_error(bq, -EBADMSG);
}

/*
 * Read until each word has come twice running, give or take @movement. The chip does not
 * latch words, so one reading may be torn; without CRCs this is also the only check.
 * The later one counts: after a large step, a torn word can be near the next by chance.
 */
static int bq769x2_read_steady(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count,
			       size_t size, int movement)
{
	__le16 first[BQ769X2_CELLS] = { }, last[BQ769X2_CELLS] = { };
	unsigned int reads, i;
	int ret;

	ret = bq769x2_read_block(bq, reg, first, count * size) ?:
	      bq769x2_read_block(bq, reg, last, count * size);

	/* Words that differ are read alone: a block on a slow bus would never be steady. */
	for (i = 0; i < count && !ret; i++) {
		for (reads = 2; !ret; reads++) {
			words[i] = le16_to_cpu(last[i]);
			if (abs((s16)(words[i] - le16_to_cpu(first[i]))) <= movement)
				break;
			if (reads == BQ769X2_READ_TRIES)
				return bq769x2_unsteady(bq);

			first[i] = last[i];
			ret = bq769x2_read_block(bq, reg + 2 * i, &last[i], size);
		}
	}

	return ret;
}

static int bq769x2_read_words(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count,
			      int movement)
{
	bool too_slow = bq->bus->is_spi && count * bq769x2_word_ns(bq) > BQ769X2_SPI_BLOCK_NS;
	unsigned int step = too_slow ? 1 : count, i;
	int ret = 0;

	for (i = 0; i < count && !ret; i += step)
		ret = bq769x2_read_steady(bq, reg + 2 * i, words + i, step, sizeof(*words),
					  movement);

	return ret;
}

/* Up to 16 successive words, none of them torn */
int bq769x2_read(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count)
{
	return bq769x2_read_words(bq, reg, words, count, 0);
}

/* Likewise for measurements, which may change between two readings on a slow bus */
int bq769x2_read_measured(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count)
{
	return bq769x2_read_words(bq, reg, words, count, bq->bus->crc ? BQ769X2_MOVEMENT : 0);
}

/* For a word that only confirms a write, so that it takes two faults to mislead */
int bq769x2_read_once(struct bq769x2 *bq, u8 reg, u16 *word)
{
	__le16 raw = 0;
	int ret = bq769x2_read_block(bq, reg, &raw, sizeof(raw));

	*word = le16_to_cpu(raw);

	return ret;
}

int bq769x2_read_byte(struct bq769x2 *bq, u8 reg)
{
	u16 byte;

	return bq769x2_read_steady(bq, reg, &byte, 1, 1, 0) ?: byte;
}

static int bq769x2_write_once(struct bq769x2 *bq, u8 reg, u32 value, size_t len)
{
	__le32 bytes = cpu_to_le32(value);

	return bq769x2_link_write(bq, reg, &bytes, len);
}

/* For writes that may be repeated */
int bq769x2_write(struct bq769x2 *bq, u8 reg, u32 value, size_t len)
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	do {
		ret = bq769x2_write_once(bq, reg, value, len);
	} while (ret && --tries);

	return ret;
}

/* Write one or two bytes, and again until the word there has @wanted under @mask. */
int bq769x2_write_checked(struct bq769x2 *bq, u8 reg, u16 value, size_t len, u16 mask, u16 wanted)
{
	unsigned int tries;
	u16 found;
	int ret;

	for (tries = 0; tries <= BQ769X2_TRIES; tries++) {
		ret = bq769x2_write(bq, reg, value, len) ?: bq769x2_read_once(bq, reg, &found);
		if (ret || (found & mask) == wanted)
			return ret;
	}

	return -EREMOTEIO;
}

/* Wait until a word has @wanted under @mask. The bus may fail meanwhile. */
int bq769x2_await(struct bq769x2 *bq, u8 reg, u16 mask, u16 wanted, unsigned int timeout_ms)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), timeout_ms);
	unsigned int pause_us = BQ769X2_POLL_US + timeout_ms * 5;
	bool late;
	u16 word;
	int ret;

	for (;;) {
		late = ktime_after(ktime_get(), deadline);
		ret = reg == BQ769X2_SUBCOMMAND ? bq769x2_read_once(bq, reg, &word) :
						  bq769x2_read(bq, reg, &word, 1);
		if (!ret && (word & mask) == wanted)
			return 0;
		if (late) {
			bq->chain->timeouts += !ret;
			return ret ?: -ETIMEDOUT;
		}

		fsleep(pause_us);
	}
}

/* Even a write that failed may have started the subcommand, so the wait comes in any case. */
static int bq769x2_begin_once(struct bq769x2 *bq, u16 address, unsigned int wait_us)
{
	int ret = bq769x2_write_once(bq, BQ769X2_SUBCOMMAND, address, sizeof(address));

	fsleep(ret ? BQ769X2_DONE_US : wait_us);

	return ret;
}

static int bq769x2_begin(struct bq769x2 *bq, u16 address, unsigned int wait_us)
{
	unsigned int tries = BQ769X2_BUSY_TRIES;
	int ret;

	do {
		ret = bq769x2_begin_once(bq, address, wait_us);
	} while (ret && bq->link.error == -EINPROGRESS && --tries);

	return ret;
}

/* A subcommand without data that may be repeated. The chip promises no echo. */
int bq769x2_command(struct bq769x2 *bq, u16 command)
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	do {
		ret = bq769x2_begin(bq, command, BQ769X2_DONE_US);
	} while (ret && --tries);

	return ret;
}

/* Repeat a subcommand if Battery Status does not have @wanted under @mask within @timeout_ms. */
int bq769x2_command_until(struct bq769x2 *bq, u16 command, u16 mask, u16 wanted,
			  unsigned int timeout_ms)
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	do {
		ret = bq769x2_command(bq, command) ?:
		      bq769x2_await(bq, BQ769X2_BATTERY_STATUS, mask, wanted, timeout_ms);
	} while (ret && --tries);

	return ret;
}

/*
 * Repeat a subcommand whose effect cannot be read, until the chip names it as its
 * last. It takes the @len bytes of @value, if any.
 */
int bq769x2_command_checked(struct bq769x2 *bq, u16 command, u8 value, size_t len)
{
	unsigned int tries;
	int last, ret = 0;

	for (tries = 0; tries < BQ769X2_TRIES; tries++) {
		last = len ? bq769x2_store(bq, command, &value, len) : bq769x2_command(bq, command);
		last = last ?: bq769x2_fetch_word(bq, BQ769X2_PREV_MACWRITE);
		if (last == command)
			return 0;
		if (last < 0)
			ret = last;
	}

	/* If every question was answered, the link is sound and the commands have arrived too. */
	if (!ret)
		dev_warn_ratelimited(bq->chain->dev, "the chip does not confirm subcommand %#06x\n",
				     command);

	return ret;
}

/* FET_ENABLE and PF_ENABLE toggle, so each try starts with a look at their bit. */
int bq769x2_set_toggle(struct bq769x2 *bq, u16 toggle, u16 status_bit, bool on)
{
	unsigned int tries;
	int status;

	for (tries = 0; ; tries++) {
		status = bq769x2_fetch_word(bq, BQ769X2_MANUFACTURING_STATUS);
		if (status < 0 || !!(status & status_bit) == on)
			return min(status, 0);
		if (bq769x2_is_sealed(bq))
			return -EACCES;
		if (tries == BQ769X2_BUSY_TRIES)
			return -EREMOTEIO;

		bq769x2_begin_once(bq, toggle, BQ769X2_DONE_US);
	}
}

/* The address comes back once the chip has filled the buffer. */
static int bq769x2_select(struct bq769x2 *bq, u16 address)
{
	return bq769x2_begin(bq, address, BQ769X2_QUICK_US) ?:
	       bq769x2_await(bq, BQ769X2_SUBCOMMAND, U16_MAX, address, BQ769X2_ECHO_TIMEOUT_MS);
}

/* If the last echo were left standing, a lost subcommand would give its old result again. */
static int bq769x2_select_anew(struct bq769x2 *bq, u16 address)
{
	u16 echo;
	int ret;

	ret = bq769x2_read_once(bq, BQ769X2_SUBCOMMAND, &echo);
	if (!ret && echo == address && address != BQ769X2_DEVICE_NUMBER)
		ret = bq769x2_select(bq, BQ769X2_DEVICE_NUMBER);

	return ret ?: bq769x2_select(bq, address);
}

/* The length comes first: reading it after the checksum may move the chip on to the next block. */
static int bq769x2_read_window(struct bq769x2 *bq, u16 address, u8 *window, size_t least)
{
	u8 *checksum = window + BQ769X2_BUFFER_BYTES, *length = checksum + 1;
	size_t len;
	int ret;

	ret = bq769x2_link_read(bq, BQ769X2_LENGTH, length, 1);
	if (ret)
		return ret;

	len = clamp_t(int, *length - BQ769X2_WINDOW_OVERHEAD, 1, BQ769X2_BUFFER_BYTES);
	ret = bq769x2_link_read(bq, BQ769X2_BUFFER, window, len) ?:
	      bq769x2_link_read(bq, BQ769X2_CHECKSUM, checksum, 1);
	if (!ret && bq769x2_window_check(address, window) < (int)least)
		ret = bq769x2_link_error(bq, -EBADMSG);

	return ret;
}

/* Read the first @len bytes of a subcommand's result, or of data memory from @address. */
int bq769x2_fetch(struct bq769x2 *bq, u16 address, void *data, size_t len)
{
	unsigned int tries = BQ769X2_TRIES;
	u8 window[BQ769X2_WINDOW_BYTES];
	int ret;

	do {
		ret = bq769x2_select_anew(bq, address) ?:
		      bq769x2_read_window(bq, address, window, len);
	} while (ret && --tries);

	if (!ret)
		memcpy(data, window, len);

	return ret;
}

int bq769x2_fetch_word(struct bq769x2 *bq, u16 address)
{
	__le16 word;

	return bq769x2_fetch(bq, address, &word, sizeof(word)) ?: le16_to_cpu(word);
}

int bq769x2_fetch_memory(struct bq769x2 *bq, u8 *memory)
{
	unsigned int offset;
	int ret = 0;

	for (offset = 0; offset < BQ769X2_MEMORY_SIZE && !ret; offset += BQ769X2_BUFFER_BYTES)
		ret = bq769x2_fetch(bq, BQ769X2_MEMORY_START + offset, memory + offset,
				    min_t(size_t, BQ769X2_MEMORY_SIZE - offset,
					  BQ769X2_BUFFER_BYTES));

	return ret;
}

/* Returns -ECONNRESET if CONFIG_UPDATE has ended, which only a reset does unasked. */
int bq769x2_check_update(struct bq769x2 *bq)
{
	int ret = bq769x2_read(bq, BQ769X2_BATTERY_STATUS, &bq->status, 1);

	return ret ?: bq->status & BQ769X2_CFGUPDATE ? 0 : -ECONNRESET;
}

static bool bq769x2_is_readable(u16 address)
{
	return address == BQ769X2_CB_ACTIVE_CELLS || address >= BQ769X2_MEMORY_START;
}

/* Write to a subcommand or to data memory. Only reading back shows whether the chip took it. */
int bq769x2_store(struct bq769x2 *bq, u16 address, const void *data, size_t len)
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	do {
		/* A subcommand that cannot be read may not echo, so the last try does without. */
		ret = bq769x2_select(bq, address);
		if (ret && (ret != -ETIMEDOUT || tries > 1 || bq769x2_is_readable(address)))
			continue;

		/*
		 * Data memory must not be written outside CONFIG_UPDATE. A reset
		 * after this check makes the chip forget the address too.
		 */
		ret = address >= BQ769X2_MEMORY_START ? bq769x2_check_update(bq) : 0;
		if (ret)
			return ret;

		ret = bq769x2_link_write(bq, BQ769X2_BUFFER, data, len) ?:
		      bq769x2_write_once(bq, BQ769X2_CHECKSUM,
					 bq769x2_window_trailer(address, data, len), sizeof(u16));
		fsleep(BQ769X2_DONE_US);
	} while (ret && --tries);

	return ret;
}
