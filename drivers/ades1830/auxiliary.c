// SPDX-License-Identifier: GPL-2.0-only
/* A round of the ADES1830's auxiliary converters, which run beside those of the cells */

#include "ades1830.h"

void ades1830_start_round(struct ades1830 *ades)
{
	unsigned int start, slot;

	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_queue_command(&ades->link, ADES1830_CLRAUX);
	start = isospi_queue_command(&ades->link, ADES1830_ADAX);
	ades1830_choose_pin(ades, ades1830_used_pins(ades));
	isospi_queue_command(&ades->link, ADES1830_ADAX2 | (ades->pin_check.pin + 1));
	ades1830_send(ades);

	ades->round.running = true;
	ades->round.judged = false;
	ades->round.earliest_start = isospi_frame_earliest(&ades->link, start);
	for (slot = 0; slot < ADES1830_SLOTS; slot++)
		ades->round.started[slot] = ades->round.earliest_start;
	ades->round.end = ktime_add_us(isospi_frame_latest(&ades->link, start),
				       ADES1830_AUX_CHANNELS * ADES1830_C_US);
	ades->round.doubted = isospi_stalled(&ades->link, start) ? U32_MAX : 0;
	ades->round.confirmed = 0;
	ades->round.restarted = false;
}

bool ades1830_round_is_awaited(const struct ades1830 *ades)
{
	return ades->round.running &&
	       ktime_ms_delta(ktime_get(), ades->round.end) <= ADES1830_LEISURE_MS;
}

/* A round for the supplies' sake. If it replaces a stream's, the stream gets this one. */
void ades1830_start_spare_round(struct ades1830 *ades)
{
	bool awaited = ades1830_round_is_awaited(ades);

	ades1830_start_round(ades);
	ades->round.running = awaited;
}

/* After a test has taken the converter from a round */
void ades1830_replace_round(struct ades1830 *ades)
{
	ades->round.judged = true;
	if (ades->round.running)
		ades1830_start_round(ades);
}

/* Returns the chips that answered and are configured. */
static u32 ades1830_fetch_round(struct ades1830 *ades, u32 slots, u32 checked)
{
	unsigned int status, first, second;
	u32 good;

	if (ades->may_be_frozen)
		isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	status = ades1830_queue_read(ades, ADES1830_RDSTATC);
	first = ades1830_queue_set(ades, ADES1830_AUX, slots | checked);
	second = ades1830_queue_set(ades, ADES1830_AUX2, checked);
	ades1830_send(ades);

	good = ades1830_take_status(ades, status);
	/* From here on, a wrong counter means a reset. */
	ades->round.confirmed = 0;
	ades1830_take_set(ades, ADES1830_AUX, slots | checked, first);
	ades1830_take_set(ades, ADES1830_AUX2, checked, second);

	return good;
}

/* Wait for the round and fetch @slots of it into ades->results[ADES1830_AUX]. */
void ades1830_finish_round(struct ades1830 *ades, u32 slots)
{
	struct ades1830_results *results = &ades->results[ADES1830_AUX];
	u32 checked = 0, good;

	if (!ades->chain->muxed_pins)
		checked = ades1830_used_pins(ades) & BIT(ades->pin_check.pin);

	isospi_sleep_until(&ades->link, ades->round.end);
	good = ades1830_fetch_round(ades, slots, checked);
	/* Results stay in their registers, and a new round takes far longer than a second read. */
	if (ades1830_working_chips(ades) & ~(good & ades1830_all_valid(results, slots)))
		good = ades1830_fetch_round(ades, slots, checked);

	ades->round.missed = ~good | ades->round.doubted;
	ades1830_distrust(results, ades->round.missed);
	ades->round.running = false;
	if (checked)
		ades1830_compare_pin(ades);
}

static bool ades1830_yield(struct ades1830 *ades)
{
	return isospi_yield(&ades->test, ADES1830_YIELD_US * NSEC_PER_USEC);
}

void ades1830_yield_until(struct ades1830 *ades, ktime_t time)
{
	while (ades1830_yield(ades) && ktime_before(ktime_get(), time))
		ades1830_wait_us(ades, ADES1830_YIELD_US);
}

/*
 * Before a test takes the converter: let a stream fetch the round that it has begun,
 * or its samples would grow old. A round still running afterwards is a stream's next.
 */
void ades1830_yield_to_round(struct ades1830 *ades)
{
	ktime_t abandoned = ktime_add_ms(ades->round.end, ADES1830_LEISURE_MS);
	ktime_t started = ades->round.earliest_start;

	while (ades->round.running && ades1830_yield(ades) &&
	       ades->round.earliest_start == started) {
		if (ktime_after(ktime_get(), abandoned))
			ades->round.running = false;
		else
			ades1830_wait_us(ades, ADES1830_YIELD_US);
	}
}

/* For a test that needs a round: start one or share a stream's, and yield until it nearly ends. */
void ades1830_yield_during_round(struct ades1830 *ades)
{
	ades1830_yield_to_round(ades);
	if (!ades1830_yield(ades))
		return;

	if (!ades->round.running)
		ades1830_start_spare_round(ades);

	ades1830_yield_until(ades, ktime_sub_us(ades->round.end, ADES1830_ROUND_REST_US));
}
