// SPDX-License-Identifier: GPL-2.0-only
/* Thresholds on cell voltages and temperatures, as faults and as IIO events */

#include <linux/iio/events.h>
#include <linux/math64.h>

#include "core.h"

#define BMS_THRESHOLD_EVENT(direction) {					\
	.type = IIO_EV_TYPE_THRESH,						\
	.dir = direction,							\
	.mask_separate = BIT(IIO_EV_INFO_VALUE) | BIT(IIO_EV_INFO_ENABLE),	\
}

static const struct iio_event_spec bms_events[] = {
	BMS_THRESHOLD_EVENT(IIO_EV_DIR_RISING),
	BMS_THRESHOLD_EVENT(IIO_EV_DIR_FALLING),
	{
		.type = IIO_EV_TYPE_THRESH,
		.dir = IIO_EV_DIR_EITHER,
		.mask_shared_by_type = BIT(IIO_EV_INFO_HYSTERESIS),
	}, {
		/* The chip's own protections; last, since most chips have none */
		.type = IIO_EV_TYPE_MAG,
		.dir = IIO_EV_DIR_EITHER,
		.mask_shared_by_all = BIT(IIO_EV_INFO_ENABLE),
	},
};

static enum bms_quantity bms_quantity(const struct bms_input *input)
{
	return input->bank == BMS_CELLS ? BMS_CELL_VOLTAGE : BMS_TEMPERATURE;
}

static enum bms_direction bms_direction(enum iio_event_direction dir)
{
	return dir == IIO_EV_DIR_RISING ? BMS_RISING : BMS_FALLING;
}

static s32 bms_lowest_code(const struct bms_input *input)
{
	return bms_input_scale(input)->is_signed ? S16_MIN : 0;
}

static s32 bms_highest_code(const struct bms_input *input)
{
	return bms_lowest_code(input) + U16_MAX;
}

/* Give a channel its events, if it has any, and its thresholds from firmware. */
void bms_limits_init(struct bms_input *input, struct iio_chan_spec *channel)
{
	const struct bms_scale *scale = bms_input_scale(input);
	struct bms_core *core = input->string->core;
	enum bms_direction direction;

	if (input->bank != BMS_CELLS && channel->type != IIO_TEMP)
		return;

	channel->event_spec = bms_events;
	channel->num_event_specs = ARRAY_SIZE(bms_events) - !core->chain.info->has_alarms;

	for (direction = 0; direction < BMS_DIRECTIONS; direction++) {
		s64 limit = core->limits[bms_quantity(input)][direction];
		s64 code;

		/* The pack's limits are for its cells; a die may run hotter. */
		if (input == core->balance.die[input->chip])
			limit = direction == BMS_RISING ? S32_MAX : S32_MIN;

		code = div_s64(limit * scale->denominator,
			       scale->numerator * (input->bank == BMS_CELLS ? 1000 : 1));
		input->threshold[direction] = clamp_t(s64, code - scale->offset,
						      bms_lowest_code(input),
						      bms_highest_code(input));
	}
}

u32 bms_limits_faults(const struct bms_input *input)
{
	static const u32 faults[BMS_QUANTITIES][BMS_DIRECTIONS] = {
		[BMS_CELL_VOLTAGE] = { BMS_FAULT_OVERVOLTAGE, BMS_FAULT_UNDERVOLTAGE },
		[BMS_TEMPERATURE] = { BMS_FAULT_OVERTEMP, BMS_FAULT_UNDERTEMP },
	};
	const u32 *fault = faults[bms_quantity(input)];

	return (input->beyond & BIT(BMS_RISING) ? fault[BMS_RISING] : 0) |
	       (input->beyond & BIT(BMS_FALLING) ? fault[BMS_FALLING] : 0);
}

static void bms_compare(struct bms_input *input, enum bms_direction direction, s32 code)
{
	s32 excess = code - input->threshold[direction];

	if (direction == BMS_FALLING)
		excess = -excess;

	if (excess > 0)
		input->beyond |= BIT(direction);
	else if (excess <= -input->string->hysteresis[bms_quantity(input)])
		input->beyond &= ~BIT(direction);
	input->announced &= input->beyond;
}

