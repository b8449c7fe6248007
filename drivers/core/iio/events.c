// SPDX-License-Identifier: GPL-2.0-only
/* Telling user space: IIO events and their thresholds, and the files that can be polled */

#include <linux/iio/events.h>

#include "../chain/switches.h"
#include "device.h"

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

void bms_add_events(const struct bms_chip_info *info, struct iio_chan_spec *channel)
{
	channel->event_spec = bms_events;
	channel->num_event_specs = ARRAY_SIZE(bms_events) - !info->has_alarms;
}

static enum bms_direction bms_direction(enum iio_event_direction dir)
{
	return dir == IIO_EV_DIR_RISING ? BMS_RISING : BMS_FALLING;
}

int bms_read_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir)
{
	const struct bms_device *device = iio_priv(indio_dev);
	const struct bms_input *input = to_bms_input(indio_dev, channel);

	if (type == IIO_EV_TYPE_MAG)
		return !READ_ONCE(device->alarms_muted);

	return !!(READ_ONCE(bms_state(device->mon, input)->limits.enabled) &
		  BIT(bms_direction(dir)));
}

static int bms_change_enable(struct bms_monitor *mon, void *data)
{
	const struct bms_change *change = data;

	bms_enable_event(mon, change->input, change->which, change->value);

	return 0;
}

int bms_write_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			   enum iio_event_type type, enum iio_event_direction dir,
			   bms_event_state state)
{
	struct bms_change change = { to_bms_input(indio_dev, channel), bms_direction(dir), state };
	struct bms_device *device = iio_priv(indio_dev);
	struct bms_set first = { };

	if (type == IIO_EV_TYPE_MAG) {
		WRITE_ONCE(device->alarms_muted, !state);
		return 0;
	}

	/* Steps that joined the watch with old samples would all be overdue at once. */
	if (state && bms_is_muxed(change.input) &&
	    !bms_set_has(&device->mon->samples->events.inputs, change.input))
		bms_add_if_stale(device->mon, &first, change.input);

	return bms_run_after(device->mon, first, bms_change_enable, &change);
}

int bms_read_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			 enum iio_event_type type, enum iio_event_direction dir,
			 enum iio_event_info info, int *val, int *val2)
{
	const struct bms_input *input = to_bms_input(indio_dev, channel);
	const struct bms_monitor *mon = bms_monitor_of(indio_dev);
	const struct bms_string_state *string = &mon->samples->strings[input->string];

	if (info == IIO_EV_INFO_HYSTERESIS)
		*val = READ_ONCE(string->hysteresis[bms_quantity(input)]);
	else
		*val = READ_ONCE(bms_state(mon, input)->limits.threshold[bms_direction(dir)]);

	return IIO_VAL_INT;
}

static int bms_change_threshold(struct bms_monitor *mon, void *data)
{
	const struct bms_change *change = data;

	bms_set_threshold(mon, change->input, change->which, change->value);

	return 0;
}

int bms_write_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir,
			  enum iio_event_info info, int val, int val2)
{
	struct bms_change change = { to_bms_input(indio_dev, channel), bms_direction(dir), val };
	bool hysteresis = info == IIO_EV_INFO_HYSTERESIS;
	s32 lowest = hysteresis ? 0 : bms_lowest_code(change.input);
	struct bms_monitor *mon = bms_monitor_of(indio_dev);
	struct bms_set first = { };

	if (val2 || val < lowest || val > lowest + (hysteresis ? S16_MAX : U16_MAX))
		return -EINVAL;

	if (hysteresis) {
		bms_set_hysteresis(mon, change.input, val);
		return 0;
	}

	/* A running discharge depends on this thermistor from now on, so it needs a value. */
	if (bms_is_thermistor(change.input) && bms_discharging_chips(mon))
		bms_add_if_stale(mon, &first, change.input);

	return bms_run_after(mon, first, bms_change_threshold, &change);
}

static void bms_push_event(struct bms_listener *listener, const struct bms_input *input,
			   enum iio_event_type type, enum iio_event_direction dir, ktime_t time)
{
	const struct bms_device *device = container_of(listener, struct bms_device, listener);
	const struct iio_chan_spec *channel =
		&device->indio_dev->channels[input - device->string->inputs];
	u64 code = IIO_UNMOD_EVENT_CODE(channel->type, channel->channel, type, dir);

	if (channel->differential)
		code = IIO_DIFF_EVENT_CODE(channel->type, channel->channel, channel->channel2, type,
					   dir);

	if (type != IIO_EV_TYPE_MAG || !READ_ONCE(device->alarms_muted))
		iio_push_event(device->indio_dev, code, bms_iio_time(device, time));
}

/* The files that can be polled are the driver's attributes, and after them this one. */
static const char *bms_polled_name(const struct bms_chip_info *info, unsigned int index)
{
	return index < info->num_attributes ? info->attributes[index].name : "fault_count";
}

/* By handles taken at probe: a lookup would wait for any task that is busy in sysfs. */
static void bms_wake_pollers(struct bms_listener *listener, const char *name)
{
	const struct bms_device *device = container_of(listener, struct bms_device, listener);
	const struct bms_chip_info *info = device->mon->chain.info;
	unsigned int i;

	for (i = 0; i <= info->num_attributes; i++)
		if (device->polled[i] && (!name || !strcmp(name, bms_polled_name(info, i))))
			sysfs_notify_dirent(device->polled[i]);
}

/* Once the files are gone, so that no poller goes back to sleep on one. */
static void bms_release_pollers(void *data)
{
	struct bms_device *device = data;
	unsigned int i;

	bms_wake_pollers(&device->listener, NULL);
	for (i = 0; i <= device->mon->chain.info->num_attributes; i++)
		sysfs_put(device->polled[i]);
}

static void bms_stop_listening(void *data)
{
	struct bms_device *device = data;

	bms_run(device->mon, bms_remove_listener, &device->listener);
}

int devm_bms_register_and_listen(struct bms_device *device)
{
	struct bms_monitor *mon = device->mon;
	const struct bms_chip_info *info = mon->chain.info;
	unsigned int i;
	int ret;

	device->polled = devm_kcalloc(mon->chain.dev, info->num_attributes + 1,
				      sizeof(*device->polled), GFP_KERNEL);
	if (!device->polled)
		return -ENOMEM;

	ret = devm_add_action_or_reset(mon->chain.dev, bms_release_pollers, device) ?:
	      devm_iio_device_register(mon->chain.dev, device->indio_dev);
	if (ret)
		return ret;

	for (i = 0; i <= info->num_attributes; i++)
		device->polled[i] = sysfs_get_dirent(device->indio_dev->dev.kobj.sd,
						     bms_polled_name(info, i));

	device->listener.string = device->string - mon->pack->strings;
	device->listener.event = bms_push_event;
	device->listener.changed = bms_wake_pollers;
	bms_run(mon, bms_add_listener, &device->listener);

	return devm_add_action_or_reset(mon->chain.dev, bms_stop_listening, device);
}
