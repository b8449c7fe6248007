/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The emulated pack: what every chip family and every bus shares.
 *
 * Nothing ticks. Each event carries its time, and a model works out what has
 * happened since the last one. All state is under the pack's lock, which is
 * held whenever a model is called.
 */
#ifndef BMS_SIM_H
#define BMS_SIM_H

#include <linux/bits.h>
#include <linux/device.h>
#include <linux/ktime.h>
#include <linux/mutex.h>
#include <linux/prandom.h>
#include <linux/ratelimit.h>
#include <linux/types.h>

#include "compat.h"

#define BMS_SIM_MAX_CHIPS	32
#define BMS_SIM_MAX_CELLS	18
#define BMS_SIM_MAX_PINS	12
#define BMS_SIM_MAX_UA		2000000000

#define BMS_SIM_US(us)		((s64)(us) * NSEC_PER_USEC)
#define BMS_SIM_MS(ms)		((s64)(ms) * NSEC_PER_MSEC)
#define BMS_SIM_NEVER		KTIME_MAX

struct bms_sim_board;
struct bms_sim_charge;
struct bms_sim_chip;
struct bms_sim_host;
struct bms_sim_pack;
struct bms_sim_wiring;

/**
 * struct bms_sim_model - a family of chips
 * @probe: set the chips up, add their files and, last of all, register the bus
 * @advance: run every timer and conversion up to @t, which may have passed already
 * @reset: power-on reset of one chip
 */
struct bms_sim_model {
	int (*probe)(struct bms_sim_pack *pack);
	void (*advance)(struct bms_sim_pack *pack, ktime_t t);
	void (*reset)(struct bms_sim_chip *chip, ktime_t t);
};

/**
 * struct bms_sim_part - a part number; families embed it in their own table
 * @name: as in the compatible
 * @model: its family
 * @max_chips: the longest chain
 * @cells: cell inputs
 * @pins: auxiliary inputs
 * @watchdog_ms: the longest that a silent host can leave a switch closed
 * @no_neighbours: neighbouring switches must not be closed together
 * @survives_cut: the chips before a cut in the cable can still be read
 */
struct bms_sim_part {
	const char *name;
	const struct bms_sim_model *model;
	unsigned int max_chips;
	unsigned int cells;
	unsigned int pins;
	unsigned int watchdog_ms;
	bool no_neighbours;
	bool survives_cut;
};

enum bms_sim_drop {
	BMS_SIM_DROP_CLEAR,
	BMS_SIM_DROP_CONVERSION,
	BMS_SIM_DROP_CONFIG,
	BMS_SIM_DROP_MUTE,
	BMS_SIM_DROP_UNMUTE,
	BMS_SIM_DROP_COMM,
	BMS_SIM_DROP_KINDS
};

struct bms_sim_cell {
	int uv;
	/* The switch: when it last moved, and how far its filter had charged by then. */
	ktime_t moved_at;
	u32 charge;
	u64 closed_ns;
	u64 opened_ns;
};

/**
 * struct bms_sim_chip - one monitor and its module. Cells count from 0 here.
 * @pack: its pack
 * @index: its place in the chain
 * @dir: its directory in debugfs
 * @board: the state of what is wired to its pins
 * @cell: the cells and their switches
 * @populated: mask of the inputs that have a cell
 * @open_wires: mask of the broken taps; the model gives them their effect
 * @driven: mask of the switches that the chip drives closed
 * @switches: mask of the switches that are closed
 * @most_switches: the most that it has driven closed at once
 * @stuck_open: injected fault
 * @stuck_closed: injected fault
 * @settled_at: from then on only closed switches bend readings
 * @die_mdegc: the die's temperature
 * @divider_uv: the supply of the thermistor dividers; the model may change it
 * @conversions: cell conversions started; the model counts them
 * @ignore_writes: injected fault
 * @drop: how many more commands of each kind to lose
 * @disturbed: a fault has hit it, and no clean exchange has followed
 * @unconfigured: a fault cost it its settings; the model clears this once they are written
 * @answered: set by the model when the chip's reply reaches the host
 */
struct bms_sim_chip {
	struct bms_sim_pack *pack;
	unsigned int index;
	struct dentry *dir;
	struct bms_sim_board *board;

	struct bms_sim_cell cell[BMS_SIM_MAX_CELLS];
	u32 populated;
	u32 open_wires;
	u32 driven;
	u32 switches;
	int most_switches;
	u32 stuck_open;
	u32 stuck_closed;
	ktime_t settled_at;
	int die_mdegc;
	int divider_uv;
	u64 conversions;

