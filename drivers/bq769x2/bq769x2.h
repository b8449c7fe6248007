/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the BQ769x2 driver share. Every function needs the chain locked. */
#ifndef BQ769X2_H
#define BQ769X2_H

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/device.h>

#include "bus.h"
#include "settings/map.h"
#include "settings/record.h"

#define BQ769X2_TRIES		3
#define BQ769X2_TEND_MS		1000
#define BQ769X2_WAKE_MS		1200
/* The chip acts on a balancing mask within this time. */
#define BQ769X2_SWITCH_DELAY_MS	1000
#define BQ769X2_ATTRIBUTES	6

enum bq769x2_extra {
	BQ769X2_EXTRA_DIE,
	BQ769X2_EXTRA_SUM,
	BQ769X2_EXTRA_PACK,
	BQ769X2_EXTRA_LOAD,
	BQ769X2_EXTRA_CURRENT,
	BQ769X2_EXTRAS
};

enum bq769x2_fet {
	BQ769X2_CHARGE_FET,
	BQ769X2_DISCHARGE_FET,
};

enum bq769x2_fault_kind {
	BQ769X2_SAFETY,
	BQ769X2_PERMANENT,
	BQ769X2_FAULT_KINDS
};

/**
 * struct bq769x2 - one chip
 * @chain: the core's part
 * @info: its description, whose watchdog follows the chip's settings
 * @bus: its bus
 * @part: its type
 * @status: Battery Status, as last read
 * @reset_flags: POR and WD as expected. They stay set unless CONFIG_UPDATE is used
 * @alarms: those that were seen and are not yet cleared
 * @faults: the safety and the permanent-fail status registers, from A in the lowest byte
 * @memory: the chip's data memory
 * @memory_known: it could be read, which on a sealed chip it cannot
 * @own_gains: mask of the gains that are known not to be the factory's
 * @needs_setup: no set-up has run to its end since probe, a reset or settings_apply
 * @needs_sync: its results may be from before a sleep or a change of settings
 * @sleep_at: when to let a stopped chip sleep; KTIME_MAX once that is done
 * @nvmem_name: of the EEPROM, or NULL
 * @firmware_name: of the settings file, or NULL
 * @settings: the last set that passed the checks
 * @settings_error: the outcome of the last load
 * @load_attempts: how many more loads the chip may refuse before it is left as it is
 * @loop: the converter's loop
 * @loop.polled: when the alarms were last looked at
 * @loop.ended_after: the last loop that was seen ended after this
 * @loop.ended_before: and before this
 * @loop.streamed: when a stream last read the results
 * @loop.in_step: that was just as a loop ended
 * @loop.interrupted: an error has come since
 * @loop.settled: from then on the slow results are new too
 * @loop.period_ns: as measured
 * @loop.word_ns: the least time that reading a word has taken
 * @balance: the balancing mask
 * @balance.wanted: as last written
 * @balance.unsent: the bits whose change no write has got through to the chip
 * @balance.changed: when each bit of it last changed
 * @balance.unverified: it has not yet been read back as zero
 * @fets_blocked: mask of the &enum bq769x2_fet that the user has turned off
 * @fets_allowed: and of those that the user has ever turned on
 * @fets_in_doubt: the chip has not confirmed the blocks
 * @fets_check_at: when FET Status is next compared with them
 */
struct bq769x2 {
	struct bms_chain *chain;
	struct bms_chip_info *info;
	struct bq769x2_bus *bus;
	const struct bq769x2_part *part;

	u16 status;
	u16 reset_flags;
	u16 alarms;
	u32 faults[BQ769X2_FAULT_KINDS];
	u8 memory[BQ769X2_MEMORY_SIZE];
	bool memory_known;
	u32 own_gains;
	bool needs_setup;
	bool needs_sync;
	ktime_t sleep_at;

	const char *nvmem_name;
	const char *firmware_name;
	struct bq769x2_settings settings;
	int settings_error;
	unsigned int load_attempts;

	struct {
		ktime_t polled;
		ktime_t ended_after;
		ktime_t ended_before;
		ktime_t streamed;
		bool in_step;
		bool interrupted;
		ktime_t settled;
		u32 period_ns;
		s64 word_ns;
	} loop;

	struct {
		u16 wanted;
		u16 unsent;
		ktime_t changed[BQ769X2_CELLS];
		bool unverified;
	} balance;

	u8 fets_blocked;
	u8 fets_allowed;
	bool fets_in_doubt;
	ktime_t fets_check_at;
};

static inline u8 bq769x2_byte(const struct bq769x2 *bq, u16 address)
{
	return bq->memory[address - BQ769X2_MEMORY_START];
}

static inline u16 bq769x2_word(const struct bq769x2 *bq, u16 address)
{
	return get_unaligned_le16(&bq->memory[address - BQ769X2_MEMORY_START]);
}

