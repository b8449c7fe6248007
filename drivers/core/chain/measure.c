// SPDX-License-Identifier: GPL-2.0-only
/* Carrying out a pass with the driver's scans and their retries, and how long that takes */

#include "measure.h"
#include "mux.h"
#include "power.h"
#include "samples.h"
#include "switches.h"

#define BMS_SCAN_ATTEMPTS	3
/* On a long chain, noise may strike another chip in each attempt. */
#define BMS_MOST_ATTEMPTS	6
/* A host that adds more than this to each scan cannot keep the times of the manual. */
#define BMS_SLOW_HOST_NS	(500 * NSEC_PER_MSEC)

/* One call of &bms_ops.scan */
struct bms_scan {
	struct bms_set inputs;
	struct bms_request request;
	unsigned int kind;
	u32 answered;	/* chips, in the attempt before */
	u32 bent;	/* chips on which a switch may have been closed */
};

/* Take one scan's worth out of @left. */
static void bms_next_scan(struct bms_monitor *mon, struct bms_set *left, u64 period_ns,
			  struct bms_scan *scan)
{
	struct bms_request *request = &scan->request;
	u32 *mask = scan->inputs.mask;

	*scan = (struct bms_scan){ .inputs = *left, .request.period_ns = period_ns };
	mask[BMS_STEPS] &= -mask[BMS_STEPS];
	request->complete = period_ns == U64_MAX;
	request->paused = mask[BMS_CELLS] && bms_needs_pause(mon);

	/* Cells must be read with the switches open, and feedback with them closed. */
	if (request->paused) {
		mask[BMS_PINS] &= ~mon->pack->feedback.mask[BMS_PINS];
		mask[BMS_STEPS] &= ~mon->pack->feedback.mask[BMS_STEPS];
	}
	bms_set_remove(left, &scan->inputs);

	memcpy(request->mask, mask, sizeof(request->mask));
	bms_mux_request(mon->pack, ffs(mask[BMS_STEPS]) - 1, request);
	scan->kind = (mask[BMS_CELLS] ? BMS_HAS_CELLS : 0) |
		     (mask[BMS_PINS] | mask[BMS_EXTRAS] ? BMS_HAS_OTHERS : 0) |
		     (mask[BMS_STEPS] ? BMS_HAS_STEP : 0) | (request->complete ? 0 : BMS_IS_PACED);
}

static u64 bms_wire_ns(struct bms_monitor *mon, const struct bms_scan *scan)
{
	return mon->chain.info->ops->scan_time_ns(&mon->chain, &scan->request);
}

static u64 bms_host_ns(const struct bms_monitor *mon, unsigned int kind)
{
	return bms_duration_ns(&mon->measurer->host_time[kind]);
}

/* How long @inputs take on this host, in a stream with that period; U64_MAX for none */
u64 bms_cost_ns(struct bms_monitor *mon, const struct bms_set *inputs, u64 period_ns)
{
	struct bms_set left = *inputs;
	struct bms_scan scan;
	u64 ns = 0;

	while (bms_set_any(&left)) {
		bms_next_scan(mon, &left, period_ns, &scan);
		ns += bms_wire_ns(mon, &scan) + bms_host_ns(mon, scan.kind);
		if (scan.request.paused)
			ns += bms_duration_ns(&mon->switchboard->write_time) +
			      mon->pack->settle_us * NSEC_PER_USEC;
	}

	return ns;
}

/* A sample is fresh for as long as measuring all of its kind takes, and an eighth more. */
static void bms_update_freshness(struct bms_monitor *mon)
{
	struct bms_measurer *measurer = mon->measurer;
	u32 steps = mon->pack->everything.mask[BMS_STEPS];
	u64 host_ns = 0, direct_ns, round_ns;
	unsigned int kind;

	for (kind = 0; kind < BMS_IS_PACED; kind++)
		host_ns = max(host_ns, bms_duration_ns(&measurer->host_age[kind]));

	if (host_ns > BMS_SLOW_HOST_NS && !measurer->told_slow)
		dev_warn(mon->chain.dev, "the host is too slow: it adds %llu ms to a scan\n",
			 div_u64(host_ns, NSEC_PER_MSEC));
	measurer->told_slow |= host_ns > BMS_SLOW_HOST_NS;
	host_ns = min_t(u64, host_ns, BMS_SLOW_HOST_NS);

	direct_ns = measurer->direct_ns + host_ns;
	round_ns = measurer->round_ns + host_ns + hweight32(steps) * bms_host_ns(mon, BMS_HAS_STEP);
	bms_set_freshness(mon, max_t(u64, direct_ns + direct_ns / 8, BMS_FRESH_NS),
			  max_t(u64, round_ns + round_ns / 8, BMS_FRESH_NS));
}

