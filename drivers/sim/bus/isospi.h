/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_ISOSPI_H
#define BMS_SIM_ISOSPI_H

#include "spi.h"

#define ISOSPI_COMMAND_LEN	4
#define ISOSPI_DATA_LEN		6
#define ISOSPI_BLOCK_LEN	8

enum bms_sim_isospi_kind { ISOSPI_UNKNOWN, ISOSPI_ACTION, ISOSPI_READ, ISOSPI_WRITE };

struct bms_sim_isospi;

/**
 * struct bms_sim_isospi_ops - the registers behind the ports
 * @decode: classify a command code, once per frame and before the calls below
 * @advance: run one chip's own timers up to @t, which may have passed already
 * @watchdog: the chip's watchdog has expired, and it goes to sleep
 * @action: the chip has received a command without data
 * @read: fill in the chip's block, PEC included
 * @write: CS has risen on this block, PEC included; NULL if none got this far
 * @clock: returns MISO for byte @index after an action; the chips are chain->listeners
 * @end: optional; CS has risen after an action and @bytes more bytes
 */
struct bms_sim_isospi_ops {
	enum bms_sim_isospi_kind (*decode)(struct bms_sim_isospi *chain, u16 code);
	void (*advance)(struct bms_sim_chip *chip, ktime_t t);
	void (*watchdog)(struct bms_sim_chip *chip, ktime_t t);
	void (*action)(struct bms_sim_chip *chip, ktime_t t);
	void (*read)(struct bms_sim_chip *chip, u8 *block, ktime_t t);
	void (*write)(struct bms_sim_chip *chip, const u8 *block, ktime_t t);
	u8 (*clock)(struct bms_sim_isospi *chain, unsigned int index,
		    const struct bms_sim_spi_byte *byte);
	void (*end)(struct bms_sim_isospi *chain, unsigned int bytes);
};

struct bms_sim_isospi_port {
	struct bms_sim_isospi *chain;
	/* NULL for the bridge. */
	struct bms_sim_chip *chip;
	int idle_us;
	int asleep;
	ktime_t ready_at;
	ktime_t active_at;
	ktime_t fed_at;
	/* It will wake its neighbour at @ready_at. */
	bool will_pulse;
};

/**
 * struct bms_sim_isospi - a chain of isoSPI ports. The model fills in @target's limits to @wake_us.
 * @target: the host's end
 * @ops: the model
 * @addressed: the chips share one bus, and a chip's address is its index
 * @allows_pec_test: a PEC with every bit wrong is a deliberate test, not a violation
 * @allows_short_writes: a write may stop short of the far chips, but must be of whole blocks
 * @rise_setup_ns: least time from CS falling to the first rising clock edge
 * @rise_hold_ns: least time from the last rising clock edge to CS rising
 * @idle_us: t_IDLE
 * @ready_us: t_READY
 * @watchdog_ms: t_SLEEP
 * @wake_us: t_WAKE
 * @pack: the pack
 * @bridged: there is an LTC6820 before the first chip
 * @any_activity_feeds: the watchdog restarts without a valid command
 * @bridge: the LTC6820
 * @ports: the chips' ports
 * @listeners: mask of the chips that take part in this frame
 * @broadcast: this frame's command carries no address
 * @kind: of this frame's command
 * @command: its bytes
 * @bytes: so far in this frame
 * @signalled_at: when the ports were last told of activity
 * @clocked_at: the last edge in this frame
 * @rose_at: the last rising clock edge
 * @data: a read's blocks, or the latest bytes of a write as a ring
 */
struct bms_sim_isospi {
	struct bms_sim_spi_target target;
	const struct bms_sim_isospi_ops *ops;
	bool addressed;
	bool allows_pec_test;
	bool allows_short_writes;
	u32 rise_setup_ns;
	u32 rise_hold_ns;
	int idle_us;
	int ready_us;
	int watchdog_ms;
	int wake_us;

	struct bms_sim_pack *pack;
	bool bridged;
	int any_activity_feeds;
	struct bms_sim_isospi_port bridge;
	struct bms_sim_isospi_port ports[BMS_SIM_MAX_CHIPS];

	unsigned long listeners;
	bool broadcast;
	enum bms_sim_isospi_kind kind;
	u8 command[ISOSPI_COMMAND_LEN];
	unsigned int bytes;
	ktime_t signalled_at;
	ktime_t clocked_at;
	ktime_t rose_at;
	u8 data[BMS_SIM_MAX_CHIPS * ISOSPI_BLOCK_LEN];
};

u16 bms_sim_pec15(const u8 *data, unsigned int len);
bool bms_sim_pec15_follows(const u8 *data, unsigned int len);
__printf(2, 3) void bms_sim_isospi_violation(struct bms_sim_chip *chip, const char *format, ...);
int bms_sim_isospi_register(struct bms_sim_pack *pack, struct bms_sim_isospi *chain);
void bms_sim_isospi_advance(struct bms_sim_isospi *chain, ktime_t t);
void bms_sim_isospi_power_down(struct bms_sim_isospi *chain, unsigned int index);

#endif
