// SPDX-License-Identifier: GPL-2.0-only
/* Reading the ADES1830's cells: one instant of the running converters, and never a repeat */

#include <linux/math64.h>

#include "ades1830.h"

/* Until an average is complete, and a preloaded filter has settled */
#define ADES1830_WINDOW_US	(8 * ADES1830_C_US)
/* The conversion count cannot have wrapped within this time. */
#define ADES1830_COUNT_MS	1500

/* Break off a comparison: a single conversion replaces the continuous ones. */
void ades1830_stop_comparison(struct ades1830 *ades)
{
	if (!ades->comparison.ready)
		return;

	isospi_queue_command(&ades->link, ADES1830_ADSV);
	ades->comparison.ready = 0;
	ades1830_break_off_run(&ades->agreement);
}

/* Restart the converters and the average. The filter is emptied only if it must be. */
void ades1830_restart_cells(struct ades1830 *ades)
{
	unsigned int chip;

	ades1830_stop_comparison(ades);
	isospi_queue_command(&ades->link, ADES1830_ADCV | ADES1830_CONTINUOUS |
			     (ades->must_restart ? ADES1830_RESET_FILTER : 0));
	ades1830_send(ades);
	ades->restarted = ktime_get();
	ades->must_restart = false;
	ades->restarting = U32_MAX;
	for (chip = 0; chip < ades->chain->num_chips; chip++) {
		ades->chips[chip].count = 0;
		ades->chips[chip].counted = ktime_add_us(ades->restarted, ADES1830_LATENCY_US);
	}
}

/*
 * Have the chips compare each cell's average with its S converter. Both cover the same
 * 8 ms, so a moving cell passes, and the C results are not disturbed.
 */
void ades1830_start_comparison(struct ades1830 *ades)
{
	if (ades->config.comparison != ades->comparison.threshold) {
		ades->config.comparison = ades->comparison.threshold;
		isospi_configure(&ades->setup);
	}

	/* A switch that has yet to open would collapse its S result. */
	if (ades->discharging & ades->heard)
		isospi_write_config(&ades->setup);
	if (ades->must_restart)
		ades1830_restart_cells(ades);
	ades->comparison.doubted = ades->discharging;
	isospi_queue_command(&ades->link, ADES1830_ADSV | ADES1830_CONTINUOUS);
	isospi_queue_command(&ades->link, ADES1830_CLRSPIN);
	ades1830_queue_clear_flags(ades, U32_MAX, ADES1830_ALL_CELLS, 0);
	ades1830_send(ades);
	/* It begins with the next average. */
	ades->comparison.ready = ktime_add_us(ktime_get(), ADES1830_WINDOW_US + ADES1830_S_US);
}

/*
 * The chips whose conversion count has kept up with the clock. One that has not
 * is frozen or has stopped, and its results are old.
 */
static u32 ades1830_converting(struct ades1830 *ades, u32 chips, ktime_t earliest, ktime_t latest)
{
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, chips) {
		struct ades1830_chip *its = &ades->chips[chip];
		unsigned int made = (its->status.count - its->count) & ADES1830_COUNT_MASK;
		s64 due = div_s64(ktime_us_delta(earliest, its->counted), ADES1830_C_US);

		if (!made || made < due) {
			chips &= ~BIT(chip);
			/* A lost command explains it; otherwise it needs starting again. */
			if (!(ades->doubted & BIT(chip)))
				ades->setup.configured &= ~BIT(chip);
			continue;
		}

		its->count = its->status.count;
		its->counted = latest;
	}

	return chips;
}

static unsigned int ades1830_renewal_us(enum ades1830_set view)
{
	return view == ADES1830_AVERAGE ? ADES1830_WINDOW_US : ADES1830_C_US;
}

/* Those of @chips that may yet deliver the first result of @view since the restart */
static u32 ades1830_starting(const struct ades1830 *ades, enum ades1830_set view, u32 chips,
			     ktime_t now)
{
	unsigned int needed = view == ADES1830_PLAIN ? 1 : ADES1830_WINDOW_US / ADES1830_C_US, chip;
	u32 starting = 0;

	if (ktime_us_delta(now, ades->restarted) > ADES1830_LATENCY_US + needed * ADES1830_C_US)
		return 0;

	bms_for_each_chip(chip, ades->chain, chips)
		if (ades->chips[chip].status.count < needed)
			starting |= BIT(chip);

	return starting;
}

/* Queue the reads of a snapshot, and its end; returns the first frame. */
static unsigned int ades1830_queue_frozen(struct ades1830 *ades, enum ades1830_set view, u32 cells)
{
	unsigned int first = ades1830_queue_set(ades, view, cells);

	isospi_queue_command(&ades->link, ADES1830_UNSNAP);

	return first;
}

