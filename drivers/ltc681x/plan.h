/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LTC681X_PLAN_H
#define LTC681X_PLAN_H

#include "registers.h"

#define LTC681X_MAX_CONVERSIONS	16
#define LTC681X_MAX_STEPS	96

/**
 * struct ltc681x_job - what to measure, and the state that it starts from
 * @part: the part
 * @conversions: in order, bank by bank
 * @num_conversions: how many
 * @slots: the results to fetch
 * @held: slots known to hold an old result on every live chip
 * @adcopt: as now configured
 * @paused: discharge waits for the cell conversions, so nothing may delay their end
 * @hide_proof: the cells may be read while they convert, for the proof of their clear
 * @reads_twice: each read may reach a chip twice, so that a flag which it clears goes unseen
 * @check_config: read the configuration back even if that costs time
 * @mux_lines: the multiplexer step writes the configuration
 * @mux_ns: the step's bus time; 0 if there is none
 * @settle_ns: the wait after it
 * @park_us: if not 0, the input multiplexer must rest this long on the first cell
 * @command_ns: bus time of a bare command
 * @overlap_ns: a part of that which surely passes before a chip can act on a frame
 * @read_ns: of reading one group from all chips
 * @least_read_ns: which is sure to take this long, so that it can stand for a wait; may be 0
 * @configure_ns: of writing the configuration and reading it back
 * @link: for the cost of waking it after a long wait; may be NULL
 */
struct ltc681x_job {
	const struct ltc681x_part *part;
	struct ltc681x_conversion conversions[LTC681X_MAX_CONVERSIONS];
	unsigned int num_conversions;
	u64 slots;
	u64 held;
	bool adcopt;
	bool paused;
	bool hide_proof;
	bool reads_twice;
	bool check_config;
	bool mux_lines;
	u32 mux_ns;
	u32 settle_ns;
	u32 park_us;
	u32 command_ns;
	u32 overlap_ns;
	u32 read_ns;
	u32 least_read_ns;
	u32 configure_ns;
	const struct isospi_link *link;
};

enum ltc681x_action {
	LTC681X_CLEAR,		/* a bank */
	LTC681X_PROVE,		/* read a group, to see that the clear arrived */
	LTC681X_CONVERT,	/* one of the job's conversions */
	LTC681X_WAIT,		/* for its end */
	LTC681X_READ,		/* a group's results */
	LTC681X_READ_THSD,	/* status B, for the flag alone */
	LTC681X_CHECK_PARKED,	/* read the first group, to see that the parking arrived */
	LTC681X_CHECK_CONFIG,
	LTC681X_SET_ADCOPT,	/* to 0 or 1 */
	LTC681X_RESUME,		/* discharge, once this slot has been read */
	LTC681X_SWITCH_MUX,
	LTC681X_SETTLE,
};

struct ltc681x_step {
	u8 action;
	u8 operand;
};

struct ltc681x_plan {
	struct ltc681x_step steps[LTC681X_MAX_STEPS];
	unsigned int num_steps;
	u64 time_ns;
	bool hides_proof;
};

static inline u64 ltc681x_wait_ns(const struct ltc681x_job *job,
				  const struct ltc681x_conversion *conversion)
{
	u64 ns = (u64)conversion->max_us * NSEC_PER_USEC;

	return ns - min_t(u64, ns, job->overlap_ns);
}

/* How a bank's slots are shared out among commands */
enum ltc681x_sampling {
	LTC681X_TOGETHER,	/* one command */
	LTC681X_QUICKEST,	/* or one for each selector, if their conversions take less time */
	LTC681X_ONE_BY_ONE,
};

u32 ltc681x_groups(u64 slots);
u64 ltc681x_converted_slots(const struct ltc681x_job *job);
void ltc681x_add_conversions(struct ltc681x_job *job, enum ltc681x_bank bank, unsigned int mode_hz,
			     enum ltc681x_sampling sampling);
void ltc681x_add_witness(struct ltc681x_job *job);
void ltc681x_make_plan(const struct ltc681x_job *job, struct ltc681x_plan *plan);

#endif
