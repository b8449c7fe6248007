// SPDX-License-Identifier: GPL-2.0-only
/* The sysfs files for faults, tests and counters, and the drivers' own: see Documentation/ABI */

#include "../chain/diagnose.h"
#include "../chain/measure.h"
#include "../chain/power.h"
#include "device.h"

static const char *const bms_policy_names[] = { "drop", "mark" };

static ssize_t bms_fault_read(struct iio_dev *indio_dev, uintptr_t private,
			      const struct iio_chan_spec *channel, char *page)
{
	const struct bms_input *input = to_bms_input(indio_dev, channel);
	unsigned long faults;
	unsigned int bit;
	int len = 0;

	if (input->feedback)
		bms_read(bms_monitor_of(indio_dev), input->feedback);

	faults = bms_read(bms_monitor_of(indio_dev), input).faults;
	if (!faults)
		return sysfs_emit(page, "ok\n");

	for_each_set_bit(bit, &faults, BITS_PER_TYPE(u32))
		len += sysfs_emit_at(page, len, "%s ", bms_fault_name(BIT(bit)));
	page[len - 1] = '\n';

	return len;
}

const struct iio_chan_spec_ext_info bms_other_info[] = {
	{ .name = "fault", .read = bms_fault_read },
	{ }
};

struct bms_access {
	const struct bms_attribute *attribute;
	const struct bms_input *input;
	char *page;
	const char *text;
};

static int bms_driver_show(struct bms_chain *chain, void *data)
{
	const struct bms_access *access = data;

	return access->attribute->show(chain, access->attribute, access->input->chip,
				       access->input->index, access->page);
}

static ssize_t bms_driver_read(struct iio_dev *indio_dev, uintptr_t private,
			       const struct iio_chan_spec *channel, char *page)
{
	struct bms_access access = { (void *)private, to_bms_input(indio_dev, channel), page };
	struct bms_monitor *mon = bms_monitor_of(indio_dev);

	if (access.attribute->is_sample && bms_read(mon, access.input).faults & BMS_FAULTS_NO_VALUE)
		return -EIO;

	return bms_call(&mon->chain, bms_driver_show, &access);
}

/* A write may turn a FET off, so unlike a read it waits for no stream. */
static int bms_driver_store(struct bms_monitor *mon, void *data)
{
	const struct bms_access *access = data;
	int ret = access->attribute->store(&mon->chain, access->attribute, access->input->chip,
					   access->input->index, access->text);

	bms_timing_changed(&mon->chain);

	return ret == -EINPROGRESS ? -EBUSY : ret;
}

static ssize_t bms_driver_write(struct iio_dev *indio_dev, uintptr_t private,
				const struct iio_chan_spec *channel, const char *text, size_t len)
{
	struct bms_access access = {
		(void *)private, to_bms_input(indio_dev, channel), .text = text
	};

	return bms_run(bms_monitor_of(indio_dev), bms_driver_store, &access) ?: len;
}

/* The cells' ext_info, which also carries the driver's own attributes */
const struct iio_chan_spec_ext_info *devm_bms_cell_info(const struct bms_chain *chain)
{
	const struct bms_chip_info *info = chain->info;
	struct iio_chan_spec_ext_info *list;
	unsigned int i;

	list = devm_kcalloc(chain->dev, 1 + BMS_BALANCE_INFOS + info->num_attributes + 1,
			    sizeof(*list), GFP_KERNEL);
	if (!list)
		return NULL;

	list[0] = bms_other_info[0];
	memcpy(list + 1, bms_balance_info, sizeof(bms_balance_info));
	for (i = 0; i < info->num_attributes; i++) {
		const struct bms_attribute *attribute = &info->attributes[i];

		list[1 + BMS_BALANCE_INFOS + i] = (struct iio_chan_spec_ext_info){
			.name = attribute->name,
			.shared = attribute->per_cell ? IIO_SEPARATE : IIO_SHARED_BY_ALL,
			.read = attribute->show ? bms_driver_read : NULL,
			.write = attribute->store ? bms_driver_write : NULL,
			.private = (uintptr_t)attribute,
		};
	}

	return list;
}

