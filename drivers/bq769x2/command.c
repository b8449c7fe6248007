// SPDX-License-Identifier: GPL-2.0-only
/* Direct commands, subcommands and data memory, on either bus */

#include <linux/delay.h>

#include "bq769x2.h"

#define BQ769X2_READ_TRIES	6
#define BQ769X2_RETRY_US	300
/* Most subcommands are done by now, and all that the driver uses by TI's flat wait. */
#define BQ769X2_QUICK_US	700
#define BQ769X2_DONE_US		2000
#define BQ769X2_ECHO_TIMEOUT_MS	10
#define BQ769X2_POLL_US		500

static int bq769x2_note(struct bq769x2 *bq, int error)
{
	if (!error)
		return 0;

	if (error == -EBADMSG)
		bq->chain->crc_errors++;
	fsleep(BQ769X2_RETRY_US);

	/* A controller's own codes would be taken for ones that have a meaning here. */
	return -EIO;
}

/*
 * Read until each word has come twice running. The chip does not latch words,
 * so one reading may be torn; without CRCs this is also the only check.
 */
static int bq769x2_read_steady(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count,
			       size_t size)
{
	u32 unsure = GENMASK(count - 1, 0);
	unsigned int errors = 0, reads = 0, i;
	__le16 raw[BQ769X2_CELLS] = { };
	int ret;

	while (unsure) {
		unsigned int first = __ffs(unsure), last = __fls(unsure);

		if (reads == BQ769X2_READ_TRIES)
			return bq769x2_note(bq, -EBADMSG);

		ret = bq769x2_note(bq, bq->bus->read(bq->bus, reg + 2 * first, (u8 *)&raw[first],
						     (last - first + 1) * size));
		if (ret) {
			if (++errors == BQ769X2_TRIES)
				return ret;
			continue;
		}

		for (i = first; i <= last; i++) {
			if (!(unsure & BIT(i)))
				continue;
			if (reads && words[i] == le16_to_cpu(raw[i]))
				unsure &= ~BIT(i);
			words[i] = le16_to_cpu(raw[i]);
		}
		reads++;
	}

	return 0;
}

/* Up to 16 successive words, none of them torn */
int bq769x2_read(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count)
{
	/* A block on SPI is so slow that a word could tear in both readings. */
	unsigned int step = bq->bus->is_spi ? 1 : count, i;
	int ret = 0;

	for (i = 0; i < count && !ret; i += step)
		ret = bq769x2_read_steady(bq, reg + 2 * i, words + i, step, sizeof(*words));

	return ret;
}

int bq769x2_read_byte(struct bq769x2 *bq, u8 reg)
{
	u16 byte;

	return bq769x2_read_steady(bq, reg, &byte, 1, 1) ?: byte;
}

static int bq769x2_write_once(struct bq769x2 *bq, u8 reg, u32 value, size_t len)
{
	__le32 bytes = cpu_to_le32(value);

	return bq769x2_note(bq, bq->bus->write(bq->bus, reg, (u8 *)&bytes, len));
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
		ret = bq769x2_write(bq, reg, value, len) ?: bq769x2_read(bq, reg, &found, 1);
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
		ret = bq769x2_read(bq, reg, &word, 1);
		if (!ret && (word & mask) == wanted)
			return 0;
		if (late)
			return ret ?: -ETIMEDOUT;

		fsleep(pause_us);
	}
}

/* Even a write that failed may have started the subcommand, so the wait comes in any case. */
static int bq769x2_begin(struct bq769x2 *bq, u16 address, unsigned int wait_us)
{
	int ret = bq769x2_write_once(bq, BQ769X2_SUBCOMMAND, address, sizeof(address));

	fsleep(ret ? BQ769X2_DONE_US : wait_us);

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

/* Repeat a subcommand whose effect cannot be read, until the chip names it as its last. */
int bq769x2_command_checked(struct bq769x2 *bq, u16 command)
{
	unsigned int tries;
	int last;

	for (tries = 0; tries < BQ769X2_TRIES; tries++) {
		last = bq769x2_command(bq, command) ?:
		       bq769x2_fetch_word(bq, BQ769X2_PREV_MACWRITE);
		if (last == command)
			return 0;
	}

	return last < 0 ? last : -EREMOTEIO;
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
		if (tries == BQ769X2_TRIES)
			return bq769x2_is_sealed(bq) ? -EACCES : -EREMOTEIO;

		bq769x2_begin(bq, toggle, BQ769X2_DONE_US);
	}
}

/* The address comes back once the chip has filled the buffer. */
static int bq769x2_select(struct bq769x2 *bq, u16 address)
{
	return bq769x2_begin(bq, address, BQ769X2_QUICK_US) ?:
	       bq769x2_await(bq, BQ769X2_SUBCOMMAND, U16_MAX, address, BQ769X2_ECHO_TIMEOUT_MS);
}

/* Read the first @len bytes of a subcommand's result, or of data memory from @address. */
int bq769x2_fetch(struct bq769x2 *bq, u16 address, void *data, size_t len)
{
	unsigned int tries = BQ769X2_TRIES;
	u8 window[BQ769X2_WINDOW_BYTES];
	int ret;

	do {
		ret = bq769x2_select(bq, address);
		if (ret)
			continue;

		/* In one go: reading checksum and length may move the chip on to the next block. */
		ret = bq->bus->read(bq->bus, BQ769X2_BUFFER, window, sizeof(window));
		if (!ret && bq769x2_window_check(address, window) < (int)len)
			ret = -EBADMSG;
		ret = bq769x2_note(bq, ret);
		if (!ret)
			memcpy(data, window, len);
	} while (ret && --tries);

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

/* Write to a subcommand or to data memory. Only reading back shows whether the chip took it. */
int bq769x2_store(struct bq769x2 *bq, u16 address, const void *data, size_t len)
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	do {
		/* A subcommand that cannot be read may not echo. */
		ret = bq769x2_select(bq, address);
		if (ret && ret != -ETIMEDOUT)
			continue;

		/*
		 * Data memory must not be written outside CONFIG_UPDATE. A reset
		 * after this check makes the chip forget the address too.
		 */
		ret = address >= BQ769X2_MEMORY_START ? bq769x2_check_update(bq) : 0;
		if (ret)
			return ret;

		ret = bq769x2_note(bq, bq->bus->write(bq->bus, BQ769X2_BUFFER, data, len)) ?:
		      bq769x2_write_once(bq, BQ769X2_CHECKSUM,
					 bq769x2_window_trailer(address, data, len), sizeof(u16));
		fsleep(BQ769X2_DONE_US);
	} while (ret && --tries);

	return ret;
}
