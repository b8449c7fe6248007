/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef ADES1830_H
#define ADES1830_H

#include "../isospi/diagnose.h"
#include "registers.h"

/* On the slowest clock */
#define ADES1830_C_US		1112
#define ADES1830_S_US		9100
/* No source says how late the first result after an ADCV may be. */
#define ADES1830_LATENCY_US	10000
/* The cells' newest result was begun one to two conversions ago. */
#define ADES1830_AGE_US		1500
#define ADES1830_CHECK_MS	1000
#define ADES1830_AUX_CHANNELS	18
/* A test that waits yields this often. */
#define ADES1830_YIELD_US	2000
/* From this period on a scan waits for its own round, and a round this old is thrown away. */
#define ADES1830_LEISURE_MS	60
/* What ades1830_yield_during_round() leaves of a round, so that no scan takes it first */
#define ADES1830_ROUND_REST_US	6000

enum ades1830_extra {
	ADES1830_EXTRA_SUM,
	ADES1830_EXTRA_DIE,
	ADES1830_EXTRA_VA,
	ADES1830_EXTRA_VD,
	ADES1830_EXTRA_REFERENCE,
	ADES1830_EXTRAS
};

/* A set of result registers, as read from every chip */
struct ades1830_results {
	s16 codes[BMS_MAX_CHIPS][ADES1830_SLOTS];
	u32 valid[ADES1830_SLOTS];	/* chips */
	ktime_t converted;
};

/* A check that is repeated while the chain is in use. What it sees is a mask for each chip. */
struct ades1830_check {
	ktime_t checked;	/* 0: not since the chain woke */
	u32 unconfirmed;	/* chips on which the last run has seen something new */
	u8 misses[BMS_MAX_CHIPS];	/* runs since its last verdict */
	u16 seen[BMS_MAX_CHIPS];	/* in the last run */
	u16 found[BMS_MAX_CHIPS];	/* in the last two */
};

enum ades1830_urgency {
	ADES1830_NOT_DUE,
	ADES1830_DUE,		/* it runs beside the scans */
	ADES1830_OVERDUE,	/* the scan waits for it */
};

struct ades1830_chip {
	u8 counter;		/* what its command counter should be */
	unsigned int seen;	/* ades1830.accounted when that was last read */
	ktime_t silent_since;	/* 0 if it has answered the last read */
	u16 count;		/* of conversions, as last seen */
	ktime_t counted;
	struct ades1830_status status;
	u16 flags;		/* raised since the last self-test */
	u16 standing;		/* of ADES1830_FAULT_FLAGS, as last read */
	ktime_t hot_until;	/* a thermal shutdown is reported until then */
	u16 disagreeing_pins;
	s16 resting[ADES1830_CELLS];	/* at the start of the open-wire test */
	s16 loaded[ADES1830_CELLS];	/* under that test */
	u16 has_loaded;
	u16 collapsed;		/* cells, under that test */
	u16 open_pins;
	u16 low_lines;		/* select lines that it is to pull down */
	u64 serial;
	u8 revision;
	unsigned long pec_errors;
	unsigned long counter_errors;
	unsigned long config_errors;
	u8 bad_block[ISOSPI_BLOCK_BYTES];
};

/* The masks are of chips. */
struct ades1830 {
	struct bms_chain *chain;
	struct bms_chip_info *info;
	struct isospi_link link;
	struct ades1830_chip chips[BMS_MAX_CHIPS];

	unsigned int accounted;	/* how much of link.counted is in chips[].counter */
	u32 heard;
	u32 garbled;		/* have sent a bad PEC since the chain was last woken */
	bool bus_failed;	/* in the last message */
	bool stalled;		/* the host, in a message since this was cleared */
	u32 doubted;		/* may have missed a command since this was cleared */

	u32 identified;		/* have not been doubted since their serial number was read */
	u32 monitors;		/* have been found to be cell monitors */
	u32 strangers;		/* answer, and have not */
	u32 foreign;		/* those of them that have been found to be something else */
	u32 named;		/* and those that the log has been told of */

	struct ades1830_config config;
	struct isospi_setup setup;
	u32 discharging;	/* may have a closed switch, until a read-back shows none */
	u32 forced;		/* may still hold flags that the self-test raised */
	bool probed;
	ktime_t config_checked;
	ktime_t reset_at;

