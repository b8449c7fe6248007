/* SPDX-License-Identifier: GPL-2.0-only */
/* The IIO device of one string. Its files run in the user's task and never touch the bus. */
#ifndef BMS_DEVICE_H
#define BMS_DEVICE_H

#include <linux/iio/iio.h>

#include "../chain/queue.h"
#include "../chain/samples.h"
#include "../chain/stream.h"

struct bms_device {
	struct bms_monitor *mon;
	const struct bms_string *string;
	struct iio_dev *indio_dev;

	/* buffer.c */
	struct bms_stream stream;
	void *frame;
	bool mark_bad_samples;
	/* events.c */
	struct bms_listener listener;
	struct kernfs_node **polled;
	bool alarms_muted;
	/* balance.c */
	atomic_t stops;
	unsigned int timer_s[];
};

/* A value for the thread to set */
struct bms_change {
	const struct bms_input *input;
	unsigned int which;
	s64 value;
};

static inline struct bms_device *to_bms_device(struct device *dev)
{
	return iio_priv(dev_to_iio_dev(dev));
}

static inline const struct bms_input *to_bms_input(struct iio_dev *indio_dev,
						   const struct iio_chan_spec *channel)
{
	return &((struct bms_device *)iio_priv(indio_dev))->string->inputs[channel->address];
}

static inline struct bms_monitor *bms_monitor_of(struct iio_dev *indio_dev)
{
	return ((struct bms_device *)iio_priv(indio_dev))->mon;
}

static inline int bms_parse_uint(const char *text, unsigned int min, unsigned int max,
				 unsigned int *value)
{
	unsigned int parsed;

	if (kstrtouint(text, 10, &parsed) || parsed < min || parsed > max)
		return -EINVAL;
	WRITE_ONCE(*value, parsed);

	return 0;
}

/* A time from ktime_get(), on the clock that the user chose for the device */
static inline s64 bms_iio_time(const struct bms_device *device, ktime_t time)
{
	return iio_get_time_ns(device->indio_dev) - ktime_sub(ktime_get(), time);
}

/* balance.c */
#define BMS_BALANCE_INFOS	3
extern const struct iio_chan_spec_ext_info bms_balance_info[BMS_BALANCE_INFOS];
extern struct device_attribute dev_attr_balance_cells;
extern struct device_attribute dev_attr_balance_stop_count;
void bms_balance_files_init(struct bms_device *device);

/* attributes.c */
extern const struct iio_chan_spec_ext_info bms_other_info[];
extern const struct attribute_group bms_attribute_group;
const struct iio_chan_spec_ext_info *devm_bms_cell_info(const struct bms_chain *chain);

/* events.c */
void bms_add_events(const struct bms_chip_info *info, struct iio_chan_spec *channel);
int bms_read_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir);
int bms_write_event_config(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			   enum iio_event_type type, enum iio_event_direction dir,
			   bms_event_state state);
int bms_read_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			 enum iio_event_type type, enum iio_event_direction dir,
			 enum iio_event_info info, int *val, int *val2);
int bms_write_event_value(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  enum iio_event_type type, enum iio_event_direction dir,
			  enum iio_event_info info, int val, int val2);
int devm_bms_register_and_listen(struct bms_device *device);

/* buffer.c */
int bms_buffer_init(struct bms_device *device);

/* channels.c */
int bms_channels_init(struct bms_device *device);

#endif
