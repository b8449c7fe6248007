// SPDX-License-Identifier: GPL-2.0-only
/* Whether a cell may be discharged, and which switches its discharge closes at a given time */

#include "discharge.h"

#define BMS_TURN_MS		500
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

/* The @most of @cells whose turn it is. Each turn goes on where the last one has ended. */
static u32 bms_taking_turns(u32 cells, unsigned int most, ktime_t now, u32 turn_ms,
			    ktime_t *next_edge)
{
	unsigned int count = hweight32(cells), place = 0, cell;
	u64 turn = div_u64(ktime_to_ms(now), turn_ms);
	u32 first, chosen = 0;

	if (count <= most)
		return cells;

	*next_edge = min(*next_edge, ms_to_ktime((turn + 1) * turn_ms));
	div_u64_rem(turn * most, count, &first);
	bms_for_each_slot(cell, cells)
		if ((place++ + count - first) % count < most)
			chosen |= BIT(cell);

	return chosen;
}

/* The host makes duty cycles itself, since a chip's own PWM goes on when the host has died. */
u32 bms_switches_to_close(const struct bms_discharges *discharges, u32 cells,
			  const struct bms_pack *pack, ktime_t now, ktime_t *next_edge)
{
	const struct bms_chip_info *info = pack->chain->info;
	/* Slow switches need a period in which they can follow the smallest step. */
	u32 period_ms = max(info->switch_delay_ms * (100 / BMS_DUTY_STEP_PERCENT),
			    BMS_DUTY_PERIOD_MS);
	u32 neighbours = info->no_neighbours ? cells & (cells << 1 | cells >> 1) : 0;
	u32 closed = cells;
	unsigned int cell;

	if (neighbours && bms_in_phase(now, BMS_TURN_MS, 2 * BMS_TURN_MS, next_edge))
		closed &= ~neighbours | BMS_ODD_CELLS;
	else
		closed &= ~(neighbours & BMS_ODD_CELLS);

	/* Such a turn spans a duty cycle, and both turns of neighbours. */
	closed = bms_taking_turns(closed, pack->max_switches, now,
				  max(period_ms, 2U * BMS_TURN_MS), next_edge);

	bms_for_each_slot(cell, cells) {
		u32 on_ms = period_ms * discharges->duty_percent[cell] / 100;

		if (on_ms < period_ms && !bms_in_phase(now, on_ms, period_ms, next_edge))
			closed &= ~BIT(cell);
	}

	return closed;
}
EXPORT_SYMBOL_IF_KUNIT(bms_switches_to_close);