static u64 bms_total_wire_ns(struct bms_monitor *mon, struct bms_set left)
{
	struct bms_scan scan;
	u64 ns = 0;

	while (bms_set_any(&left)) {
		bms_next_scan(mon, &left, U64_MAX, &scan);
		ns += bms_wire_ns(mon, &scan);
	}

	return ns;
}

/* After a setting has changed */
void bms_update_wire_times(struct bms_monitor *mon)
{
	struct bms_measurer *measurer = mon->measurer;
	struct bms_set inputs = mon->pack->everything;

	measurer->round_ns = bms_total_wire_ns(mon, inputs);
	inputs.mask[BMS_STEPS] = 0;
	measurer->direct_ns = bms_total_wire_ns(mon, inputs);
	measurer->cells_ns = bms_total_wire_ns(mon, (struct bms_set){ { inputs.mask[BMS_CELLS] } });
	bms_update_freshness(mon);
}

static u32 bms_prepare(struct bms_monitor *mon, struct bms_scan *scan, u64 wire_ns)
{
	u32 chips = scan->request.complete ? U32_MAX : mon->power->responding | scan->answered;

	/* A pause is a write too. */
	if (!scan->request.mask[BMS_CELLS] || !bms_needs_pause(mon))
		bms_confirm_switches(mon, chips);

	return bms_prepare_switches(mon, &scan->request, wire_ns + bms_host_ns(mon, scan->kind));
}

/*
 * For a driver that measures cells outside a scan: pauses discharge, under the
 * same rules, until bms_cells_converted(). Returns the chips that are known to obey.
 */
u32 bms_hold_discharge(struct bms_chain *chain)
{
	struct bms_monitor *mon = to_bms_monitor(chain);
	struct bms_set cells = { .mask[BMS_CELLS] = mon->pack->everything.mask[BMS_CELLS] };
	struct bms_scan scan;

	bms_next_scan(mon, &cells, U64_MAX, &scan);

	return ~bms_prepare(mon, &scan, mon->measurer->cells_ns);
}
EXPORT_SYMBOL_NS_GPL(bms_hold_discharge, BMS_NAMESPACE);

static int bms_attempt(struct bms_monitor *mon, struct bms_scan *scan)
{
	struct bms_report *report = &mon->reports->scan;
	ktime_t began, now;
	u64 wire_ns;
	int ret;

	bms_report_open(mon, report, true);
	bms_mux_begin_scan(mon, ffs(scan->inputs.mask[BMS_STEPS]) - 1);

	ret = bms_start(mon, scan->request.complete);
	if (ret)
		return ret;

	wire_ns = bms_wire_ns(mon, scan);
	scan->bent = bms_prepare(mon, scan, wire_ns);
	began = ktime_get();
	ret = mon->chain.info->ops->scan(&mon->chain, &scan->request);
	bms_cells_converted(&mon->chain);
	if (ret || !report->answered)
		return ret ?: -EIO;

	now = ktime_get();
	bms_duration_add(&mon->measurer->host_time[scan->kind], now - began - wire_ns);
	bms_duration_add(&mon->measurer->host_age[scan->kind],
			 now - (report->oldest ?: now) - wire_ns);

	return 0;
}

/* Whether the last attempt was to deliver this input */
static bool bms_is_due(const struct bms_monitor *mon, const struct bms_scan *scan,
		       const struct bms_input *input)
{
	return bms_set_has(&scan->inputs, input) &&
	       !(mon->reports->scan.pending[input->bank] & BIT(input->index));
}

/* The chips that have delivered all that was due */
static u32 bms_complete_chips(struct bms_monitor *mon, const struct bms_scan *scan)
{
	u32 chips = mon->reports->scan.answered & ~scan->bent;
	const struct bms_reading *reading;
	const struct bms_input *input;

	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		if (!bms_is_due(mon, scan, input))
			continue;

		reading = bms_reading(mon, &mon->reports->scan, input);
		if (reading->faults & BMS_FAULT_NO_DATA ||
		    (!reading->time && !(reading->faults & BMS_FAULTS_NO_VALUE)))
			chips &= ~BIT(input->chip);
	}

	return chips;
}

