// SPDX-License-Identifier: GPL-2.0-only
/* The IIO buffer: paced by the chain's own thread, or by a trigger if one is attached */

#include <linux/iio/buffer.h>
#include <linux/iio/trigger.h>
#include <linux/iio/trigger_consumer.h>
#include <linux/iio/triggered_buffer.h>

#include "device.h"

static void *bms_put_sample(void *place, const struct bms_scale *scale, s32 code, bool good)
{
	if (scale->is_wide) {
		place = PTR_ALIGN(place, sizeof(u32));
		*(u32 *)place = good ? code : scale->is_signed ? S32_MIN : U32_MAX;
		return place + sizeof(u32);
	}

	*(u16 *)place = good ? code : scale->is_signed ? S16_MIN : U16_MAX;

	return place + sizeof(u16);
}

static int bms_deliver(struct bms_stream *stream)
{
	struct bms_device *device = container_of(stream, struct bms_device, stream);
	void *place = device->frame;
	unsigned int i;

	for_each_set_bit(i, stream->channels, stream->string->num_inputs) {
		bool good = bms_has_value(&stream->samples[i]);

		if (!good && !READ_ONCE(device->mark_bad_samples))
			return -ENODATA;
		place = bms_put_sample(place, stream->string->inputs[i].scale,
				       stream->samples[i].code, good);
	}

	return iio_push_to_buffers_with_timestamp(device->indio_dev, device->frame,
						  bms_iio_time(device, stream->time));
}

/* The trigger is free again at once, so that those that come during a scan can be counted. */
static irqreturn_t bms_trigger_handler(int irq, void *data)
{
	struct iio_poll_func *poll_func = data;
	struct bms_device *device = iio_priv(poll_func->indio_dev);

	bms_stream_trigger(device->mon, &device->stream);
	iio_trigger_notify_done(poll_func->indio_dev->trig);

	return IRQ_HANDLED;
}

/* A thread may have to wait for the CPU, so it is used only if freeing the trigger may sleep. */
static irqreturn_t bms_trigger_irq(int irq, void *data)
{
	const struct iio_trigger *trigger = ((struct iio_poll_func *)data)->indio_dev->trig;

	return trigger->ops && trigger->ops->reenable ? IRQ_WAKE_THREAD :
							bms_trigger_handler(irq, data);
}

static int bms_buffer_postenable(struct iio_dev *indio_dev)
{
	struct bms_device *device = iio_priv(indio_dev);

	memset(device->frame, 0, indio_dev->scan_bytes);
	device->stream.channels = indio_dev->active_scan_mask;
	device->stream.triggered = iio_device_get_current_mode(indio_dev) == INDIO_BUFFER_TRIGGERED;

	return bms_stream_start(device->mon, &device->stream);
}

static int bms_buffer_predisable(struct iio_dev *indio_dev)
{
	struct bms_device *device = iio_priv(indio_dev);

	return bms_stream_stop(device->mon, &device->stream);
}

static const struct iio_buffer_setup_ops bms_buffer_ops = {
	.postenable = bms_buffer_postenable,
	.predisable = bms_buffer_predisable,
};

int bms_buffer_init(struct bms_device *device)
{
	unsigned int count = device->string->num_inputs;
	struct device *dev = device->mon->chain.dev;

	device->stream.string = device->string;
	device->stream.deliver = bms_deliver;
	device->frame = devm_kzalloc(dev, ALIGN(count * sizeof(u32), sizeof(s64)) + sizeof(s64),
				     GFP_KERNEL);
	device->stream.samples = devm_kcalloc(dev, count, sizeof(struct bms_sample), GFP_KERNEL);
	if (!device->frame || !device->stream.samples)
		return -ENOMEM;

	device->indio_dev->modes = INDIO_DIRECT_MODE | INDIO_BUFFER_SOFTWARE;

	return devm_iio_triggered_buffer_setup(dev, device->indio_dev, bms_trigger_irq,
					       bms_trigger_handler, &bms_buffer_ops);
}
