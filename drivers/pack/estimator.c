// SPDX-License-Identifier: GPL-2.0-only
/*
 * The state of charge of the weakest cell: from its voltage at rest, and by
 * counting charge from one rest to the next. See Documentation/battery.md.
 */

#include <linux/math64.h>
#include <linux/minmax.h>

#include "../core/bms.h"
#include "estimator.h"

#define BMS_SOC_PERCENT		100
#define BMS_SOC_FULL		(100 * BMS_SOC_PERCENT)
#define BMS_MS_PER_HOUR		3600000LL

/* At rest, the current stays under C/100 for so long, and the voltage has settled. */
#define BMS_REST_HOURS		100
#define BMS_REST_MS		(5 * 60 * 1000)
#define BMS_SETTLED_UV		2000

/* The curve is too flat where the error of a rested voltage is worth more than 3 points. */
#define BMS_OCV_ERROR_UV	5000
#define BMS_MAX_SOC_ERROR	(3 * BMS_SOC_PERCENT)

/* For all gaps between two rests together. At 10 C, under 1 point can flow in that time. */
#define BMS_MAX_GAP_MS		3000
/* A shorter dip under a cell's limit must not make UPower power the host off. */
#define BMS_DEPLETED_MS		250
/* The sensor's errors add up until the next rest. */
#define BMS_MAX_CYCLES		10
/* Over less than this, the error of the two voltages would outweigh that of the count. */
#define BMS_LEARNING_SOC	(40 * BMS_SOC_PERCENT)

static const struct bms_ocv_table *bms_nearest_table(const struct bms_cell_model *model,
						     s32 celsius)
{
	const struct bms_ocv_table *table, *nearest = model->tables;

	for (table = nearest; table < model->tables + model->num_tables; table++)
		if (abs(table->celsius - celsius) < abs(nearest->celsius - celsius))
			nearest = table;

	return nearest;
}

static s32 bms_ocv_to_soc(const struct bms_ocv_table *table, s64 uv)
{
	const struct bms_ocv_point *high = table->points, *low;

	if (uv >= high->uv)
		return BMS_SOC_FULL;

	for (low = high + 1; low < table->points + table->count; high = low++)
		if (uv >= low->uv)
			return low->percent * BMS_SOC_PERCENT +
			       div_u64((uv - low->uv) * (high->percent - low->percent) *
				       BMS_SOC_PERCENT, high->uv - low->uv);

	return 0;
}

static bool bms_is_idle(const struct bms_estimator *estimator, const struct bms_observation *pack)
{
	s64 rest_ua = estimator->model->design_uah / BMS_REST_HOURS;

	return pack->has_cells && abs((s64)pack->ua) <= rest_ua;
}

static s32 bms_drift_uv(const struct bms_observation *before, const struct bms_observation *now)
{
	return abs(now->weakest_uv - before->weakest_uv);
}

/* A stored pack may sleep between its rounds, if nothing has changed when it wakes. */
static s64 bms_unseen_ms(const struct bms_estimator *estimator, const struct bms_observation *now)
{
	const struct bms_observation *last = &estimator->last;
	bool unchanged = bms_is_idle(estimator, last) && bms_is_idle(estimator, now) &&
			 bms_drift_uv(last, now) <= BMS_SETTLED_UV;

	return max_t(s64, now->ms - last->ms - (unchanged ? estimator->period_ms : 0), 0);
}

static void bms_count(struct bms_estimator *estimator, const struct bms_observation *now)
{
	s64 charge = ((s64)estimator->last.ua + now->ua) * (now->ms - estimator->last.ms) / 2;

	estimator->counted += charge;
	estimator->throughput += abs(charge);
	if (estimator->throughput > 2 * BMS_MAX_CYCLES * BMS_MS_PER_HOUR * estimator->full_uah)
		estimator->counting = false;
}

/* From one deep charge or discharge between two rests, if the result could be this cell's */
static void bms_learn_capacity(struct bms_estimator *estimator, s32 soc)
{
	s64 design_uah = estimator->model->design_uah, full_uah;
	s32 change = soc - estimator->rest_soc;

	if (abs(change) < BMS_LEARNING_SOC || estimator->throughput > 2 * abs(estimator->counted))
		return;

	full_uah = div_s64(estimator->counted, change * (BMS_MS_PER_HOUR / BMS_SOC_FULL));
	if (2 * full_uah >= design_uah && 4 * full_uah <= 5 * design_uah)
		estimator->full_uah = full_uah;
}