void bms_push_event(const struct bms_input *input, enum iio_event_type type,
		    enum iio_event_direction dir, ktime_t time)
{
	const struct iio_chan_spec *channel = input->channel;
	u64 code = IIO_UNMOD_EVENT_CODE(channel->type, channel->channel, type, dir);

	if (channel->differential)
		code = IIO_DIFF_EVENT_CODE(channel->type, channel->channel, channel->channel2, type,
					   dir);

	iio_push_event(input->string->indio_dev, code, bms_iio_time(input->string, time));
}

/* Compare a new, good sample. An event is sent once for each time that it goes beyond. */
void bms_limits_check(struct bms_input *input, const struct bms_sample *sample)
{
	enum bms_direction direction;

	if (!input->channel->event_spec)
		return;

	for (direction = 0; direction < BMS_DIRECTIONS; direction++) {
		bms_compare(input, direction, sample->code);
		if (!(input->beyond & input->armed & ~input->announced & BIT(direction)))
			continue;

		input->announced |= BIT(direction);
		bms_push_event(input, IIO_EV_TYPE_THRESH, bms_events[direction].dir, sample->time);
	}
}

int bms_read_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir)
{
	if (type == IIO_EV_TYPE_MAG)
		return !READ_ONCE(to_bms_string(indio_dev)->alarms_muted);

	return !!(READ_ONCE(to_bms_input(indio_dev, channel)->armed) & BIT(bms_direction(dir)));
}

int bms_write_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			   enum iio_event_type type, enum iio_event_direction dir,
			   bms_event_state state)
{
	struct bms_input *input = to_bms_input(indio_dev, channel);
	struct bms_core *core = input->string->core;
	u8 bit = BIT(bms_direction(dir));
	unsigned int i;

	guard(bms_chain)(&core->chain);

	if (type == IIO_EV_TYPE_MAG) {
		WRITE_ONCE(input->string->alarms_muted, !state);
		return 0;
	}

	WRITE_ONCE(input->armed, state ? input->armed | bit : input->armed & ~bit);
	input->announced &= input->armed;

	core->watch.armed = (struct bms_want){ };
	for (i = 0; i < core->num_inputs; i++)
		if (core->inputs[i].armed)
			bms_want_input(&core->watch.armed, &core->inputs[i]);

	return 0;
}

int bms_read_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			 enum iio_event_type type, enum iio_event_direction dir,
			 enum iio_event_info info, int *val, int *val2)
{
	struct bms_input *input = to_bms_input(indio_dev, channel);

	if (info == IIO_EV_INFO_HYSTERESIS)
		*val = READ_ONCE(input->string->hysteresis[bms_quantity(input)]);
	else
		*val = READ_ONCE(input->threshold[bms_direction(dir)]);

	return IIO_VAL_INT;
}

int bms_write_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir,
			  enum iio_event_info info, int val, int val2)
{
	struct bms_input *input = to_bms_input(indio_dev, channel);
	enum bms_direction direction = bms_direction(dir);
	struct bms_core *core = input->string->core;
	bool hysteresis = info == IIO_EV_INFO_HYSTERESIS;

	if (val2 || val < (hysteresis ? 0 : bms_lowest_code(input)) ||
	    val > (hysteresis ? S16_MAX : bms_highest_code(input)))
		return -EINVAL;

	guard(bms_chain)(&core->chain);

	if (hysteresis) {
		WRITE_ONCE(input->string->hysteresis[bms_quantity(input)], val);
		return 0;
	}

	/* A running discharge depends on this thermistor from now on, so it needs a value. */
	if (bms_is_thermistor(input) && bms_balancing(core))
		bms_refresh_locked(input);

	WRITE_ONCE(input->threshold[direction], val);
	bms_find_limited_thermistors(core);
	input->beyond &= ~BIT(direction);
	if (input->published.time && !(input->published.faults & BMS_FAULTS_NO_VALUE))
		bms_compare(input, direction, input->published.code);
	input->announced &= input->beyond;
	bms_update_faults(input);
	bms_notify_faults(core);

	return 0;
}
