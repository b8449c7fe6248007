/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_ISOSPI_H
#define BMS_SIM_ISOSPI_H

#include "spi.h"

#define ISOSPI_COMMAND_LEN	4
#define ISOSPI_DATA_LEN		6
#define ISOSPI_BLOCK_LEN	8

enum bms_sim_isospi_kind { ISOSPI_UNKNOWN, ISOSPI_ACTION, ISOSPI_READ, ISOSPI_WRITE };

/* Traffic from the near end enters each chip on port A, from the far end of a ring on port B. */
enum bms_sim_isospi_end { ISOSPI_NEAR, ISOSPI_FAR, ISOSPI_ENDS };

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
	/* NULL for a bridge. */
	struct bms_sim_chip *chip;
	int idle_us;
	int asleep;
	int dead;
	ktime_t ready_at;
	ktime_t active_at;
	ktime_t fed_at;
	/* At @ready_at it will pass on the wake-up that came from this end. */
	bool will_pulse[ISOSPI_ENDS];
};

/**
 * struct bms_sim_isospi_bridge - the LTC6820 at one end
 * @port: its idle timer
 * @frames: since it woke
 * @released_at: when its chip select last rose
 * @released: mask of the chips that repeated that edge
 */
struct bms_sim_isospi_bridge {
	struct bms_sim_isospi_port port;
	unsigned int frames;
	ktime_t released_at;
	unsigned long released;
};

/* One of the host's chip selects, and the end that it should be wired to. */
struct bms_sim_isospi_cs {
	struct bms_sim_spi_target target;
	struct bms_sim_isospi *chain;
	enum bms_sim_isospi_end end;
};

/**
 * struct bms_sim_isospi_cables - the faults in the cables. Cable K is the one before chip K.
 * @cut: a broken cable, or -1
 * @second_cut: another
 * @flicker_open_us: @cut is open for so long
 * @flicker_closed_us: and then makes contact for so long, over and over
 * @cut_at: when that began
 * @edges: how often it has closed or opened since
 * @dead: mask of the chips that have no power
 * @open: mask of the cables that carry nothing now
 * @mended: mask of the cables that were open, and have carried no reply since
 */
struct bms_sim_isospi_cables {
	int cut;
	int second_cut;
	int flicker_open_us;
	int flicker_closed_us;
	ktime_t cut_at;
	u64 edges;
	u64 dead;
	u64 open;
	u64 mended;
};

/**
 * struct bms_sim_isospi - a chain of isoSPI ports. The model fills in @target's limits to @wake_us.
 * @target: the limits of each chip select
 * @ops: the model
 * @addressed: the chips share one bus, and a chip's address is its index
 * @allows_pec_test: a PEC with every bit wrong is a deliberate test, not a violation
 * @allows_short_writes: a write may stop short of the far chips, but must be of whole blocks
 * @allows_ripple_test: a read may find out that a wake-up from the far end does not ripple
 * @reversible: the chips take commands on port B too
 * @ripples_from_far_end: a chip that is woken on port B pulses port A
 * @blocking: mask of the chips that pass nothing on; the model may change it at any time
 * @rise_setup_ns: least time from CS falling to the first rising clock edge
 * @rise_hold_ns: least time from the last rising clock edge to CS rising
 * @idle_us: t_IDLE
 * @ready_us: t_READY
 * @watchdog_ms: t_SLEEP
 * @wake_us: t_WAKE
 * @pack: the pack
 * @bridged: there is an LTC6820 before the first chip
 * @any_activity_feeds: the watchdog restarts without a valid command
 * @swapped: each chip select leads to the other end
 * @block_us: t_BLOCK
 * @bridges_hear_traffic: a frame that gets round the ring keeps the other bridge awake
 * @takeover_ends_write: a write that the other end interrupts takes effect as if CS had risen
 * @port_a_only: mask of the chips that port B can only wake
 * @cs: the chip selects
 * @bridges: by end
 * @ports: the chips' ports
 * @cables: between them
 * @selected: the chip select of the frame on the wire, or NULL
 * @from: the end that this frame comes from
 * @reach: mask of the chips that would take part in it if they were awake
 * @listeners: mask of the chips that do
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
	bool allows_ripple_test;
	bool reversible;
	int ripples_from_far_end;
	unsigned long blocking;
	u32 rise_setup_ns;
	u32 rise_hold_ns;
	int idle_us;
	int ready_us;
	int watchdog_ms;
	int wake_us;

	struct bms_sim_pack *pack;
	bool bridged;
	int any_activity_feeds;
	int swapped;
	int block_us;
	int bridges_hear_traffic;
	int takeover_ends_write;
	unsigned long port_a_only;
	struct bms_sim_isospi_cs cs[ISOSPI_ENDS];
	struct bms_sim_isospi_bridge bridges[ISOSPI_ENDS];
	struct bms_sim_isospi_port ports[BMS_SIM_MAX_CHIPS];
	struct bms_sim_isospi_cables cables;

	struct bms_sim_isospi_cs *selected;
	enum bms_sim_isospi_end from;
	unsigned long reach;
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

/* Turns a chip's index into the number of chips between it and @end, and back. */
static inline unsigned int bms_sim_isospi_count_from(const struct bms_sim_isospi *chain,
						     enum bms_sim_isospi_end end, unsigned int n)
{
	return end == ISOSPI_FAR ? chain->pack->num_chips - 1 - n : n;
}

/* isospi.c */
u16 bms_sim_pec15(const u8 *data, unsigned int len);
bool bms_sim_pec15_follows(const u8 *data, unsigned int len);
__printf(2, 3) void bms_sim_isospi_violation(struct bms_sim_chip *chip, const char *format, ...);
int bms_sim_isospi_register(struct bms_sim_pack *pack, struct bms_sim_isospi *chain);
void bms_sim_isospi_advance(struct bms_sim_isospi *chain, ktime_t t);
void bms_sim_isospi_power_down(struct bms_sim_isospi *chain, unsigned int index);

/* isospi-cables.c */
void bms_sim_isospi_cables_init(struct bms_sim_isospi *chain);
void bms_sim_isospi_run_cables(struct bms_sim_isospi *chain, ktime_t t);
unsigned long bms_sim_isospi_reach(const struct bms_sim_isospi *chain, enum bms_sim_isospi_end end);
bool bms_sim_isospi_passes(const struct bms_sim_isospi *chain, enum bms_sim_isospi_end end,
			   unsigned int hop);
void bms_sim_isospi_excuse_mended(struct bms_sim_isospi *chain);
void bms_sim_isospi_answered(struct bms_sim_isospi *chain, unsigned int index);

#endif