static ssize_t bad_sample_policy_show(struct device *dev, struct device_attribute *attr,
				      char *page)
{
	return sysfs_emit(page, "%s\n",
			  bms_policy_names[READ_ONCE(to_bms_device(dev)->mark_bad_samples)]);
}

static ssize_t bad_sample_policy_store(struct device *dev, struct device_attribute *attr,
				       const char *text, size_t len)
{
	int policy = sysfs_match_string(bms_policy_names, text);

	if (policy < 0)
		return policy;
	WRITE_ONCE(to_bms_device(dev)->mark_bad_samples, policy);

	return len;
}
static DEVICE_ATTR_RW(bad_sample_policy);

static ssize_t chips_responding_show(struct device *dev, struct device_attribute *attr,
				     char *page)
{
	const struct bms_device *device = to_bms_device(dev);

	bms_read(device->mon, &device->string->inputs[0]);

	return sysfs_emit(page, "%u\n", hweight32(READ_ONCE(device->mon->power->responding) &
						  bms_string_chips(device->string)));
}
static DEVICE_ATTR_RO(chips_responding);

static int bms_count_faults(struct bms_monitor *mon, void *data)
{
	const struct bms_device *device = data;

	return mon->samples->strings[device->string - mon->pack->strings].fault_count;
}

static ssize_t fault_count_show(struct device *dev, struct device_attribute *attr, char *page)
{
	struct bms_device *device = to_bms_device(dev);
	const struct bms_input *input;
	struct bms_set stale = { };

	for (input = device->string->inputs; input < device->string->end; input++)
		bms_add_if_stale(device->mon, &stale, input);

	return sysfs_emit(page, "%d\n",
			  bms_run_after(device->mon, stale, bms_count_faults, device));
}
static DEVICE_ATTR_RO(fault_count);

static ssize_t diagnose_store(struct device *dev, struct device_attribute *attr,
			      const char *text, size_t len)
{
	static const char *const names[] = {
		[BMS_TEST_OPEN_WIRE] = "open_wire",
		[BMS_TEST_SELF] = "self_test",
		[BMS_TESTS] = "all",
	};
	struct bms_monitor *mon = to_bms_device(dev)->mon;
	int test = sysfs_match_string(names, text), ret = 0;
	unsigned long tests = mon->chain.info->tests;

	if (test < 0)
		return test;
	if (test != BMS_TESTS)
		tests &= BIT(test);
	if (!tests)
		return -EOPNOTSUPP;

	for_each_set_bit(test, &tests, BMS_TESTS)
		ret = bms_diagnose(mon, test, bms_all_chips(&mon->chain)) ?: ret;

	return ret ?: len;
}
static DEVICE_ATTR_WO(diagnose);

static ssize_t open_wires_show(struct device *dev, struct device_attribute *attr, char *page)
{
	const struct bms_device *device = to_bms_device(dev);
	unsigned int chip, tap;
	int len = 0;

	bms_for_each_chip(chip, &device->mon->chain, bms_string_chips(device->string)) {
		unsigned long taps = READ_ONCE(device->mon->tests->open_wires[chip]);

		if (taps)
			len += sysfs_emit_at(page, len, "%schip%u", len ? " " : "", chip);
		for_each_set_bit(tap, &taps, BMS_MAX_CELLS + 1)
			len += sysfs_emit_at(page, len, "%cC%u",
					     tap == __ffs(taps) ? ':' : ',', tap);
	}

	return len + sysfs_emit_at(page, len, "\n");
}
static DEVICE_ATTR_RO(open_wires);

