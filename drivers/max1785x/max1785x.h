/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the MAX1785x driver share. Masks of chips are called "chips". */
#ifndef MAX1785X_H
#define MAX1785X_H

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/device.h>

#include "uart.h"

/* The chip's own limit on a discharge; the core renews it twice a second. */
#define MAX1785X_TIMER_S	2
/* Monitors wake one after another, each within this time. */
#define MAX1785X_WAKE_US	2000
#define MAX1785X_NO_BREAK	(-1)
#define MAX1785X_BREAK_ATTRIBUTE "chain_break"

enum max1785x_extra {
	MAX1785X_EXTRA_SUM,
	MAX1785X_EXTRA_DIE,
	MAX1785X_EXTRAS
};

enum max1785x_path {
	MAX1785X_UP,
	MAX1785X_DOWN,
	MAX1785X_PATHS
};

/**
 * struct max1785x - a chain
 * @chain: the core's part
 * @uart: the ring in use
 * @bridges: one for each path; the down path's may be NULL
 * @path: the one in use
 * @switch_drop_uv: the least and most across a closed switch
 * @open_wire_us: how long the test current takes to empty the filter of a broken wire
 * @power_down_ms: the silence after which every monitor is off
 * @internal_loopback: no cable closes the ring
 * @probed_devices: monitors on the ring at probe
 * @ids: of each chip, or 0
 * @with_i2c: chips that are a MAX17852
 * @ring_open: with @internal_loopback, the ring's length and addresses are not proven
 * @chain_break: with @internal_loopback, the first chip that cannot be reached
 * @looked: when it was last found so
 * @look_ns: how long that took
 * @configured: the registers hold the values for ordinary scans
 * @scan_in_doubt: a scan may be running, or the chips differ in @scan_mark
 * @scan_over: by then it has ended
 * @scan_was_slow: the last one was not over at the first look
 * @scan_mark: changes with every scan, and so shows that its start arrived
 * @failures: scans in a row that failed as a whole
 * @last_error: the one that was logged
 * @down_error: the same, for the down path's wake-up
 * @turn: whose status registers the next scan reads
 * @suspects: chips whose status every scan reads, since it showed an alert
 * @sick: those of them whose alert takes values away
 * @blocks: the last comparison of each chip's block voltage with its cells
 * @blocks.checked: when
 * @blocks.excess_mv: by how much the block voltage was higher
 * @block_differs: chips that failed it
 * @block_mismatched: those of them for which that is confirmed
 * @bridge_checked: when that was last done
 * @switches: what BALSWCTRL holds on the chips of @switches_known
 * @switches_known: see there
 * @maybe_running: chips that have not confirmed that their balancing mode is off
 * @i2c_config: what I2CCFG holds, or 0
 * @outputs: the pins of each chip that are known to be select lines
 * @levels: those that are to be high
 */
struct max1785x {
	struct bms_chain *chain;
	struct max1785x_uart uart;
	struct max17841 *bridges[MAX1785X_PATHS];
	enum max1785x_path path;
	u32 switch_drop_uv[2];
	u32 open_wire_us;
	u32 power_down_ms;
	bool internal_loopback;

	unsigned int probed_devices;
	u32 ids[BMS_MAX_CHIPS];
	u32 with_i2c;
	bool ring_open;
	int chain_break;
	ktime_t looked;
	u64 look_ns;

	bool configured;
	bool scan_in_doubt;
	ktime_t scan_over;
	bool scan_was_slow;
	u16 scan_mark;
	unsigned int failures;
	int last_error;
	int down_error;
	unsigned int turn;
	u32 suspects;
	u32 sick;
	struct {
		ktime_t checked;
		s32 excess_mv;
	} blocks[BMS_MAX_CHIPS];
	u32 block_differs;
	u32 block_mismatched;
	ktime_t bridge_checked;

	u16 switches[BMS_MAX_CHIPS];
	u32 switches_known;
	u32 maybe_running;
	u16 i2c_config;
	u8 outputs[BMS_MAX_CHIPS];
	u8 levels[BMS_MAX_CHIPS];
};

/**
 * struct max1785x_conversion - one scan of every chip
 * @mode: its kind
 * @oversampling: the index of the ratio, which is its code
 * @first: with @mask, the registers to read afterwards, as for max1785x_read()
 * @mask: see there
 * @ends_pause: discharge goes on as soon as it is over
 * @started: result: it began no sooner
 * @done: result: the chips whose registers are of this scan
 */
struct max1785x_conversion {
	enum max1785x_scan_mode mode;
	u8 oversampling;
	u8 first;
	u32 mask;
	bool ends_pause;
	ktime_t started;
	u32 done;
};