	enum ades1830_set view;
	bool may_be_frozen;
	bool must_restart;	/* averages and filter hold samples that do not belong */
	u32 restarting;		/* have not answered since the last restart */
	ktime_t restarted;
	ktime_t snapped;

	struct {
		bool running;	/* and a scan is to fetch it */
		bool judged;	/* its supplies */
		bool restarted;	/* because its first start was in doubt */
		ktime_t earliest_start;
		ktime_t started[ADES1830_SLOTS];	/* at the earliest */
		ktime_t end;
		u32 doubted;
		u32 confirmed;	/* have begun it, whatever command they miss now */
		u32 missed;	/* have no results from the last one */
	} round;

	u16 select_lines;	/* the pins that any step has driven */
	bool whole_rounds;	/* the chips do not convert single channels as expected */
	struct {
		u32 lines;
		u32 chips;
	} selected;		/* in the running scan */

	struct {
		unsigned int pin;
		bool in_doubt;	/* so it keeps its turn */
		ktime_t next_look;
	} pin_check;

	struct {
		ktime_t ready;	/* 0 unless it runs */
		u32 doubted;
		u8 threshold;	/* CTH, as the user wants it */
	} comparison;

	struct ades1830_check supplies;
	struct ades1830_check agreement;
	bool test_is_checking;
	ktime_t flags_renewed;

	struct isospi_test test;
	struct ades1830_results results[ADES1830_SETS];
	struct isospi_data blocks[BMS_MAX_CHIPS];

	u32 inject_pec_errors;
	bool show_bad_frames;
};

/* The one setting is the filter's corner; FC 0 would turn the filter off. */
static inline u8 ades1830_filter_code(const struct ades1830 *ades)
{
	return ades->chain->settings[0] + 1;
}

static inline void ades1830_wait_us(struct ades1830 *ades, unsigned int us)
{
	isospi_sleep_until(&ades->link, ktime_add_us(ktime_get(), us));
}

static inline bool ades1830_is_comparing(const struct ades1830 *ades)
{
	return ades->comparison.ready && ades->config.comparison == ades->comparison.threshold;
}

static inline bool ades1830_has_findings(const struct ades1830_check *check)
{
	return memchr_inv(check->found, 0, sizeof(check->found));
}

static inline u32 ades1830_working_chips(const struct ades1830 *ades)
{
	return ades->setup.alive & ades->setup.configured;
}

/* A write cannot pass a foreign part, so only the chips before it can be configured. */
static inline u32 ades1830_before_foreign(const struct ades1830 *ades)
{
	return (ades->foreign & -ades->foreign) - 1;
}

/* attributes.c. The last ones are one for each pin. */
#define ADES1830_ATTRIBUTES	(10 + ADES1830_PINS)
extern const struct bms_attribute ades1830_attributes[ADES1830_ATTRIBUTES];

/* auxiliary.c */
void ades1830_start_round(struct ades1830 *ades);
bool ades1830_round_is_awaited(const struct ades1830 *ades);
void ades1830_start_spare_round(struct ades1830 *ades);
void ades1830_replace_round(struct ades1830 *ades);
void ades1830_finish_round(struct ades1830 *ades, u32 slots);
void ades1830_yield_until(struct ades1830 *ades, ktime_t time);
void ades1830_yield_to_round(struct ades1830 *ades);
void ades1830_yield_during_round(struct ades1830 *ades);

/* bus.c */
unsigned int ades1830_queue_read(struct ades1830 *ades, u16 command);
void ades1830_send(struct ades1830 *ades);
u32 ades1830_take(struct ades1830 *ades, unsigned int frame);
u32 ades1830_read(struct ades1830 *ades, u16 command);
unsigned int ades1830_queue_set(struct ades1830 *ades, enum ades1830_set set, u32 slots);
void ades1830_take_set(struct ades1830 *ades, enum ades1830_set set, u32 slots, unsigned int frame);
u32 ades1830_take_status(struct ades1830 *ades, unsigned int frame);
u32 ades1830_read_status(struct ades1830 *ades);
u32 ades1830_read_set(struct ades1830 *ades, enum ades1830_set set, u32 slots);
u32 ades1830_all_valid(const struct ades1830_results *results, u32 slots);
void ades1830_distrust(struct ades1830_results *results, u32 chips);
u32 ades1830_read_ns(const struct ades1830 *ades);
u32 ades1830_read_set_ns(const struct ades1830 *ades, u32 slots);

