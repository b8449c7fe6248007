/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the BQ769x2 driver share. Only the chain's thread talks to the chip. */
#ifndef BQ769X2_H
#define BQ769X2_H

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/units.h>

#include "bus.h"
#include "settings/map.h"
#include "settings/record.h"

#define BQ769X2_TRIES		3
#define BQ769X2_TEND_MS		1000
#define BQ769X2_WAKE_MS		1200
/* The chip acts on a balancing mask within this time. */
#define BQ769X2_SWITCH_DELAY_MS	1000
#define BQ769X2_ATTRIBUTES	6
#define BQ769X2_CURRENT_UNIT_UA	100
/* The loops differ in their pins, and repeat after so many. */
#define BQ769X2_FULL_SCAN_LOOPS	3

enum bq769x2_extra {
	BQ769X2_EXTRA_DIE,
	BQ769X2_EXTRA_SUM,
	BQ769X2_EXTRA_PACK,
	BQ769X2_EXTRA_LOAD,
	BQ769X2_EXTRA_CURRENT,
	BQ769X2_EXTRAS
};

/* In the order of input-pins, which counts from 1 */
enum bq769x2_pin {
	BQ769X2_PIN_TS1,
	BQ769X2_PIN_TS2,
	BQ769X2_PIN_TS3,
	BQ769X2_PIN_CFETOFF,
	BQ769X2_PIN_DFETOFF,
	BQ769X2_PIN_ALERT,
	BQ769X2_PIN_HDQ,
	BQ769X2_PIN_DCHG,
	BQ769X2_PIN_DDSG,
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
 * struct bq769x2_link - the bus, as it has behaved
 * @word_ns: how long the last transfers of a word took
 * @words: how many there have been
 * @traffic: counts all transfers by their time; see bq769x2_traffic_ns()
 * @error: the bus's code for the last transfer that failed
 * @logged: the cause of failures that the log has last named
 * @too_slow: the log has said so
 */
struct bq769x2_link {
	u64 word_ns[4];
	unsigned int words;
	u32 traffic;
	int error;
	const char *logged;
	bool too_slow;
};

/**
 * struct bq769x2_fets - what is wanted and known of the FETs, in masks of &enum bq769x2_fet
 * @blocked: by the user
 * @allowed: by the user
 * @maybe_held: may have a block that this binding has not set with FET_CONTROL
 * @off_by_settings: blocked by a record of the set
 * @spares_diode: blocked, but conducting for its body diode at the last check
 * @in_doubt: the chip has not confirmed @blocked
 * @check_at: when FET Status is next compared with @blocked
 */
struct bq769x2_fets {
	u8 blocked;
	u8 allowed;
	u8 maybe_held;
	u8 off_by_settings;
	u8 spares_diode;
	bool in_doubt;
	ktime_t check_at;
};

struct bq769x2_range {
	s32 low;
	s32 high;
};

/**
 * struct bq769x2_health - what the checks of the converter have found
 * @due: when they are to run again
 * @faults: the &enum bms_fault bits of every input
 * @hidden_cells: bit n is set if input n has a cell but is not in Vcell Mode
 * @differences: in how many checks running the stack has differed from the cells' sum
 * @stack: its range during those, in mV
 * @sum: likewise
 * @stack_differs: that is confirmed
 */
struct bq769x2_health {
	ktime_t due;
	u32 faults;
	u32 hidden_cells;
	unsigned int differences;
	struct bq769x2_range stack;
	struct bq769x2_range sum;
	bool stack_differs;
};

/**
 * struct bq769x2 - one chip
 * @chain: the core's part
 * @info: its description, whose watchdog follows the chip's settings
 * @bus: its bus
 * @part: its type
 * @has_irq: ALERT is the driver's interrupt
 * @shunt_uohm: from the device tree, or 0
 * @pin_configs: what ti,configure-pins asks for each &enum bq769x2_pin, or 0
 * @is_shipped: it was sent into ship mode, and has not been seen to wake
 * @status: Battery Status, as last read
 * @reset_flags: POR and WD as expected. They stay set unless CONFIG_UPDATE is used
 * @alarms: those that were seen and are not yet cleared
 * @faults: the safety and the permanent-fail status registers, from A in the lowest byte
 * @memory: the chip's data memory
 * @memory_known: it could be read, which on a sealed chip it cannot
 * @own_gains: mask of the gains that are known not to be the factory's
 * @needs_setup: no set-up has run to its end since probe, a reset or settings_apply
 * @lost_settings: no load has succeeded since probe or a reset
 * @set_up_at: when the last set-up was done, and so after the last reset
 * @charge_is_void: the count of charge means nothing until it is started again
 * @needs_sync: its results may be from before a sleep or a change of settings
 * @tend_at: when the status is next to be read, if no alarm asks for it sooner
 * @sleep_at: when to let a stopped chip sleep; KTIME_MAX once that is done
 * @nvmem_name: of the EEPROM, or NULL
 * @firmware_name: of the settings file, or NULL
 * @settings: the last set that passed the checks
 * @settings_error: the outcome of the last load
 * @load_attempts: how many more loads the chip may refuse before it is left as it is
 * @reload_at: when a load that has failed may be tried again
 * @loop: the converter's loop
 * @loop.polled: when the alarms were last looked at
 * @loop.armed: when the alarm for its end was last enabled or cleared
 * @loop.ended_after: the last loop that was seen ended after this
 * @loop.ended_before: and before this
 * @loop.streamed: when a stream last read the results
 * @loop.in_step: that was just as a loop ended
 * @loop.interrupted: an error or a stall has come since
 * @loop.settled: from then on the slow results are new too
 * @loop.period_ns: as measured
 * @loop.lengths_ns: of the last loops, newest first; 0 for one whose end was not caught
 * @balance: the balancing mask
 * @balance.mask: as last written without an error
 * @balance.unsure: the switches that failed writes have tried to change since
 * @balance.follows_by: when each switch has had the time to follow it
 * @balance.active: a switch may be closed
 * @link: its bus's speed and errors
 * @fets: its FETs
 * @health: its converter's
 */
struct bq769x2 {
	struct bms_chain *chain;
	struct bms_chip_info *info;
	struct bq769x2_bus *bus;
	const struct bq769x2_part *part;
	bool has_irq;
	u32 shunt_uohm;
	u8 pin_configs[BQ769X2_PINS];

