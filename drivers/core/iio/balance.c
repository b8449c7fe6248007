// SPDX-License-Identifier: GPL-2.0-only
/* The balancing files: see Documentation/ABI */

#include "../chain/balance.h"
#include "../chain/switches.h"
#include "device.h"

#define BMS_DEFAULT_BALANCE_S	60
#define BMS_MAX_BALANCE_S	86400
#define BMS_MAX_STRING_CELLS	(BMS_MAX_CHIPS * BMS_MAX_CELLS)

void bms_balance_files_init(struct bms_device *device)
{
	memset32(device->timer_s, BMS_DEFAULT_BALANCE_S, device->string->num_cells);
}

static struct bms_balance_order bms_order(const struct bms_device *device, unsigned int cell,
					  bool on)
{
	return (struct bms_balance_order){
		.cell = &device->string->inputs[cell],
		.seconds = on ? READ_ONCE(device->timer_s[cell]) : 0,
	};
}

static ssize_t bms_switch_read(struct iio_dev *indio_dev, uintptr_t private,
			       const struct iio_chan_spec *channel, char *page)
{
	return sysfs_emit(page, "%d\n", bms_may_be_discharging(bms_monitor_of(indio_dev),
							       to_bms_input(indio_dev, channel)));
}

static ssize_t bms_switch_write(struct iio_dev *indio_dev, uintptr_t private,
				const struct iio_chan_spec *channel, const char *text, size_t len)
{
	struct bms_device *device = iio_priv(indio_dev);
	struct bms_balance_order order;
	unsigned int on;

	/* Not kstrtobool(), which would start a discharge on "10" or "yesterday" */
	if (bms_parse_uint(text, 0, 1, &on))
		return -EINVAL;
	order = bms_order(device, channel->address, on);
	if (!on && bms_is_discharging(device->mon, order.cell))
		atomic_inc(&device->stops);

	return bms_balance(device->mon, &order, 1) ?: len;
}

static ssize_t bms_timer_read(struct iio_dev *indio_dev, uintptr_t private,
			      const struct iio_chan_spec *channel, char *page)
{
	const struct bms_device *device = iio_priv(indio_dev);

	return sysfs_emit(page, "%u\n", READ_ONCE(device->timer_s[channel->address]));
}

static ssize_t bms_timer_write(struct iio_dev *indio_dev, uintptr_t private,
			       const struct iio_chan_spec *channel, const char *text, size_t len)
{
	struct bms_device *device = iio_priv(indio_dev);

	return bms_parse_uint(text, 1, BMS_MAX_BALANCE_S, device->timer_s + channel->address) ?:
	       len;
}

static ssize_t bms_duty_read(struct iio_dev *indio_dev, uintptr_t private,
			     const struct iio_chan_spec *channel, char *page)
{
	const struct bms_switchboard *board = bms_monitor_of(indio_dev)->switchboard;
	const struct bms_input *cell = to_bms_input(indio_dev, channel);

	return sysfs_emit(page, "%u\n",
			  READ_ONCE(board->discharges[cell->chip].duty_percent[cell->index]));
}

static int bms_change_duty(struct bms_monitor *mon, void *data)
{
	const struct bms_change *change = data;

	bms_set_duty(mon, change->input, change->value);

	return 0;
}

static ssize_t bms_duty_write(struct iio_dev *indio_dev, uintptr_t private,
			      const struct iio_chan_spec *channel, const char *text, size_t len)
{
	struct bms_change change = { to_bms_input(indio_dev, channel) };
	unsigned int percent;

	if (bms_parse_uint(text, 1, 100, &percent) || percent % BMS_DUTY_STEP_PERCENT)
		return -EINVAL;
	change.value = percent;

	return bms_run(bms_monitor_of(indio_dev), bms_change_duty, &change) ?: len;
}

const struct iio_chan_spec_ext_info bms_balance_info[BMS_BALANCE_INFOS] = {
	{ .name = "balance_switch_en", .read = bms_switch_read, .write = bms_switch_write },
	{ .name = "balance_switch_timer", .read = bms_timer_read, .write = bms_timer_write },
	{ .name = "balance_switch_duty", .read = bms_duty_read, .write = bms_duty_write },
};

static ssize_t balance_cells_show(struct device *dev, struct device_attribute *attr, char *page)
{
	const struct bms_device *device = to_bms_device(dev);
	DECLARE_BITMAP(cells, BMS_MAX_STRING_CELLS) = { };
	unsigned int i;

	for (i = 0; i < device->string->num_cells; i++)
		if (bms_may_be_discharging(device->mon, &device->string->inputs[i]))
			__set_bit(i, cells);

	return sysfs_emit(page, "%*pbl\n", device->string->num_cells, cells);
}

static ssize_t balance_cells_store(struct device *dev, struct device_attribute *attr,
				   const char *text, size_t len)
{
	struct bms_device *device = to_bms_device(dev);
	unsigned int count = device->string->num_cells, i;
	struct bms_balance_order *orders __free(kfree) =
		kcalloc(count, sizeof(*orders), GFP_KERNEL);
	DECLARE_BITMAP(cells, BMS_MAX_STRING_CELLS);

	if (!orders)
		return -ENOMEM;

	/* The parser also takes "N", "all" and strides, and would stop at a second line. */
	if (*skip_spaces(text + strspn(text, "0123456789-, \t")) ||
	    bitmap_parselist(text, cells, count))
		return -EINVAL;

	for (i = 0; i < count; i++)
		orders[i] = bms_order(device, i, test_bit(i, cells));
	/* First, so that a program which renews discharges learns of it while the stop waits */
	if (bitmap_empty(cells, count))
		atomic_inc(&device->stops);

	return bms_balance(device->mon, orders, count) ?: len;
}

struct device_attribute dev_attr_balance_cells = __ATTR_RW(balance_cells);

static ssize_t balance_stop_count_show(struct device *dev, struct device_attribute *attr,
				       char *page)
{
	const struct bms_device *device = to_bms_device(dev);
	const unsigned int *broken_off = device->mon->switchboard->broken_off;
	unsigned int count = atomic_read(&device->stops), i;

	for (i = 0; i < device->string->num_chips; i++)
		count += READ_ONCE(broken_off[device->string->first_chip + i]);

	return sysfs_emit(page, "%u\n", count);
}

struct device_attribute dev_attr_balance_stop_count = __ATTR_RO(balance_stop_count);
