// SPDX-License-Identifier: GPL-2.0-only
/* Running a driver's tests. A finding stands until the same test passes on that chip. */

#include "client.h"
#include "diagnose.h"
#include "power.h"
#include "queue.h"
#include "samples.h"
#include "switches.h"

/* With an enabled event, a discharge or a supervisor, a broken wire is found within this time. */
#define BMS_WIRE_BOUND_MS	10000
#define BMS_WIRE_PERIOD_MS	8000
/* A discharge may start on a test that ended this long ago. */
#define BMS_WIRE_RECENT_MS	1000
#define BMS_RETRY_FINDING_MS	10000
#define BMS_TEST_ATTEMPTS	2

int bms_tests_start(struct bms_monitor *mon)
{
	bms_schedule_add(mon->schedule, &mon->tests->piece, BMS_TEST);
	mon->tests->suspected = devm_kcalloc(mon->chain.dev, mon->pack->num_inputs, sizeof(u32),
					     GFP_KERNEL);

	return mon->tests->suspected ? 0 : -ENOMEM;
}

/* Between two pieces of a test, the next of which takes @next_ns on the wire */
void bms_test_pauses(struct bms_monitor *mon, u64 next_ns)
{
	struct bms_tests *tests = mon->tests;

	if (tests->piece_ns)
		bms_duration_add(&tests->host_time,
				 ktime_get() - tests->piece_began - tests->piece_ns);
	tests->piece_ns = next_ns;
	tests->piece.cost_ns = next_ns + bms_duration_ns(&tests->host_time) ?: 1;
	if (tests->test == BMS_TEST_OPEN_WIRE)
		tests->longest_wire_piece_ns = max(tests->longest_wire_piece_ns, next_ns);
}

void bms_test_goes_on(struct bms_monitor *mon)
{
	bms_report_open(mon, &mon->reports->test, false);
	bms_sleep_until(ktime_add_us(mon->switchboard->written, mon->pack->settle_us));
	mon->tests->piece_began = ktime_get();
}

/* Returns the chips on which the driver's test has run to the end. */
static u32 bms_attempt_test(struct bms_monitor *mon, enum bms_test test)
{
	struct bms_chain *chain = &mon->chain;
	u32 tested;

	if (bms_start(mon, true))
		return 0;

	tested = chain->info->pauses_itself ? U32_MAX : ~bms_chips_in(mon, BMS_IN_DOUBT);
	bms_take_disturbed(mon);
	bms_report_open(mon, &mon->reports->test, true);
	mon->tests->piece_ns = 0;
	bms_test_goes_on(mon);
	tested &= chain->info->ops->diagnose(chain, test);
	tested &= ~bms_take_disturbed(mon);

	/* A chip that could not be tested may have reset unnoticed meanwhile. */
	bms_end_discharges(mon, ~tested);

	return tested & bms_all_chips(chain);
}

/* Of @chips, those on which the test has found a fault that does not stand yet */
static u32 bms_suspect(struct bms_monitor *mon, enum bms_test test, u32 chips)
{
	const struct bms_input *input;
	u32 suspects = 0, found;

	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		if (!(chips & BIT(input->chip)))
			continue;

		found = bms_reading(mon, &mon->reports->test, input)->faults;
		mon->tests->suspected[input->id] = found;
		if (found & ~bms_state(mon, input)->faults[test])
			suspects |= BIT(input->chip);
	}

	return suspects;
}

/* On @chips, what was both suspected and found replaces the test's earlier findings. */
static void bms_take_findings(struct bms_monitor *mon, enum bms_test test, u32 chips)
{
	const struct bms_report *report = &mon->reports->test;
	const struct bms_input *input;
	u32 found, with_findings = 0, without_values = 0;
	unsigned int chip;

	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		if (!(chips & BIT(input->chip)))
			continue;

		found = bms_reading(mon, report, input)->faults &
			(mon->tests->suspected[input->id] | bms_state(mon, input)->faults[test]);
		bms_set_faults(mon, input, test, found);
		if (found)
			with_findings |= BIT(input->chip);
		if (found & BMS_FAULTS_NO_VALUE)
			without_values |= BIT(input->chip);
	}
	mon->tests->failing[test] = (mon->tests->failing[test] & ~chips) | without_values;

	bms_for_each_chip(chip, &mon->chain, test == BMS_TEST_OPEN_WIRE ? chips : 0)
		WRITE_ONCE(mon->tests->open_wires[chip],
			   with_findings & BIT(chip) ? report->open_wires[chip] : 0);
	bms_tell_listeners(mon);
}