/* cells.c */
void ades1830_restart_cells(struct ades1830 *ades);
void ades1830_start_comparison(struct ades1830 *ades);
void ades1830_stop_comparison(struct ades1830 *ades);
void ades1830_convert_redundant(struct ades1830 *ades, u16 options, u32 cells);
void ades1830_measure_cells(struct ades1830 *ades, enum ades1830_set view, u32 cells);
u64 ades1830_cells_ns(const struct ades1830 *ades, enum ades1830_set view, u32 cells);

/* channels.c */
void ades1830_convert_channels(struct ades1830 *ades, u32 slots, ktime_t settled);
u64 ades1830_channels_ns(const struct ades1830 *ades, u32 slots, u32 settle_us);
void ades1830_try_channels(struct ades1830 *ades);

/* checks.c */
enum ades1830_urgency ades1830_urgency(const struct ades1830 *ades,
				       const struct ades1830_check *check, bool can_wait);
u32 ades1830_unchecked_chips(const struct ades1830 *ades, const struct ades1830_check *check,
			     enum ades1830_urgency urgency);
void ades1830_forget_check(struct ades1830_check *check);
void ades1830_break_off_run(struct ades1830_check *check);
u16 ades1830_note(struct ades1830_check *check, unsigned int chip, u16 seen);
void ades1830_end_run(struct ades1830 *ades, struct ades1830_check *check, u32 chips,
		      ktime_t measured, unsigned int stagger_ms);

/* config.c */
extern const struct isospi_setup_ops ades1830_setup_ops;
void ades1830_check_config(struct ades1830 *ades);
u32 ades1830_write_group_a(struct ades1830 *ades);
int ades1830_start(struct bms_chain *chain);
void ades1830_stop(struct bms_chain *chain);
unsigned int ades1830_keep_awake(struct bms_chain *chain);
u32 ades1830_set_switches(struct bms_chain *chain, bool paused);

/* debugfs.c */
int ades1830_debugfs_init(struct ades1830 *ades);

/* diagnose.c */
u32 ades1830_diagnose(struct bms_chain *chain, enum bms_test test);

/* health.c */
u32 ades1830_judge_supplies(struct ades1830 *ades);
void ades1830_prepare_supplies(struct ades1830 *ades, enum ades1830_urgency urgency);
u32 ades1830_check_supplies(struct ades1830 *ades);
u32 ades1830_check_comparison(struct ades1830 *ades);
u32 ades1830_renew_flags(struct ades1830 *ades);
u32 ades1830_sick_chips(const struct ades1830 *ades);
void ades1830_report_health(struct ades1830 *ades, unsigned int chip);

/* identify.c */
bool ades1830_identify(struct ades1830 *ades);
void ades1830_name_foreign(struct ades1830 *ades, bool goes_on);
bool ades1830_queue_write(struct ades1830 *ades, u16 command);
bool ades1830_queue_same(struct ades1830 *ades, u16 command, const struct isospi_data *data,
			 u32 chips);
void ades1830_queue_clear_flags(struct ades1830 *ades, u32 chips, u16 mismatches, u16 flags);

/* mux.c */
void ades1830_write_mux(struct bms_chain *chain, struct bms_mux_write *write);
u64 ades1830_mux_ns(const struct ades1830 *ades, const struct bms_request *request);
void ades1830_check_lines(struct ades1830 *ades);

/* pins.c */
u32 ades1830_used_pins(const struct ades1830 *ades);
void ades1830_choose_pin(struct ades1830 *ades, u32 pins);
void ades1830_compare_pin(struct ades1830 *ades);
void ades1830_test_pins(struct ades1830 *ades, bool all);
void ades1830_recheck_pins(struct ades1830 *ades, u32 pins);

/* scan.c */
int ades1830_scan(struct bms_chain *chain, const struct bms_request *request);
u64 ades1830_scan_time_ns(struct bms_chain *chain, const struct bms_request *request);

/* wires.c */
void ades1830_test_wires(struct ades1830 *ades);

#endif
