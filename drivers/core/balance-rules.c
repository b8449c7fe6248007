// SPDX-License-Identifier: GPL-2.0-only
/* Whether a cell may be discharged, by its voltage and the temperatures around it */

#include <linux/bitops.h>
#include <linux/device.h>

#include "core.h"

/* A sample that is overdue by this much no longer allows a discharge. */
#define BMS_OVERDUE_NS		(2ULL * NSEC_PER_SEC)
#define BMS_THERMISTOR_ROUND_NS	(900ULL * NSEC_PER_MSEC)

/* Temperatures are in 0.01 degrees, and their limits in millidegrees. */
static bool bms_is_hotter(const struct bms_input *input, s32 limit_mc)
{
	return input->published.code * 10 > limit_mc;
}

static s32 bms_pack_limit_mc(const struct bms_core *core)
{
	return core->limits[BMS_TEMPERATURE][BMS_RISING];
}

static bool bms_is_limited_thermistor(const struct bms_input *input)
{
	return bms_is_thermistor(input) && (input->threshold[BMS_RISING] < S16_MAX ||
					    bms_pack_limit_mc(input->string->core) < S32_MAX);
}

/* To be called whenever a threshold has changed */
void bms_find_limited_thermistors(struct bms_core *core)
{
	const struct bms_input *input;

	core->balance.thermistors = (struct bms_want){ };
	for (input = core->inputs; input < core->inputs + core->num_inputs; input++)
		if (bms_is_limited_thermistor(input))
			bms_want_input(&core->balance.thermistors, input);
}

/* Each multiplexed one is measured this often, which leaves others at least half of the bus. */
u64 bms_thermistor_round_ns(const struct bms_core *core)
{
	return max(BMS_THERMISTOR_ROUND_NS, 2 * core->scan.fresh_mux_ns);
}

static bool bms_sample_is_usable(const struct bms_input *input)
{
	const struct bms_core *core = input->string->core;
	const struct bms_sample *sample = &input->published;
	u64 due_ns = bms_is_muxed(input) ? bms_thermistor_round_ns(core) : core->scan.fresh_ns;

	return !(sample->faults & BMS_FAULTS_NO_VALUE) &&
	       ktime_to_ns(ktime_sub(ktime_get(), sample->time)) < due_ns + BMS_OVERDUE_NS;
}

struct bms_thermistor_check bms_check_thermistors(const struct bms_core *core)
{
	struct bms_thermistor_check check = { };
	const struct bms_input *input;

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++) {
		if (!bms_is_limited_thermistor(input))
			continue;

		/* No value is no proof of a cool board: a very hot sensor reads as a short. */
		if (!bms_sample_is_usable(input))
			check.unknown |= BIT(input->chip);
		else if (input->published.faults & BMS_FAULT_OVERTEMP ||
			 bms_is_hotter(input, bms_pack_limit_mc(core)))
			check.hot |= BIT(input->chip);
	}

	return check;
}

/* 0 if the latest samples allow a cell to be discharged, else an errno and the reason */
int bms_check_rules(const struct bms_input *cell, const struct bms_thermistor_check *thermistors,
		    const char **reason)
{
	const struct bms_core *core = cell->string->core;
	const struct bms_input *die = core->balance.die[cell->chip];

	*reason = "it cannot be measured";
	if (!bms_sample_is_usable(cell) || (die && !bms_sample_is_usable(die)))
		return -EIO;

	*reason = "it is under the floor";
	if (bms_code_to_micro(bms_input_scale(cell), cell->published.code) < core->chain.floor_uv)
		return -ERANGE;

	*reason = "its chip is too hot";
	if (cell->published.faults & BMS_FAULT_THERMAL_SHUTDOWN ||
	    (die && bms_is_hotter(die, core->balance.max_die_mc)))
		return -ERANGE;

	*reason = "a thermistor of its chip is over its limit";
	if (thermistors->hot & BIT(cell->chip))
		return -ERANGE;

	*reason = "a thermistor of its chip has a limit but no value";

	return thermistors->unknown & BIT(cell->chip) ? -EIO : 0;
}

/* Measure the stale ones on @chips, all in one go, since a multiplexer step serves every chip. */
static void bms_refresh_thermistors(struct bms_core *core, u32 chips)
{
	const struct bms_input *input;
	struct bms_want stale = { };

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++)
		if (chips & BIT(input->chip) && bms_is_limited_thermistor(input) &&
		    !bms_is_fresh(input))
			bms_want_input(&stale, input);

	if (bms_want_any(&stale))
		bms_measure(core, &stale, U64_MAX, true);
}

/* Measure what the rules need, and apply them to each of @cells. */
int bms_check_request(struct bms_string *string, const unsigned long *cells)
{
	struct bms_thermistor_check thermistors;
	struct bms_core *core = string->core;
	u32 idle_chips = 0;
	const char *reason;
	unsigned int i;
	int ret;

	/* A chip that is discharging has its thermistors watched, so a renewal costs no round. */
	for_each_set_bit(i, cells, string->num_cells)
		if (!core->balance.wanted[string->inputs[i].chip])
			idle_chips |= BIT(string->inputs[i].chip);
	bms_refresh_thermistors(core, idle_chips);
	thermistors = bms_check_thermistors(core);

	for_each_set_bit(i, cells, string->num_cells) {
		struct bms_input *cell = &string->inputs[i];
		struct bms_input *die = core->balance.die[cell->chip];

		if ((die && !bms_refresh_locked(die)) || !bms_refresh_locked(cell))
			return -EIO;

		ret = bms_check_rules(cell, &thermistors, &reason);
		if (ret) {
			dev_warn_ratelimited(core->chain.dev, "chip %u: cannot balance cell %u: %s\n",
					     cell->chip, cell->index + 1, reason);
			return ret;
		}
	}

	return 0;
}