/* Run one of the tests that are wanted. Scans go on inside, through bms_yield(). */
void bms_run_test(struct bms_monitor *mon)
{
	struct bms_tests *tests = mon->tests;
	u32 left = bms_all_chips(&mon->chain), suspects = 0, tested, new;
	enum bms_test test = __ffs(tests->wanted);
	unsigned int failures = 0;
	ktime_t began = ktime_get();

	tests->running = true;
	tests->test = test;
	if (test == BMS_TEST_OPEN_WIRE)
		tests->longest_wire_piece_ns = 0;
	bms_hold_switches_open(mon, true);

	while (left & suspects || (left && failures < BMS_TEST_ATTEMPTS)) {
		/* A chip that has failed may be back, but without its configuration. */
		if (failures || left & ~mon->power->healthy)
			bms_repair(mon, true);

		tested = bms_attempt_test(mon, test) & left;
		new = bms_suspect(mon, test, tested & ~suspects);
		/* A moving load can fool the wire test once. A self-test uses up latched flags. */
		if (test != BMS_TEST_OPEN_WIRE)
			new = 0;
		bms_take_findings(mon, test, tested & ~new);

		failures += tested != left;
		suspects = failures < BMS_TEST_ATTEMPTS ? suspects | new : new;
		left &= ~tested | new;
	}

	tests->runs[test] = (struct bms_test_run){ began, ktime_get(), ~left };
	tests->wanted &= ~BIT(test);
	tests->running = false;
}

/* A finding that takes values away is tried again, but only after a use of the chain. */
static void bms_retry_findings(struct bms_monitor *mon)
{
	struct bms_tests *tests = mon->tests;
	enum bms_test test;

	for (test = 0; test < BMS_TESTS; test++)
		if (tests->failing[test] &&
		    ktime_ms_delta(mon->schedule->last.start, tests->runs[test].ended) >=
		    BMS_RETRY_FINDING_MS)
			tests->wanted |= BIT(test);
}

/* Returns when the wires are next due for a test. */
ktime_t bms_tests_work(struct bms_monitor *mon, ktime_t now)
{
	struct bms_tests *tests = mon->tests;
	const struct bms_test_run *last = &tests->runs[BMS_TEST_OPEN_WIRE];
	s64 took_ms = ktime_ms_delta(last->ended, last->began);
	bool wakes = bms_set_any(&mon->samples->events.inputs) || bms_discharging_chips(mon);
	ktime_t due = KTIME_MAX;

	if (tests->running)
		return KTIME_MAX;

	/* A finding takes two runs. Discharges wait for a run, so they get as long between. */
	if (mon->chain.info->tests & BIT(BMS_TEST_OPEN_WIRE) &&
	    (wakes || !list_empty(&mon->clients->list)))
		due = !last->began ? now :
		      ktime_add_ms(last->began, max(min_t(s64, BMS_WIRE_BOUND_MS - 3 * took_ms,
							  BMS_WIRE_PERIOD_MS), 2 * took_ms));
	/* A supervisor's test follows one of its passes, since the chain may sleep between them. */
	if (!wakes && mon->schedule->last.start < due)
		due = KTIME_MAX;
	if (now >= due)
		tests->wanted |= BIT(BMS_TEST_OPEN_WIRE);
	bms_retry_findings(mon);
	tests->piece.cost_ns = !!tests->wanted;

	return tests->wanted ? KTIME_MAX : due;
}

struct bms_test_request {
	enum bms_test test;
	u32 chips;
	ktime_t asked;
	unsigned int recent_ms;
};

static int bms_await_test(struct bms_monitor *mon, void *data)
{
	const struct bms_test_request *request = data;
	const struct bms_test_run *run = &mon->tests->runs[request->test];
	bool tested = !(request->chips & ~run->tested);

	if (run->began >= request->asked)
		return tested ? 0 : -EIO;
	if (request->recent_ms && tested &&
	    ktime_add_ms(run->ended, request->recent_ms) >= request->asked)
		return 0;
	if (!mon->power->running)
		return -EBUSY;

	mon->tests->wanted |= BIT(request->test);

	return -EINPROGRESS;
}

/* Run a test; returns 0 if it ran on all of @chips, whatever it found. */
int bms_diagnose(struct bms_monitor *mon, enum bms_test test, u32 chips)
{
	return bms_run(mon, bms_await_test, &(struct bms_test_request){ test, chips, ktime_get() });
}

/* Likewise before a discharge, where the part can test its wires and has not just done so */
int bms_check_wires(struct bms_monitor *mon, u32 chips)
{
	struct bms_test_request request = {
		BMS_TEST_OPEN_WIRE, chips, ktime_get(), BMS_WIRE_RECENT_MS
	};

	if (!chips || !(mon->chain.info->tests & BIT(BMS_TEST_OPEN_WIRE)))
		return 0;

	return bms_run(mon, bms_await_test, &request);
}
