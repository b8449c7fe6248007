// SPDX-License-Identifier: GPL-2.0-only
/* Other users of the chain beside a stream, which must keep its pace */

#include "soak.h"

#define PERIODS		150

PROMISE(other_users_cost_a_stream_no_scan);
static PROMISE(a_multiplexed_event_costs_a_trigger_no_scan);

void sharing_init(void)
{
	make_promise(&other_users_cost_a_stream_no_scan);
	if (board.mux_steps)
		make_promise(&a_multiplexed_event_costs_a_trigger_no_scan);
}

/* Events, a discharge, and reads of a channel that each have to measure it */
static void share_with_all(void)
{
	double end;

	enable_events(NONE_MUXED);
	balance_for_long(false);
	begin_counting_scans();
	for (end = now_ms() + PERIODS * period_ms(); now_ms() < end; ) {
		check_read(pick_unwatched_channel());
		pause_ms(FRESH_MS + period_ms() * drand48());
	}
	check_scan_count(&other_users_cost_a_stream_no_scan);
	balance_none();
	disable_events();
}

static void share_with_multiplexed_event(void)
{
	check_scans(false);
	blame(&a_multiplexed_event_costs_a_trigger_no_scan, NULL);
	enable_events(ONE_MUXED);
	let_scans_come(PERIODS * period_ms());
	disable_events();
	/* Each thermistor must have had its turn again. */
	pause_ms(2 * board.mux_steps * period_ms());
	check_scans(false);
	blame(NULL, NULL);
}

void share_the_chain(void)
{
	disable_events();
	make_bit_errors(false);
	await_settled();
	share_with_all();
	if (board.mux_steps && leg->pace == TRIGGERED)
		share_with_multiplexed_event();
	make_bit_errors(true);
}