	bool is_shipped;
	u16 status;
	u16 reset_flags;
	u16 alarms;
	u32 faults[BQ769X2_FAULT_KINDS];
	u8 memory[BQ769X2_MEMORY_SIZE];
	bool memory_known;
	u32 own_gains;
	bool needs_setup;
	bool lost_settings;
	ktime_t set_up_at;
	bool charge_is_void;
	bool needs_sync;
	ktime_t tend_at;
	ktime_t sleep_at;

	const char *nvmem_name;
	const char *firmware_name;
	struct bq769x2_settings settings;
	int settings_error;
	unsigned int load_attempts;
	ktime_t reload_at;

	struct {
		ktime_t polled;
		ktime_t armed;
		ktime_t ended_after;
		ktime_t ended_before;
		ktime_t streamed;
		bool in_step;
		bool interrupted;
		ktime_t settled;
		u32 period_ns;
		u32 lengths_ns[BQ769X2_FULL_SCAN_LOOPS];
	} loop;

	struct {
		u16 mask;
		u16 unsure;
		ktime_t follows_by[BQ769X2_CELLS];
		bool active;
	} balance;

	struct bq769x2_link link;
	struct bq769x2_fets fets;
	struct bq769x2_health health;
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

/* link.c */
int bq769x2_link_error(struct bq769x2 *bq, int error);
int bq769x2_log_error(struct bq769x2 *bq, int error);
u64 bq769x2_word_ns(const struct bq769x2 *bq);
u64 bq769x2_traffic_ns(const struct bq769x2 *bq, u32 since);
int bq769x2_link_read(struct bq769x2 *bq, u8 reg, void *data, size_t len);
int bq769x2_link_write(struct bq769x2 *bq, u8 reg, const void *data, size_t len);

/* command.c */
int bq769x2_read(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count);
int bq769x2_read_measured(struct bq769x2 *bq, u8 reg, u16 *words, unsigned int count);
int bq769x2_read_once(struct bq769x2 *bq, u8 reg, u16 *word);
int bq769x2_read_byte(struct bq769x2 *bq, u8 reg);
int bq769x2_write(struct bq769x2 *bq, u8 reg, u32 value, size_t len);
int bq769x2_write_checked(struct bq769x2 *bq, u8 reg, u16 value, size_t len, u16 mask, u16 wanted);
int bq769x2_command(struct bq769x2 *bq, u16 command);
int bq769x2_command_until(struct bq769x2 *bq, u16 command, u16 mask, u16 wanted,
			  unsigned int timeout_ms);
int bq769x2_command_checked(struct bq769x2 *bq, u16 command, u8 value, size_t len);
int bq769x2_set_toggle(struct bq769x2 *bq, u16 toggle, u16 status_bit, bool on);
int bq769x2_fetch(struct bq769x2 *bq, u16 address, void *data, size_t len);
int bq769x2_fetch_word(struct bq769x2 *bq, u16 address);
int bq769x2_fetch_memory(struct bq769x2 *bq, u8 *memory);
int bq769x2_check_update(struct bq769x2 *bq);
int bq769x2_store(struct bq769x2 *bq, u16 address, const void *data, size_t len);
int bq769x2_await(struct bq769x2 *bq, u8 reg, u16 mask, u16 wanted, unsigned int timeout_ms);

/* memory.c */
unsigned int bq769x2_channel_of(const struct bq769x2 *bq, unsigned int cell);
u16 bq769x2_cells_to_channels(const struct bq769x2 *bq, u16 cells);
u16 bq769x2_channels_to_cells(const struct bq769x2 *bq, u16 channels);
u32 bq769x2_fitted_cells(const struct bq769x2 *bq);
bool bq769x2_pin_is_special(const struct bq769x2 *bq, u16 address);
bool bq769x2_sees_loops(const struct bq769x2 *bq);
unsigned int bq769x2_current_unit_ua(const struct bq769x2 *bq);
unsigned int bq769x2_voltage_unit_mv(const struct bq769x2 *bq);
void bq769x2_write_records(const struct bq769x2_settings *set, u8 *image);
bool bq769x2_lacks_settings(const struct bq769x2 *bq, u16 address, size_t len);

/* pins.c */
unsigned int bq769x2_pin_place(unsigned int pin);
int bq769x2_describe_pins(struct bq769x2 *bq, int irq);
u8 bq769x2_own_pin_config(const struct bq769x2 *bq, unsigned int pin);

/* shunt.c */
bool bq769x2_current_is_scaled(const struct bq769x2 *bq);
bool bq769x2_charge_is_scaled(const struct bq769x2 *bq);
s64 bq769x2_true_current_ua(const struct bq769x2 *bq, s16 word);
s64 bq769x2_true_charge_uah(const struct bq769x2 *bq, s64 counted_uah);
s64 bq769x2_current_range_ua(const struct bq769x2 *bq);
void bq769x2_log_scales(struct bq769x2 *bq);

/* inputs.c */
int bq769x2_convert_cell(const struct bq769x2 *bq, unsigned int cell, s16 word, s32 *code);
int bq769x2_read_pin(struct bq769x2 *bq, unsigned int pin, s32 *code);
int bq769x2_read_extra(struct bq769x2 *bq, unsigned int extra, s32 *code);

/* health.c */
int bq769x2_check_health(struct bq769x2 *bq);
bool bq769x2_health_in_doubt(const struct bq769x2 *bq);
void bq769x2_report_health(struct bq769x2 *bq);
void bq769x2_report_fitness(struct bq769x2 *bq);

/* protections.c */
int bq769x2_read_faults(struct bq769x2 *bq);
ssize_t bq769x2_emit_faults(const struct bq769x2 *bq, enum bq769x2_fault_kind kind, char *page);

/* status.c */
int bq769x2_read_status(struct bq769x2 *bq);
int bq769x2_check_reset(struct bq769x2 *bq);
int bq769x2_check_deepsleep(struct bq769x2 *bq);
int bq769x2_arm_reset_check(struct bq769x2 *bq);
int bq769x2_enable_scan_alarm(struct bq769x2 *bq, bool on);
int bq769x2_clear_alarms(struct bq769x2 *bq);
int bq769x2_poll_alarms(struct bq769x2 *bq);
int bq769x2_rearm_alarms(struct bq769x2 *bq);

/* balance.c */
u32 bq769x2_set_switches(struct bms_chain *chain, bool paused);
int bq769x2_write_switches(struct bq769x2 *bq, u16 mask);
int bq769x2_verify_switches(struct bq769x2 *bq);

/* fets.c */
bool bq769x2_host_controls_fets(const struct bq769x2 *bq);
u8 bq769x2_blocks_in_force(const struct bq769x2 *bq);
int bq769x2_read_conducting(struct bq769x2 *bq);
bool bq769x2_fets_are_disabled(struct bq769x2 *bq);
int bq769x2_block_fets(struct bq769x2 *bq);
ktime_t bq769x2_watch_fets(struct bq769x2 *bq);
int bq769x2_block_fet(struct bq769x2 *bq, enum bq769x2_fet fet);
int bq769x2_allow_fet(struct bq769x2 *bq, enum bq769x2_fet fet);
int bq769x2_enable_fets(struct bq769x2 *bq);
int bq769x2_run_fet_record(struct bq769x2 *bq, const struct bq769x2_record *record);
int bq769x2_restore_fets(struct bq769x2 *bq);
int bq769x2_hold_fets_off(struct bq769x2 *bq);
void bq769x2_keep_blocked(struct bq769x2 *bq, u8 fets);

/* apply.c */
int bq769x2_leave_update(struct bq769x2 *bq);
int bq769x2_apply(struct bq769x2 *bq, const struct bq769x2_settings *set);

/* source.c */
int bq769x2_find_source(struct bq769x2 *bq);
int bq769x2_read_source(struct bq769x2 *bq, struct bq769x2_settings *set);

/* setup.c */
int bq769x2_reset_charge(struct bq769x2 *bq);
int bq769x2_look_after(struct bq769x2 *bq);
void bq769x2_retry_load(struct bq769x2 *bq);
int bq769x2_retry_after_reset(struct bq769x2 *bq, int (*step)(struct bq769x2 *bq));
int bq769x2_apply_new(struct bms_chain *chain, void *set);

/* ship.c */
int bq769x2_ship(struct bms_chain *chain, void *unused);

/* loop.c */
u32 bq769x2_longest_loop_ns(const struct bq769x2 *bq, bool balancing);
int bq769x2_check_loop(struct bms_chain *chain, void *set);
int bq769x2_sync_loop(struct bq769x2 *bq);
int bq769x2_await_results(struct bq769x2 *bq, u64 period_ns, ktime_t *converted);
void bq769x2_cells_streamed(struct bq769x2 *bq, unsigned int first_channel);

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
