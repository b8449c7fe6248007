// SPDX-License-Identifier: GPL-2.0-only
/* Whether a cell may be discharged, and which switches its discharge closes at a given time */

#include "discharge.h"

#define BMS_TURN_MS		500
#define BMS_CAP_TURN_MS		1000U
/* Unlike the times of turns and checks, so that they do not beat with it */
#define BMS_DUTY_PERIOD_MS	930U
#define BMS_ODD_CELLS		0x55555555

/* Whether this input is a thermistor with a limit, which its chip's discharges must keep to */
bool bms_limits_discharge(const struct bms_input *input, const struct bms_limits *limits)
{
	return bms_is_thermistor(input) &&
	       (limits->threshold[BMS_RISING] < S16_MAX || input->limits.max < S32_MAX);
}
EXPORT_SYMBOL_IF_KUNIT(bms_limits_discharge);

/*
 * What a cell's sample says against its discharge, or any other input's against all
 * discharges on its chip. A sample from before @oldest counts as none.
 */
enum bms_objection bms_objection(const struct bms_pack *pack, const struct bms_input *input,
				 const struct bms_sample *sample, const struct bms_limits *limits,
				 ktime_t oldest)
{
	bool usable = bms_has_value(sample) && sample->time >= oldest;
	s32 millicelsius = sample->code * 10;

	if (input->bank == BMS_CELLS) {
		if (!usable)
			return BMS_UNMEASURED;
		if (bms_code_to_micro(input->scale, sample->code) <
		    pack->chain->chips[input->chip].floor_uv)
			return BMS_UNDER_FLOOR;
		if (sample->faults & BMS_FAULT_THERMAL_SHUTDOWN)
			return BMS_CHIP_HOT;
	} else if (input == pack->die[input->chip]) {
		if (!usable)
			return BMS_UNMEASURED;
		if (millicelsius > (s32)pack->max_die_mc)
			return BMS_CHIP_HOT;
	} else if (bms_limits_discharge(input, limits)) {
		/* No value is no proof of a cool board: a very hot sensor reads as a short. */
		if (!usable)
			return BMS_THERMISTOR_UNKNOWN;
		if (sample->code > limits->threshold[BMS_RISING] ||
		    limits->beyond & ~limits->changed & BIT(BMS_RISING) ||
		    millicelsius > input->limits.max)
			return BMS_THERMISTOR_HOT;
	}

	return BMS_NO_OBJECTION;
}
EXPORT_SYMBOL_IF_KUNIT(bms_objection);

ktime_t bms_first_end(const struct bms_discharges *discharges, u32 cells)
{
	ktime_t first = KTIME_MAX;
	unsigned int cell;

	bms_for_each_slot(cell, cells)
		first = min(first, discharges->end[cell]);

	return first;
}
EXPORT_SYMBOL_IF_KUNIT(bms_first_end);

u32 bms_ending_by(const struct bms_discharges *discharges, u32 cells, ktime_t time)
{
	unsigned int cell;
	u32 ending = 0;

	bms_for_each_slot(cell, cells)
		if (discharges->end[cell] <= time)
			ending |= BIT(cell);

	return ending;
}
EXPORT_SYMBOL_IF_KUNIT(bms_ending_by);

/* Whether @now is in the first @on_ms of a period; moves *next_edge up to the next change. */
static bool bms_in_phase(ktime_t now, u32 on_ms, u32 period_ms, ktime_t *next_edge)
{
	u64 now_ms = ktime_to_ms(now);
	u32 phase_ms;

	div_u64_rem(now_ms, period_ms, &phase_ms);
	now_ms += (phase_ms < on_ms ? on_ms : period_ms) - phase_ms;
	*next_edge = min(*next_edge, ms_to_ktime(now_ms));

	return phase_ms < on_ms;
}

/* Count the turn's time up to @now. The cell that has had the least is then at 0. */
static void bms_count_turn(struct bms_turns *turns, u32 cells, ktime_t now, u32 turn_ms)
{
	u32 ms = max_t(s64, ktime_to_ms(min(now, turns->end)) - turns->counted_ms, 0);
	u32 least_ms = cells ? U32_MAX : 0;
	unsigned int cell;

	turns->counted_ms = ktime_to_ms(now);
	bms_for_each_slot(cell, turns->cells)
		turns->lead_ms[cell] += ms;
	bms_for_each_slot(cell, cells)
		least_ms = min(least_ms, turns->lead_ms[cell]);
	/* A cell whose neighbours leave it more time than others get does not owe that back. */
	bms_for_each_slot(cell, cells)
		turns->lead_ms[cell] = min(turns->lead_ms[cell] - least_ms, 2 * turn_ms);
}

/*
 * Up to the cap of @cells, those that have had the least first. Turns by the clock alone
 * would give the same cells every short discharge that is repeated at a round period.
 */
static u32 bms_take_turn(struct bms_turns *turns, u32 cells, const struct bms_pack *pack,
			 ktime_t now, u32 turn_ms)
{
	u32 chosen = now < turns->end ? turns->cells & cells : 0, left;
	unsigned int cell, next;

	while (hweight32(chosen) < pack->max_switches) {
		left = cells & ~chosen;
		if (pack->chain->info->no_neighbours)
			left &= ~(chosen << 1 | chosen >> 1);
		if (!left)
			break;

		next = __ffs(left);
		bms_for_each_slot(cell, left)
			if (turns->lead_ms[cell] < turns->lead_ms[next])
				next = cell;
		chosen |= BIT(next);
	}

	/* On a grid, so that one write serves all chips */
	turns->end = ms_to_ktime((div_u64(ktime_to_ms(now), turn_ms) + 1) * turn_ms);

	return chosen;
}

/* The host makes duty cycles itself, since a chip's own PWM goes on when the host has died. */
u32 bms_switches_to_close(struct bms_discharges *discharges, u32 cells,
			  const struct bms_pack *pack, ktime_t now, ktime_t *next_edge)
{
	const struct bms_chip_info *info = pack->chain->info;
	/* Slow switches need a period in which they can follow the smallest step. */
	u32 period_ms = max(info->switch_delay_ms * (100 / BMS_DUTY_STEP_PERCENT),
			    BMS_DUTY_PERIOD_MS);
	u32 neighbours = info->no_neighbours ? cells & (cells << 1 | cells >> 1) : 0;
	/* A turn under the cap spans a duty cycle. */
	u32 turn_ms = max(period_ms, BMS_CAP_TURN_MS), closed = cells;
	struct bms_turns *turns = &discharges->turns;
	bool capped = hweight32(cells) > pack->max_switches;
	unsigned int cell;

	bms_count_turn(turns, cells, now, turn_ms);
	turns->cells = capped ? bms_take_turn(turns, cells, pack, now, turn_ms) : 0;
	if (capped) {
		closed = turns->cells;
		*next_edge = min(*next_edge, turns->end);
	} else if (neighbours && bms_in_phase(now, BMS_TURN_MS, 2 * BMS_TURN_MS, next_edge)) {
		closed &= ~neighbours | BMS_ODD_CELLS;
	} else {
		closed &= ~(neighbours & BMS_ODD_CELLS);
	}

	bms_for_each_slot(cell, cells) {
		u32 on_ms = period_ms * discharges->duty_percent[cell] / 100;

		if (on_ms < period_ms && !bms_in_phase(now, on_ms, period_ms, next_edge))
			closed &= ~BIT(cell);
	}

	return closed;
}
EXPORT_SYMBOL_IF_KUNIT(bms_switches_to_close);
