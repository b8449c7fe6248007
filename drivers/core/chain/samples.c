// SPDX-License-Identifier: GPL-2.0-only
/* Each input's latest sample and its faults, and those who are told when they change */

#include "../rules/discharge.h"
#include "client.h"
#include "queue.h"
#include "samples.h"

#define BMS_EVENT_PERIOD_NS	(100 * NSEC_PER_MSEC)
#define BMS_EVENT_ROUND_NS	(500 * NSEC_PER_MSEC)
/* IIO queues 16 events. A whole chain that loses its values must leave room for a threshold's. */
#define BMS_VALUE_EVENTS	8
#define BMS_READ_ATTEMPTS	3

void bms_samples_init(struct bms_monitor *mon)
{
	struct bms_samples *samples = mon->samples;

	spin_lock_init(&samples->lock);
	INIT_LIST_HEAD(&samples->listeners);
	bms_schedule_add(mon->schedule, &samples->events, BMS_WATCH);
	samples->events.period_ns = BMS_EVENT_PERIOD_NS;
	samples->events.round_ns = BMS_EVENT_ROUND_NS;
}

static void bms_update_sets(struct bms_monitor *mon)
{
	struct bms_samples *samples = mon->samples;
	struct bms_set watched = { }, thermistors = { };
	const struct bms_input *input;

	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		const struct bms_limits *limits = &bms_state(mon, input)->limits;

		if (limits->enabled)
			bms_set_add(&watched, input);
		if (bms_limits_discharge(input, limits))
			bms_set_add(&thermistors, input);
	}
	samples->events.inputs = watched;
	samples->thermistors = thermistors;
}

/* Once the inputs are listed */
int bms_samples_start(struct bms_monitor *mon)
{
	const struct bms_input *input;

	mon->samples->inputs = devm_kcalloc(mon->chain.dev, mon->pack->num_inputs,
					    sizeof(*mon->samples->inputs), GFP_KERNEL);
	if (!mon->samples->inputs)
		return -ENOMEM;

	for (input = mon->pack->inputs; input < mon->pack->end; input++)
		if (bms_has_limits(input))
			bms_limits_init(&mon->samples->inputs[input->id].limits, input);
	bms_update_sets(mon);

	return 0;
}

int bms_add_listener(struct bms_monitor *mon, void *listener)
{
	list_add_tail(&((struct bms_listener *)listener)->node, &mon->samples->listeners);

	return 0;
}

int bms_remove_listener(struct bms_monitor *mon, void *listener)
{
	list_del(&((struct bms_listener *)listener)->node);

	return 0;
}

static void bms_send_event(struct bms_monitor *mon, const struct bms_input *input,
			   enum iio_event_type type, enum iio_event_direction direction,
			   ktime_t time)
{
	struct bms_listener *listener;

	list_for_each_entry(listener, &mon->samples->listeners, node)
		if (listener->string == input->string)
			listener->event(listener, input, type, direction, time);
}

/* One of the chip's own protections has tripped: a magnitude event on that input's channel */
void bms_report_alarm(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		      unsigned int index, enum iio_event_direction direction)
{
	struct bms_monitor *mon = to_bms_monitor(chain);
	const struct bms_input *input;

	for (input = mon->pack->inputs; input < mon->pack->end; input++)
		if (input->chip == chip && input->bank == bank && input->index == index)
			bms_send_event(mon, input, IIO_EV_TYPE_MAG, direction, ktime_get());
}
EXPORT_SYMBOL_NS_GPL(bms_report_alarm, BMS_NAMESPACE);

/* Wake those who poll() one of the driver's attributes. */
void bms_notify(struct bms_chain *chain, const char *attribute)
{
	struct bms_listener *listener;

	list_for_each_entry(listener, &to_bms_monitor(chain)->samples->listeners, node)
		listener->changed(listener, attribute);
}
EXPORT_SYMBOL_NS_GPL(bms_notify, BMS_NAMESPACE);

/* At the end of a pass or a test */
void bms_tell_listeners(struct bms_monitor *mon)
{
	struct bms_samples *samples = mon->samples;
	struct bms_listener *listener;
	unsigned int i;

	list_for_each_entry(listener, &samples->listeners, node)
		if (samples->strings[listener->string].faults_changed)
			listener->changed(listener, "fault_count");

	for (i = 0; i < mon->pack->num_strings; i++) {
		samples->strings[i].faults_changed = false;
		samples->strings[i].value_events = 0;
	}
}

static u32 bms_merged_faults(const struct bms_input_state *state)
{
	unsigned int source;
	u32 faults = 0;

	for (source = 0; source < BMS_FAULT_SOURCES; source++)
		faults |= state->faults[source];

	return faults;
}