/* As buffer/enable, which iiod does not serve */
static ssize_t streaming_show(struct device *dev, struct device_attribute *attr, char *page)
{
	return sysfs_emit(page, "%d\n", iio_buffer_enabled(dev_to_iio_dev(dev)));
}
static DEVICE_ATTR_RO(streaming);

#define BMS_SHOW_NUMBER(name, member...)							\
	static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *page)\
	{											\
		return sysfs_emit(page, "%lu\n",						\
				  (unsigned long)READ_ONCE(to_bms_device(dev)->member));	\
	}

BMS_SHOW_NUMBER(scans, mon->measurer->scans)
BMS_SHOW_NUMBER(scans_dropped, stream.dropped)
BMS_SHOW_NUMBER(streams_running, mon->streams->running)
BMS_SHOW_NUMBER(crc_errors, mon->chain.crc_errors)
BMS_SHOW_NUMBER(bus_errors, mon->chain.bus_errors)
BMS_SHOW_NUMBER(timeouts, mon->chain.timeouts)
BMS_SHOW_NUMBER(recoveries, mon->power->recoveries)
BMS_SHOW_NUMBER(recovery_error_limit, mon->power->recovery.error_limit)
BMS_SHOW_NUMBER(recovery_quiet_ms, mon->power->recovery.quiet_ms)
BMS_SHOW_NUMBER(mux_steps_per_scan, mon->streams->steps_per_scan)

static ssize_t recovery_error_limit_store(struct device *dev, struct device_attribute *attr,
					  const char *text, size_t len)
{
	return bms_parse_uint(text, 1, 1000,
			      &to_bms_device(dev)->mon->power->recovery.error_limit) ?: len;
}

static ssize_t recovery_quiet_ms_store(struct device *dev, struct device_attribute *attr,
				       const char *text, size_t len)
{
	return bms_parse_uint(text, 0, 60000,
			      &to_bms_device(dev)->mon->power->recovery.quiet_ms) ?: len;
}

static int bms_change_steps(struct bms_monitor *mon, void *steps)
{
	bms_streams_configure(mon, 0, *(unsigned int *)steps);

	return 0;
}

static ssize_t mux_steps_per_scan_store(struct device *dev, struct device_attribute *attr,
					const char *text, size_t len)
{
	unsigned int steps;

	return bms_parse_uint(text, 1, BMS_SLOTS, &steps) ?:
	       bms_run(to_bms_device(dev)->mon, bms_change_steps, &steps) ?: len;
}

static DEVICE_ATTR_RO(scans);
static DEVICE_ATTR_RO(scans_dropped);
static DEVICE_ATTR_RO(streams_running);
static DEVICE_ATTR_RO(crc_errors);
static DEVICE_ATTR_RO(bus_errors);
static DEVICE_ATTR_RO(timeouts);
static DEVICE_ATTR_RO(recoveries);
static DEVICE_ATTR_RW(recovery_error_limit);
static DEVICE_ATTR_RW(recovery_quiet_ms);
static DEVICE_ATTR_RW(mux_steps_per_scan);

static struct attribute *bms_attributes[] = {
	&dev_attr_bad_sample_policy.attr,
	&dev_attr_balance_cells.attr,
	&dev_attr_balance_stop_count.attr,
	&dev_attr_bus_errors.attr,
	&dev_attr_chips_responding.attr,
	&dev_attr_crc_errors.attr,
	&dev_attr_diagnose.attr,
	&dev_attr_fault_count.attr,
	&dev_attr_mux_steps_per_scan.attr,
	&dev_attr_open_wires.attr,
	&dev_attr_recoveries.attr,
	&dev_attr_recovery_error_limit.attr,
	&dev_attr_recovery_quiet_ms.attr,
	&dev_attr_scans.attr,
	&dev_attr_scans_dropped.attr,
	&dev_attr_streaming.attr,
	&dev_attr_streams_running.attr,
	&dev_attr_timeouts.attr,
	NULL
};

const struct attribute_group bms_attribute_group = {
	.attrs = bms_attributes,
};