	int ignore_writes;
	int drop[BMS_SIM_DROP_KINDS];
	bool disturbed;
	bool unconfigured;
	bool answered;
};

enum { BMS_SIM_STUCK_OFF, BMS_SIM_STUCK_LOW, BMS_SIM_STUCK_HIGH };

struct bms_sim_link {
	/* The host has a second bridge, at the far end of the chain. */
	bool ring;
	int reachable;
	int bit_error_ppb;
	int seed;
	int miso_stuck;
	int bus_errors;
	int stall_us;
	int late_us;
	int latency_us;
	struct rnd_state random;
	struct rnd_state preempt_random;
	/* A fault has hit the message now on the wire. */
	bool faulted;
	/* A bit error has changed what the host sent in it. */
	bool corrupted;
	u64 messages;
	u64 frames;
	u64 bit_errors;
	u64 cpu_ns;
	/* Plays the message now on the wire up to @t. NULL between messages. */
	void (*play)(void *bus, ktime_t t);
	void *bus;
};

struct bms_sim_pack {
	struct device *dev;
	const struct bms_sim_part *part;
	/* The model's own state. */
	void *priv;
	struct dentry *dir;
	/* Protects the pack, its chips, its bus and its model. */
	struct mutex lock;
	bool probed;
	/* The time of the last bms_sim_sync(). */
	ktime_t now;

	unsigned int num_chips;
	struct bms_sim_chip *chips;
	struct bms_sim_chip *chips_end;
	struct bms_sim_wiring *wiring;
	struct bms_sim_host *host;
	struct bms_sim_link link;

	struct bms_sim_charge *charge;
	/* 0: the cells keep the voltages that they are given. */
	int capacity_mah;
	/* Positive while charging */
	int current_ua;

	int bend_uv;
	int filter_us;
	int motion_uv;
	int motion_mdegc;
	int motion_period_us;

	u64 violations;
	char last_violation[160];
	struct ratelimit_state log_limit;
};

/* The chips' clock: unlike CLOCK_MONOTONIC it runs on while the host is suspended. */
static inline ktime_t bms_sim_now(void)
{
	return ktime_get_boottime();
}

static inline ktime_t bms_sim_monotonic(ktime_t t)
{
	return t - ktime_mono_to_any(0, TK_OFFS_BOOT);
}

static inline bool bms_sim_excused(const struct bms_sim_chip *chip)
{
	return chip->disturbed || chip->unconfigured;
}

/* pack.c */
int bms_sim_pack_probe(struct device *dev, const struct bms_sim_part *part, struct dentry *root);
unsigned int bms_sim_position(const struct bms_sim_pack *pack, const char *child);
int bms_sim_read_u32(struct bms_sim_pack *pack, const struct device_node *node, const char *name,
		     u32 min, u32 max, u32 *value);
void bms_sim_sync(struct bms_sim_pack *pack);
int bms_sim_motion(const struct bms_sim_pack *pack, int amplitude, ktime_t t);
__printf(2, 3) void bms_sim_timing_violation(struct bms_sim_pack *pack, const char *format, ...);
__printf(2, 3) void bms_sim_violation(struct bms_sim_pack *pack, const char *format, ...);
__printf(2, 3) void bms_sim_chip_violation(struct bms_sim_chip *chip, const char *format, ...);

/* chip.c */
void bms_sim_chip_init(struct bms_sim_chip *chip);
void bms_sim_drive_switches(struct bms_sim_chip *chip, u32 mask, ktime_t t);
int bms_sim_cell_uv(const struct bms_sim_chip *chip, unsigned int cell, ktime_t t);
int bms_sim_bend_uv(const struct bms_sim_chip *chip, unsigned int cell, ktime_t t);
bool bms_sim_drops(struct bms_sim_chip *chip, enum bms_sim_drop kind);

/* link.c */
void bms_sim_link_init(struct bms_sim_pack *pack);
void bms_sim_disturb_chip(struct bms_sim_chip *chip);
void bms_sim_disturb_from(struct bms_sim_pack *pack, unsigned int first);
void bms_sim_disturb(struct bms_sim_pack *pack);
int bms_sim_message_begin(struct bms_sim_pack *pack, ktime_t *start);
void bms_sim_message_run(struct bms_sim_pack *pack, ktime_t end,
			 void (*play)(void *bus, ktime_t t), void *bus);
void bms_sim_message_end(struct bms_sim_pack *pack);
u8 bms_sim_to_chips(struct bms_sim_pack *pack, u8 byte);
u8 bms_sim_to_host(struct bms_sim_pack *pack, u8 byte);

#endif