/*
 * Returns false if it has come too early for some chip. A paused discharge goes on
 * while the frozen results are read. That SNAP holds the other views too is not certain.
 */
static bool ades1830_snapshot(struct ades1830 *ades, enum ades1830_set view, u32 cells)
{
	bool resumes = ades->setup.paused && view == ADES1830_PLAIN;
	struct ades1830_results *results = &ades->results[view];
	unsigned int snap, status, first = 0;
	ktime_t earliest;
	u32 good;

	if (ades->may_be_frozen)
		isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	ades->may_be_frozen = false;
	snap = isospi_queue_command(&ades->link, ADES1830_SNAP);
	status = ades1830_queue_read(ades, ADES1830_RDSTATC);
	if (!resumes)
		first = ades1830_queue_frozen(ades, view, cells);
	earliest = ktime_get();
	ades1830_send(ades);

	ades->snapped = isospi_frame_latest(&ades->link, snap);
	results->converted = ktime_sub_us(isospi_frame_earliest(&ades->link, snap),
					  ADES1830_AGE_US);
	good = ades1830_take_status(ades, status);
	if (!resumes)
		ades1830_take_set(ades, view, cells, first);
	if (ades1830_starting(ades, view, good & ~ades->doubted, earliest)) {
		ades->may_be_frozen |= resumes;
		return false;
	}

	good = ades1830_converting(ades, good, earliest, ades->snapped);
	if (isospi_stalled(&ades->link, snap))
		good = 0;

	if (resumes) {
		bms_cells_converted(ades->chain);
		first = ades1830_queue_frozen(ades, view, cells);
		ades1830_send(ades);
		ades1830_take_set(ades, view, cells, first);
	}
	ades1830_distrust(results, ~good | ades->doubted);

	return true;
}

/* One conversion on the S converters. A closed switch would spoil it. */
void ades1830_convert_redundant(struct ades1830 *ades, u16 options, u32 cells)
{
	struct ades1830_results *results = &ades->results[ADES1830_REDUNDANT];
	unsigned int start;
	bool stalled;

	ades1830_stop_comparison(ades);
	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_queue_command(&ades->link, ADES1830_CLRSPIN);
	start = isospi_queue_command(&ades->link, ADES1830_ADSV | options);
	ades1830_send(ades);
	results->converted = isospi_frame_earliest(&ades->link, start);
	stalled = isospi_stalled(&ades->link, start);
	ades1830_wait_us(ades, ADES1830_S_US);

	ades1830_read_set(ades, ADES1830_REDUNDANT, cells);
	if (stalled)
		ades1830_distrust(results, U32_MAX);
}

/* Fill ades->results[view]. The switches must be open. */
void ades1830_measure_cells(struct ades1830 *ades, enum ades1830_set view, u32 cells)
{
	ktime_t renewed, first_result;

	ades->doubted = 0;
	if (ades->config.filter != ades1830_filter_code(ades)) {
		ades->config.filter = ades1830_filter_code(ades);
		isospi_configure(&ades->setup);
		ades->must_restart = true;
	}

	if (view == ADES1830_REDUNDANT) {
		ades1830_convert_redundant(ades, 0, cells);
		return;
	}

	if (ades->must_restart ||
	    ktime_ms_delta(ktime_get(), max(ades->snapped, ades->restarted)) > ADES1830_COUNT_MS)
		ades1830_restart_cells(ades);

	renewed = ktime_add_us(ades->snapped, ades1830_renewal_us(view));
	first_result = ktime_add_us(ades->restarted,
				    view == ADES1830_PLAIN ? ADES1830_C_US : ADES1830_WINDOW_US);
	isospi_sleep_until(&ades->link, max(renewed, first_result));
	while (!ades1830_snapshot(ades, view, cells))
		isospi_sleep_until(&ades->link, ktime_add_us(ades->snapped, ADES1830_C_US));
}

u64 ades1830_cells_ns(const struct ades1830 *ades, enum ades1830_set view, u32 cells)
{
	u32 command_ns = isospi_frame_ns(&ades->link, ISOSPI_COMMAND_BYTES, 0);
	u64 ns = 2 * command_ns + ades1830_read_ns(ades) + ades1830_read_set_ns(ades, cells);

	if (view == ADES1830_REDUNDANT)
		return ns + ADES1830_S_US * NSEC_PER_USEC + isospi_wake_ns(&ades->link, U64_MAX);

	return max_t(u64, ns, ades1830_renewal_us(view) * NSEC_PER_USEC + command_ns);
}