/* The one place where an input's sample and faults change */
static void bms_store(struct bms_monitor *mon, const struct bms_input *input,
		      struct bms_sample sample, bool outdated)
{
	struct bms_string_state *string = &mon->samples->strings[input->string];
	struct bms_input_state *state = &mon->samples->inputs[input->id];
	struct bms_client *client;
	bool lost;

	sample.faults = bms_merged_faults(state);
	string->faults_changed |= sample.faults != state->sample.faults;
	string->fault_count += !!sample.faults - !!state->sample.faults;
	scoped_guard(spinlock, &mon->samples->lock) {
		state->sample = sample;
		state->outdated = outdated;
	}

	bms_for_each_client(client, mon)
		bms_tell_client(client, input, sample);

	lost = sample.faults & BMS_FAULTS_NO_VALUE;
	if (state->limits.enabled && lost != state->loss_told &&
	    string->value_events++ < BMS_VALUE_EVENTS)
		bms_send_event(mon, input, IIO_EV_TYPE_CHANGE, IIO_EV_DIR_NONE, ktime_get());
	state->loss_told = lost;
}

/* Replace the faults that a test or feedback has found. */
void bms_set_faults(struct bms_monitor *mon, const struct bms_input *input, unsigned int source,
		    u32 faults)
{
	struct bms_input_state *state = &mon->samples->inputs[input->id];
	/* A sample that was taken while such a fault stood stays bad until it is replaced. */
	u32 ended = state->faults[source] & ~faults & BMS_FAULTS_NO_VALUE;

	if (faults == state->faults[source])
		return;

	state->faults[source] = faults;
	state->faults[BMS_FROM_SCAN] |= ended;
	bms_store(mon, input, state->sample, state->outdated || ended);
}

static u32 bms_convert_thermistor(const struct bms_chain *chain, const struct bms_input *input,
				  s32 *code)
{
	s32 millicelsius = 0;
	u32 faults;

	faults = bms_thermistor_convert(input->wire->thermistor,
					bms_code_to_micro(&chain->info->pin_scale, *code),
					input->wire->supply_uv ?:
					chain->chips[input->chip].divider_uv, &millicelsius);
	*code = DIV_ROUND_CLOSEST(millicelsius, 10);

	return faults;
}

/* Make a reading, or the lack of one, an input's sample. */
void bms_publish(struct bms_monitor *mon, const struct bms_input *input, struct bms_reading reading)
{
	const struct bms_string_state *string = &mon->samples->strings[input->string];
	struct bms_input_state *state = &mon->samples->inputs[input->id];
	struct bms_sample sample = { .code = reading.code, .time = reading.time };
	u32 *faults = &state->faults[BMS_FROM_SCAN];
	u8 events = 0;

	*faults = reading.faults;
	if (!reading.time && !(*faults & BMS_FAULTS_NO_VALUE))
		*faults |= BMS_FAULT_NO_DATA;
	if (!(*faults & BMS_FAULTS_NO_VALUE) && input->wire && input->wire->thermistor) {
		u32 found = bms_convert_thermistor(&mon->chain, input, &sample.code);

		/* The end of a table is like a converter's: it may be beyond a threshold. */
		if (found == BMS_FAULT_OUT_OF_RANGE)
			reading.railed = true;
		else
			*faults |= found;
	}

	if (bms_has_limits(input) && !(bms_merged_faults(state) & BMS_FAULTS_NO_VALUE)) {
		events = bms_limits_compare(&state->limits, sample.code,
					    string->hysteresis[bms_quantity(input)]);
		*faults |= bms_limits_faults(&state->limits, bms_quantity(input));
	}
	if (reading.railed && !(*faults & BMS_FAULTS_NO_VALUE))
		*faults |= BMS_FAULT_OUT_OF_RANGE;
	if (*faults & BMS_FAULTS_NO_VALUE)
		sample.time = ktime_get();

	bms_store(mon, input, sample, false);
	if (events & BIT(BMS_RISING))
		bms_send_event(mon, input, IIO_EV_TYPE_THRESH, IIO_EV_DIR_RISING, reading.time);
	if (events & BIT(BMS_FALLING))
		bms_send_event(mon, input, IIO_EV_TYPE_THRESH, IIO_EV_DIR_FALLING, reading.time);
}

/* For new settings, and for suspend, during which the clock that ages samples stands still */
void bms_forget_samples(struct bms_monitor *mon)
{
	unsigned int i;

	scoped_guard(spinlock, &mon->samples->lock)
		for (i = 0; i < mon->pack->num_inputs; i++)
			mon->samples->inputs[i].sample.time = 0;
}