/* The chips on which a multiplexer has not followed, though it did the last time */
static u32 bms_missed_steps(const struct bms_monitor *mon, const struct bms_scan *scan)
{
	const struct bms_input *input;
	u32 chips = 0;

	if (!scan->inputs.mask[BMS_STEPS])
		return 0;

	for (input = mon->pack->inputs; input < mon->pack->end; input++)
		if (bms_is_muxed(input) && bms_is_due(mon, scan, input) &&
		    !bms_mux_selected(mon, input) &&
		    !(bms_state(mon, input)->sample.faults & BMS_FAULT_MUX))
			chips |= BIT(input->chip);

	return chips;
}

/* A slow input may not be ready again for a retry, so before one it is published if it can be. */
static void bms_publish_scan(struct bms_monitor *mon, const struct bms_scan *scan, bool last)
{
	const struct bms_input *input;
	struct bms_reading reading;

	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		if (!bms_is_due(mon, scan, input))
			continue;

		reading = *bms_reading(mon, &mon->reports->scan, input);
		if (input->bank == BMS_CELLS && scan->bent & BIT(input->chip))
			reading.faults |= BMS_FAULT_NO_DATA;
		if (reading.time && bms_is_muxed(input) && !bms_mux_selected(mon, input))
			reading.faults |= BMS_FAULT_MUX;
		if (last || (reading.time && input->bank != BMS_CELLS && !bms_is_muxed(input)))
			bms_publish(mon, input, reading);
	}
}

/* One scan, repeated if that may help */
static int bms_scan(struct bms_monitor *mon, struct bms_scan *scan)
{
	const struct bms_report *report = &mon->reports->scan;
	struct bms_scan everything = { .inputs = mon->pack->everything };
	ktime_t overdue = ktime_add_ns(ktime_get(), 2 * mon->samples->fresh_ns[false]);
	bool urgent = scan->request.complete;
	u32 complete, worth_retrying, unfailed = mon->power->healthy;
	unsigned int attempt;
	int ret;

	for (attempt = 1; ; attempt++) {
		ret = bms_attempt(mon, scan);
		complete = bms_complete_chips(mon, scan);
		scan->answered = report->answered;
		bms_note_answers(mon, report->answered);
		if (ret == -ERESTART) {
			bms_reset(mon);
			ret = -EIO;
			if (urgent && attempt < BMS_SCAN_ATTEMPTS) {
				/* The restart may take long, and listeners must not wait for it. */
				bms_publish_scan(mon, &everything, true);
				bms_tell_listeners(mon);
				continue;
			}
		}
		/* Only the last attempt counts, so a chip's first failure must not be in that. */
		if (attempt >= (unfailed & ~complete ? BMS_MOST_ATTEMPTS : BMS_SCAN_ATTEMPTS) ||
		    !mon->chain.awake)
			break;
		unfailed &= complete;

		/* Chips that had failed already, and still do, are not worth the others' time. */
		worth_retrying = mon->power->healthy | (report->answered & ~mon->power->responding);
		worth_retrying &= ~complete | bms_missed_steps(mon, scan);
		if (ret == -EAGAIN ? !bms_repair(mon, urgent) : !worth_retrying)
			break;

		/* Nor must they wait for retries of a scan that has taken long to fail. */
		bms_publish_scan(mon, scan, ktime_get() > overdue);
		bms_tell_listeners(mon);
	}

	/* If the chain is down, no input has a value, and no other scan need try. */
	if (!mon->chain.awake)
		scan->inputs = mon->pack->everything;
	bms_publish_scan(mon, scan, true);
	bms_note_scan(mon, ret, report->answered, complete);

	return ret;
}

/* Publish a pass's samples, good or bad; returns 0 or the error of the chain as a whole. */
int bms_measure(struct bms_monitor *mon, const struct bms_pass *pass, struct bms_set *measured)
{
	struct bms_set left = pass->inputs;
	struct bms_scan scan;
	unsigned int bank;
	int ret = 0;

	*measured = (struct bms_set){ };
	while (bms_set_any(&left)) {
		bms_next_scan(mon, &left, pass->period_ns, &scan);
		scan.request.complete = pass->complete;
		ret = bms_scan(mon, &scan);
		bms_set_remove(&left, &scan.inputs);

		for (bank = 0; bank < BMS_BANKS; bank++)
			scan.inputs.mask[bank] &= ~mon->reports->scan.pending[bank];
		bms_set_merge(measured, &scan.inputs);
	}

	WRITE_ONCE(mon->measurer->scans, mon->measurer->scans + 1);
	bms_update_freshness(mon);

	return ret;
}
