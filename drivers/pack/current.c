// SPDX-License-Identifier: GPL-2.0-only
/* The current from an IIO channel. A read may block for long, so it has a thread of its own. */

#include <linux/hrtimer.h>
#include <linux/iio/consumer.h>
#include <linux/kthread.h>
#include <linux/sched.h>
#include <linux/units.h>

#include "current.h"

/* A monitor's own pin gives the same sample for 100 ms, and the next must not be missed by much. */
#define BMS_SENSOR_PERIOD_MS	25

static int bms_sensor_label(const struct bms_source *source, int index, char *label, size_t size)
{
	return scnprintf(label, size, "current");
}

/* Returns when to read again. */
static ktime_t bms_sensor_read(struct bms_sensor *sensor)
{
	u32 period_ms = sensor->sup->description.times.period_ms;
	ktime_t began = ktime_get();
	int ua = 0, ret;

	ret = iio_read_channel_processed_scale(sensor->channel, &ua, MILLI);
	if (bms_note_sample(sensor->sup, &sensor->input, ua, ret < 0 ? BMS_FAULT_NO_DATA : 0,
			    began) || !period_ms)
		return ktime_add_ms(ktime_get(), BMS_SENSOR_PERIOD_MS);

	return ktime_add_ms(began, period_ms);
}

static int bms_sensor_thread(void *data)
{
	ktime_t next;

	while (!kthread_should_stop()) {
		next = bms_sensor_read(data);

		set_current_state(TASK_IDLE);
		if (!kthread_should_stop() && !kthread_should_park())
			schedule_hrtimeout(&next, HRTIMER_MODE_ABS);
		__set_current_state(TASK_RUNNING);
		if (kthread_should_park())
			kthread_parkme();
	}

	return 0;
}

/* The channel's driver may be suspended next. */
void bms_sensor_suspend(struct bms_sensor *sensor, bool suspend)
{
	if (!sensor->thread)
		return;

	if (suspend)
		kthread_park(sensor->thread);
	bms_replace_inputs(sensor->sup, &sensor->source, &sensor->input, 1);
	if (!suspend)
		kthread_unpark(sensor->thread);
}

int devm_bms_sensor_get(struct bms_sensor *sensor, struct bms_supervisor *sup)
{
	struct device *dev = sup->dev;
	enum iio_chan_type type;

	if (!sup->description.has_channel)
		return 0;

	if (device_property_string_array_count(dev, "io-channel-names") != 1 ||
	    device_property_match_string(dev, "io-channel-names", "current"))
		return dev_err_probe(dev, -EINVAL, "%pfw: io-channel-names must be \"current\"\n",
				     dev_fwnode(dev));

	sensor->sup = sup;
	sensor->channel = devm_iio_channel_get(dev, "current");
	if (IS_ERR(sensor->channel))
		return dev_err_probe(dev, PTR_ERR(sensor->channel), "cannot get the current\n");
	if (iio_get_channel_type(sensor->channel, &type) || type != IIO_CURRENT)
		return dev_err_probe(dev, -EINVAL, "%pfw: io-channels is not a current\n",
				     dev_fwnode(dev));

	return 0;
}

static void bms_sensor_stop(void *thread)
{
	kthread_stop(thread);
}

int devm_bms_sensor_start(struct bms_sensor *sensor)
{
	struct bms_supervisor *sup = sensor->sup;

	if (!sensor->channel)
		return 0;

	sensor->source.label = bms_sensor_label;
	sensor->input.role = BMS_ROLE_CURRENT;
	bms_set_current_limits(&sup->description, &sensor->input);
	bms_add_source(sup, &sensor->source);
	bms_replace_inputs(sup, &sensor->source, &sensor->input, 1);

	sensor->thread = kthread_run(bms_sensor_thread, sensor, "bms-current");
	if (IS_ERR(sensor->thread))
		return PTR_ERR(sensor->thread);
	sched_set_fifo_low(sensor->thread);

	return devm_add_action_or_reset(sup->dev, bms_sensor_stop, sensor->thread);
}