/* Once a chip is back, its failure is no answer to a read any more. */
void bms_outdate_failures(struct bms_monitor *mon, u32 chips)
{
	const struct bms_input *input;

	for (input = mon->pack->inputs; input < mon->pack->end; input++)
		if (chips & BIT(input->chip) &&
		    bms_state(mon, input)->sample.faults & BMS_FAULT_NO_DATA)
			WRITE_ONCE(mon->samples->inputs[input->id].outdated, true);
}

void bms_set_freshness(struct bms_monitor *mon, u64 direct_ns, u64 muxed_ns)
{
	scoped_guard(spinlock, &mon->samples->lock) {
		mon->samples->fresh_ns[false] = direct_ns;
		mon->samples->fresh_ns[true] = muxed_ns;
	}
}

/* The next sample judges it, and no reader gets the fault of the one before. */
void bms_set_threshold(struct bms_monitor *mon, const struct bms_input *input,
		       enum bms_direction direction, s32 code)
{
	struct bms_input_state *state = &mon->samples->inputs[input->id];

	bms_limits_set(&state->limits, direction, code);
	WRITE_ONCE(state->outdated, true);
	bms_update_sets(mon);
}

void bms_set_hysteresis(struct bms_monitor *mon, const struct bms_input *input, s32 code)
{
	WRITE_ONCE(mon->samples->strings[input->string].hysteresis[bms_quantity(input)], code);
}

void bms_enable_event(struct bms_monitor *mon, const struct bms_input *input,
		      enum bms_direction direction, bool enable)
{
	struct bms_input_state *state = &mon->samples->inputs[input->id];

	bms_limits_enable(&state->limits, direction, enable);
	if (enable)
		state->loss_told = false;
	bms_update_sets(mon);
}

/* Returns whether the sample was fresh at @time. */
static bool bms_take_sample(struct bms_monitor *mon, const struct bms_input *input, ktime_t time,
			    struct bms_sample *sample)
{
	const struct bms_input_state *state = bms_state(mon, input);
	bool outdated;
	u64 fresh_ns;

	spin_lock(&mon->samples->lock);
	*sample = state->sample;
	outdated = READ_ONCE(state->outdated);
	fresh_ns = mon->samples->fresh_ns[bms_is_muxed(input)];
	spin_unlock(&mon->samples->lock);

	if (sample->faults & BMS_FAULT_NO_DATA)
		fresh_ns = BMS_FRESH_NS;

	return sample->time && !outdated && time < ktime_add_ns(sample->time, fresh_ns);
}

/* Its whole bank comes along, since whoever reads one cell usually reads the next. */
static void bms_add_with_bank(const struct bms_pack *pack, struct bms_set *set,
			      const struct bms_input *input)
{
	bms_set_add(set, input);
	if (!bms_is_muxed(input))
		set->mask[input->bank] |= pack->everything.mask[input->bank];
}

void bms_add_if_stale(struct bms_monitor *mon, struct bms_set *set, const struct bms_input *input)
{
	struct bms_sample sample;

	if (!bms_set_has(set, input) && !bms_take_sample(mon, input, ktime_get(), &sample))
		bms_add_with_bank(mon->pack, set, input);
}

struct bms_read {
	const struct bms_input *input;
	struct bms_sample sample;
};

/* The thread judges the age, since the reader may not get the CPU for a long time. */
static int bms_finish_read(struct bms_monitor *mon, void *data)
{
	struct bms_read *read = data;

	return bms_take_sample(mon, read->input, ktime_get(), &read->sample) ? 0 : -ESTALE;
}

/* A sample that may be handed out; it is measured first if need be. */
struct bms_sample bms_read(struct bms_monitor *mon, const struct bms_input *input)
{
	struct bms_read read = { .input = input };
	struct bms_set inputs = { };
	ktime_t began = ktime_get();
	unsigned int attempt;

	if (bms_take_sample(mon, input, began, &read.sample))
		return read.sample;

	/* A stall can make a new sample old before anyone sees it. */
	bms_add_with_bank(mon->pack, &inputs, input);
	for (attempt = 0; attempt < BMS_READ_ATTEMPTS; attempt++)
		if (!bms_run_after(mon, inputs, bms_finish_read, &read))
			return read.sample;

	/* If that goes on, the host is slow, and a sample from during the read is the best. */
	if (bms_take_sample(mon, input, began, &read.sample))
		return read.sample;

	return (struct bms_sample){ .faults = BMS_FAULT_NO_DATA };
}