static void bms_take_rested_voltage(struct bms_estimator *estimator,
				    const struct bms_observation *now)
{
	const struct bms_ocv_table *table = bms_nearest_table(estimator->model, now->celsius);
	s32 soc = bms_ocv_to_soc(table, now->weakest_uv);

	if (bms_ocv_to_soc(table, now->weakest_uv + BMS_OCV_ERROR_UV) - soc > BMS_MAX_SOC_ERROR ||
	    soc - bms_ocv_to_soc(table, now->weakest_uv - BMS_OCV_ERROR_UV) > BMS_MAX_SOC_ERROR)
		return;

	if (estimator->counting && estimator->may_learn)
		bms_learn_capacity(estimator, soc);
	estimator->counting = true;
	estimator->may_learn = true;
	estimator->missed_ms = 0;
	estimator->rest_soc = soc;
	estimator->counted = 0;
	estimator->throughput = 0;
}

/* Whatever the count says, no more can be drawn. */
static void bms_take_as_empty(struct bms_estimator *estimator)
{
	estimator->may_learn = false;
	estimator->rest_soc = 0;
	estimator->counted = 0;
}

void bms_estimator_init(struct bms_estimator *estimator, const struct bms_cell_model *model,
			u32 period_ms)
{
	*estimator = (struct bms_estimator){
		.model = model,
		.period_ms = period_ms,
		.full_uah = model->design_uah,
	};
}
EXPORT_SYMBOL_IF_KUNIT(bms_estimator_init);

/* Only for a time at which the current is known */
void bms_estimator_observe(struct bms_estimator *estimator, const struct bms_observation *now)
{
	struct bms_observation *began = &estimator->rest_began;
	s64 unseen_ms = bms_unseen_ms(estimator, now);
	bool gap = unseen_ms > BMS_MAX_GAP_MS;

	if (estimator->interrupted)
		estimator->missed_ms += unseen_ms;
	estimator->interrupted = false;
	if (gap || estimator->missed_ms > BMS_MAX_GAP_MS)
		estimator->counting = false;
	if (estimator->counting)
		bms_count(estimator, now);
	if (!estimator->last.depleted)
		estimator->depleted_ms = now->ms;
	estimator->last = *now;

	/* A rest starts anew at a step in the voltage, but not at every peak of its noise. */
	if (gap || !bms_is_idle(estimator, began) || !bms_is_idle(estimator, now) ||
	    bms_drift_uv(began, now) > BMS_OCV_ERROR_UV) {
		*began = *now;
	} else if (now->ms - began->ms >= BMS_REST_MS) {
		if (bms_drift_uv(began, now) <= BMS_SETTLED_UV)
			bms_take_rested_voltage(estimator, now);
		*began = *now;
	}

	if (now->depleted && now->ms - estimator->depleted_ms >= BMS_DEPLETED_MS)
		bms_take_as_empty(estimator);
}
EXPORT_SYMBOL_IF_KUNIT(bms_estimator_observe);

/* The current has no value. If it is @railed, any charge may flow in any time. */
void bms_estimator_miss(struct bms_estimator *estimator, bool railed)
{
	estimator->interrupted = true;
	estimator->may_learn = false;
	if (railed) {
		estimator->counting = false;
		estimator->rest_began.has_cells = false;
	}
}
EXPORT_SYMBOL_IF_KUNIT(bms_estimator_miss);

/* Returns false if there is no basis for an estimate. */
bool bms_estimator_read(const struct bms_estimator *estimator, s64 now_ms,
			struct bms_estimate *estimate)
{
	s64 full_uah = estimator->full_uah, uah;

	if (!estimator->counting ||
	    now_ms - estimator->last.ms > BMS_MAX_GAP_MS + estimator->period_ms)
		return false;

	uah = div_s64(full_uah * estimator->rest_soc, BMS_SOC_FULL) +
	      div_s64(estimator->counted, BMS_MS_PER_HOUR);
	estimate->full_uah = full_uah;
	estimate->now_uah = clamp_t(s64, uah, 0, full_uah);
	estimate->percent = DIV_ROUND_CLOSEST_ULL(100ULL * estimate->now_uah, estimate->full_uah);

	return true;
}
EXPORT_SYMBOL_IF_KUNIT(bms_estimator_read);