static inline bool bq769x2_is_sealed(const struct bq769x2 *bq)
{
	return FIELD_GET(BQ769X2_SECURITY, bq->status) == BQ769X2_SEALED;
}

/* Each file calls only those listed before it. */

/* command.c */
int bq769x2_read(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count);
int bq769x2_read_byte(struct bq769x2 *bq, u8 reg);
int bq769x2_write(struct bq769x2 *bq, u8 reg, u32 value, size_t len);
int bq769x2_write_checked(struct bq769x2 *bq, u8 reg, u16 value, size_t len, u16 mask, u16 wanted);
int bq769x2_command(struct bq769x2 *bq, u16 command);
int bq769x2_command_until(struct bq769x2 *bq, u16 command, u16 mask, u16 wanted,
			  unsigned int timeout_ms);
int bq769x2_command_checked(struct bq769x2 *bq, u16 command);
int bq769x2_set_toggle(struct bq769x2 *bq, u16 toggle, u16 status_bit, bool on);
int bq769x2_fetch(struct bq769x2 *bq, u16 address, void *data, size_t len);
int bq769x2_fetch_word(struct bq769x2 *bq, u16 address);
int bq769x2_fetch_memory(struct bq769x2 *bq, u8 *memory);
int bq769x2_check_update(struct bq769x2 *bq);
int bq769x2_store(struct bq769x2 *bq, u16 address, const void *data, size_t len);
int bq769x2_await(struct bq769x2 *bq, u8 reg, u16 mask, u16 wanted, unsigned int timeout_ms);

/* inputs.c */
u32 bq769x2_fitted_cells(const struct bq769x2 *bq);
unsigned int bq769x2_current_unit_ua(const struct bq769x2 *bq);
int bq769x2_read_pin(struct bq769x2 *bq, unsigned int pin, s32 *code);
int bq769x2_read_extra(struct bq769x2 *bq, unsigned int extra, s32 *code);

/* protections.c */
int bq769x2_read_faults(struct bq769x2 *bq);
ssize_t bq769x2_emit_faults(const struct bq769x2 *bq, enum bq769x2_fault_kind kind, char *page);

/* status.c */
int bq769x2_read_status(struct bq769x2 *bq);
int bq769x2_arm_reset_check(struct bq769x2 *bq);
int bq769x2_enable_scan_alarm(struct bq769x2 *bq, bool measuring);
int bq769x2_clear_alarms(struct bq769x2 *bq);
int bq769x2_poll_alarms(struct bq769x2 *bq);

/* balance.c */
u32 bq769x2_set_switches(struct bms_chain *chain, bool paused);
int bq769x2_write_switches(struct bq769x2 *bq, u16 mask);
bool bq769x2_switch_is_opening(const struct bq769x2 *bq);
int bq769x2_verify_switches(struct bq769x2 *bq);

/* fets.c */
bool bq769x2_host_controls_fets(const struct bq769x2 *bq);
u8 bq769x2_blocks_in_force(const struct bq769x2 *bq);
int bq769x2_block_fets(struct bq769x2 *bq);
unsigned int bq769x2_watch_fets(struct bq769x2 *bq);
int bq769x2_block_fet(struct bq769x2 *bq, enum bq769x2_fet fet);
int bq769x2_allow_fet(struct bq769x2 *bq, enum bq769x2_fet fet);

/* apply.c */
int bq769x2_leave_update(struct bq769x2 *bq);
int bq769x2_apply(struct bq769x2 *bq, const struct bq769x2_settings *set);

/* source.c */
int bq769x2_find_source(struct bq769x2 *bq);
int bq769x2_read_source(struct bq769x2 *bq, struct bq769x2_settings *set);

/* setup.c */
int bq769x2_look_after(struct bq769x2 *bq);
int bq769x2_retry_after_reset(struct bq769x2 *bq, int (*step)(struct bq769x2 *bq));
int bq769x2_apply_stored(struct bq769x2 *bq);

/* loop.c */
u32 bq769x2_longest_loop_ns(const struct bq769x2 *bq, bool balancing);
int bq769x2_sync_loop(struct bq769x2 *bq);
int bq769x2_await_results(struct bq769x2 *bq, u64 period_ns, ktime_t *converted);
void bq769x2_cells_streamed(struct bq769x2 *bq, unsigned int first_cell);

/* scan.c */
int bq769x2_scan(struct bms_chain *chain, const struct bms_request *request);
u64 bq769x2_scan_time_ns(struct bms_chain *chain, const struct bms_request *request);
u32 bq769x2_diagnose(struct bms_chain *chain, enum bms_test test);

/* power.c */
int bq769x2_start(struct bms_chain *chain);
void bq769x2_stop(struct bms_chain *chain);
unsigned int bq769x2_tend(struct bms_chain *chain);

/* attributes.c */
extern const struct bms_attribute bq769x2_attributes[BQ769X2_ATTRIBUTES];

#endif