/* A register's setting. Its @unchecked bits need not read back as written. */
struct max1785x_value {
	u8 reg;
	u16 value;
	u16 unchecked;
};

#define MAX1785X_ID_REGISTERS	GENMASK(1, 0)

/* As last read */
static inline u32 max1785x_id(const struct max1785x *max, unsigned int chip)
{
	return max->uart.regs[chip][MAX1785X_ID2] << 16 | max->uart.regs[chip][MAX1785X_ID1];
}

/* The chips whose first two pins are an I2C bus */
static inline u32 max1785x_i2c_chips(const struct max1785x *max)
{
	return max->chain->mux_buses & BIT(BMS_MUX_I2C) ? max->with_i2c : 0;
}

/*
 * How long the cells' filters take to return after a test. The test current moves
 * one by 3.7 V in 37 kOhm times C; a fifth of that is 7 RC with 1 kOhm.
 */
static inline u32 max1785x_filter_return_us(const struct max1785x *max)
{
	return max->open_wire_us / 5;
}

/* For an error that has been named in the log already */
#define max1785x_refuse(max, format, ...) \
	({ dev_err_ratelimited((max)->chain->dev, format, ##__VA_ARGS__); -EMEDIUMTYPE; })

/* balance.c */
u32 max1785x_set_switches(struct bms_chain *chain, bool paused);

/* block.c */
#define MAX1785X_BLOCK_REGISTERS	GENMASK(MAX1785X_BLOCK - MAX1785X_CELL1, 0)

u32 max1785x_blocks_due(const struct max1785x *max);
u32 max1785x_compare_blocks(struct max1785x *max, u32 chips);

/* config.c */
int max1785x_set(struct max1785x *max, const struct max1785x_value *values, unsigned int count);
int max1785x_set_used(struct max1785x *max, u8 reg, enum bms_bank bank);
int max1785x_configure(struct max1785x *max);

/* convert.c */
u32 max1785x_conversion_ns(const struct max1785x *max, const struct max1785x_conversion *scan);
int max1785x_convert(struct max1785x *max, struct max1785x_conversion *scan);

/* diagnose.c */
u32 max1785x_diagnose(struct bms_chain *chain, enum bms_test test);

/* i2c.c */
void max1785x_write_i2c(struct max1785x *max, struct bms_mux_write *write);
u32 max1785x_i2c_ns(const struct max1785x *max, u32 max_hz);

/* lines.c */
void max1785x_write_lines(struct max1785x *max, struct bms_mux_write *write);
u32 max1785x_lines_ns(const struct max1785x *max);

/* loopback.c */
int max1785x_find_top(struct max1785x *max);
int max1785x_confirm_addresses(struct max1785x *max);
void max1785x_note_break(struct max1785x *max, unsigned int count);
int max1785x_look_past_break(struct max1785x *max, const struct bms_request *request);
bool max1785x_ring_lost(struct max1785x *max, int error);
ssize_t max1785x_break_show(struct bms_chain *chain, const struct bms_attribute *attribute,
			    unsigned int chip, unsigned int cell, char *page);

/* path.c */
void max1785x_use_path(struct max1785x *max, enum max1785x_path path);
void max1785x_set_devices(struct max1785x *max, unsigned int devices);
int max1785x_confirm_path(struct max1785x *max);
int max1785x_claim_path(struct max1785x *max);
bool max1785x_change_path(struct max1785x *max, int error);
ssize_t max1785x_path_show(struct bms_chain *chain, const struct bms_attribute *attribute,
			   unsigned int chip, unsigned int cell, char *page);

/* recovery.c */
int max1785x_complain(struct max1785x *max, int error);
int max1785x_recover(struct max1785x *max, int error);

/* scan.c */
void max1785x_write_mux(struct bms_chain *chain, struct bms_mux_write *write);
int max1785x_scan(struct bms_chain *chain, const struct bms_request *request);
u64 max1785x_scan_time_ns(struct bms_chain *chain, const struct bms_request *request);

/* start.c */
int max1785x_close_ring(struct max1785x *max);
int max1785x_start(struct bms_chain *chain);
void max1785x_stop(struct bms_chain *chain);

/* status.c */
#define MAX1785X_STATUS_REGISTERS	GENMASK(MAX1785X_FMEA2 - MAX1785X_STATUS1, 0)

void max1785x_clear_status(struct max1785x *max, u32 chips);
int max1785x_check_status(struct max1785x *max, u32 *unconfirmed);

#endif
