/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LTC681X_H
#define LTC681X_H

#include "../isospi/diagnose.h"
#include "plan.h"
#include "registers.h"
#include "vitals.h"

/* A register group as read from every chip */
struct ltc681x_reply {
	struct isospi_data data[BMS_MAX_CHIPS];
	u32 chips;		/* whose block was good */
	u32 damaged;		/* whose block came with a bad PEC */
};

/* Results of one job */
struct ltc681x_results {
	u16 codes[BMS_MAX_CHIPS][LTC681X_SLOTS];
	u32 fresh[LTC681X_SLOTS];	/* chips on which the code is proven new */
	ktime_t converted[LTC681X_SLOTS];
	u32 unproven;	/* chips that gave cells, but no proof of their clear */
};

/* One chip's cells in the open-wire test */
struct ltc681x_wire_codes {
	u16 resting[BMS_MAX_CELLS];
	u16 up[BMS_MAX_CELLS];
	u16 down[BMS_MAX_CELLS];
};

/* The state of one vital. The masks are of chips. */
struct ltc681x_health {
	u32 sick;
	u8 doubts[BMS_MAX_CHIPS];	/* readings in a row that have contradicted that */
	u32 unknown;		/* still to be measured */
	ktime_t due;
	bool urgent;		/* any scan is to make the check */
};

/* Unless they say otherwise, the masks are of chips. */
struct ltc681x {
	struct bms_chain *chain;
	const struct ltc681x_part *part;
	struct isospi_link link;
	u32 addresses[BMS_MAX_CHIPS];
	unsigned int open_wire_repeats;
	u32 park_us;		/* for a large input filter to settle; 0 if it is small */
	bool use_discharge_timer;

	bool probed;
	int bus_error;		/* of the last message with reads */
	struct isospi_setup setup;
	u32 heard;		/* since the job began */
	u32 refusing;		/* answered at the last start, but did not take the configuration */
	struct ltc681x_config config[BMS_MAX_CHIPS];	/* but for dcc and muted */
	u32 select_lines;	/* mask of pins */
	u32 lines_wrong;	/* at the last read-back */

	u32 held[LTC681X_SLOTS];	/* seen to hold a result since the last clear */
	u32 unproven;		/* by a read during the last conversion of cells */
	unsigned int proof_backoff;
	ktime_t hide_proof_from;
	bool may_spread;	/* the cells over several commands */
	u32 thsd;		/* since the last self-test */
	ktime_t thsd_ends[BMS_MAX_CHIPS];
	u32 false_thsd;		/* CLRSTAT may have set the flag */
	struct ltc681x_health health[LTC681X_VITALS];
	u32 unsteady;		/* a reading of their health has changed during this scan */
	struct ltc681x_sums first_sums[BMS_MAX_CHIPS];	/* of those in doubt */
	u16 last_cells[BMS_MAX_CHIPS][BMS_MAX_CELLS];
	ktime_t next_jump;

	struct isospi_test test;
	struct ltc681x_wire_codes wire_codes[BMS_MAX_CHIPS];
	u32 suspected;		/* have failed this piece of a test once */
	u32 decoder_passed;
	u32 disobeyed;		/* missed a command during the decoder's test */

	/* Scratch space, too large for the stack */
	struct ltc681x_job job;
	struct ltc681x_plan plan;
	struct ltc681x_results results;
	struct ltc681x_results vital_results;
	struct ltc681x_reply reply;
	struct isospi_data blocks[2][BMS_MAX_CHIPS];
};

static inline u32 ltc681x_working_chips(const struct ltc681x *ltc)
{
	return ltc->setup.alive & ltc->setup.configured;
}

/* Whether a chip has been found reset, or is back after missing the last start */
static inline bool ltc681x_needs_start(const struct ltc681x *ltc)
{
	return ltc->setup.lost || ltc->setup.alive & ~(ltc->setup.configured | ltc->refusing);
}

/* bus.c */
unsigned int ltc681x_frames_per_group(const struct ltc681x *ltc);
u32 ltc681x_group_ns(const struct ltc681x *ltc);
u32 ltc681x_least_group_ns(const struct ltc681x *ltc);
void ltc681x_queue_write(struct ltc681x *ltc, u16 command, const struct isospi_data *data);
unsigned int ltc681x_queue_read(struct ltc681x *ltc, u16 command);
const struct ltc681x_reply *ltc681x_take_reply(struct ltc681x *ltc, unsigned int frame);
const struct ltc681x_reply *ltc681x_read(struct ltc681x *ltc, u16 command, u32 chips);
bool ltc681x_chain_goes_on(struct ltc681x *ltc);
bool ltc681x_may_be_converting(struct ltc681x *ltc);

/* comm.c */
u32 ltc681x_mux_ns(const struct ltc681x *ltc, const struct bms_request *request);
void ltc681x_write_mux(struct bms_chain *chain, struct bms_mux_write *write);

/* config.c */
extern const struct isospi_setup_ops ltc681x_setup_ops;
u32 ltc681x_configure_ns(const struct ltc681x *ltc);
u32 ltc681x_check_config(struct ltc681x *ltc, const struct ltc681x_reply *reply);
void ltc681x_default_config(struct ltc681x *ltc, bool refon);
u32 ltc681x_set_switches(struct bms_chain *chain, bool paused);

/* diagnose.c */
u32 ltc681x_diagnose(struct bms_chain *chain, enum bms_test test);

/* health.c */
void ltc681x_take_reference(struct ltc681x *ltc, unsigned int mode_hz);
void ltc681x_take_filters(struct ltc681x *ltc);
void ltc681x_look_for_jumps(struct ltc681x *ltc, bool streaming);
void ltc681x_forget_health(struct ltc681x *ltc, u32 chips);
void ltc681x_outdate_health(struct ltc681x *ltc);
u32 ltc681x_check_health(struct ltc681x *ltc, u32 chips, bool cells, u64 period_ns);
void ltc681x_report_health(struct ltc681x *ltc, unsigned int chip);

/* measure.c */
void ltc681x_begin_job(struct ltc681x *ltc, u64 slots);
void ltc681x_run_plan(struct ltc681x *ltc, struct ltc681x_results *results);
u32 ltc681x_complete_chips(const struct ltc681x_results *results, u64 slots);
void ltc681x_stagger(struct ltc681x *ltc, unsigned int repeat);
void ltc681x_note_thsd(struct ltc681x *ltc, const struct ltc681x_reply *reply);

/* scan.c */
extern const struct bms_attribute ltc681x_spread_attribute;
unsigned int ltc681x_mode_hz(const struct ltc681x *ltc, enum ltc681x_bank bank);
int ltc681x_scan(struct bms_chain *chain, const struct bms_request *request);
u64 ltc681x_scan_time_ns(struct bms_chain *chain, const struct bms_request *request);

/* start.c */
int ltc681x_start(struct bms_chain *chain);
void ltc681x_stop(struct bms_chain *chain);

#endif
