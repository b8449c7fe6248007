// SPDX-License-Identifier: GPL-2.0-only
/* The sysfs files beyond IIO's standard ones: see Documentation/ABI */

#include <linux/bitmap.h>
#include <linux/device.h>
#include <linux/kstrtox.h>
#include <linux/string.h>

#include "core.h"

#define BMS_MAX_BALANCE_S	86400
#define BMS_MAX_STRING_CELLS	(BMS_MAX_CHIPS * BMS_MAX_CELLS)

/* In the order of enum bms_fault */
static const char *const bms_fault_names[] = {
	"no_data", "open_wire", "open", "short", "mismatch", "mux", "self_test", "reference",
	"supply", "out_of_range", "unconfigured", "overvoltage", "undervoltage", "overtemp",
	"undertemp", "balance_switch", "thermal_shutdown",
};

static const char *const bms_policy_names[] = { "drop", "mark" };

static int bms_parse_uint(const char *text, unsigned int min, unsigned int max,
			  unsigned int *value)
{
	unsigned int parsed;

	if (kstrtouint(text, 10, &parsed) || parsed < min || parsed > max)
		return -EINVAL;
	WRITE_ONCE(*value, parsed);

	return 0;
}

static ssize_t bms_fault_read(struct iio_dev *indio_dev, uintptr_t private,
			      const struct iio_chan_spec *channel, char *page)
{
	struct bms_input *input = to_bms_input(indio_dev, channel);
	unsigned long faults;
	unsigned int bit;
	int len = 0;

	if (input->feedback)
		bms_fresh_sample(input->feedback);

	faults = bms_fresh_sample(input).faults;
	if (!faults)
		return sysfs_emit(page, "ok\n");

	for_each_set_bit(bit, &faults, ARRAY_SIZE(bms_fault_names))
		len += sysfs_emit_at(page, len, "%s ", bms_fault_names[bit]);
	page[len - 1] = '\n';

	return len;
}

static ssize_t bms_switch_read(struct iio_dev *indio_dev, uintptr_t private,
			       const struct iio_chan_spec *channel, char *page)
{
	return sysfs_emit(page, "%d\n", bms_may_be_discharging(to_bms_input(indio_dev, channel)));
}

static ssize_t bms_switch_write(struct iio_dev *indio_dev, uintptr_t private,
				const struct iio_chan_spec *channel, const char *text, size_t len)
{
	struct bms_string *string = to_bms_string(indio_dev);
	DECLARE_BITMAP(change, BMS_MAX_STRING_CELLS) = { };
	DECLARE_BITMAP(cells, BMS_MAX_STRING_CELLS) = { };
	unsigned int on;

	/* Not kstrtobool(), which would start a discharge on "10" or "yesterday" */
	if (bms_parse_uint(text, 0, 1, &on))
		return -EINVAL;

	__set_bit(channel->address, change);
	__assign_bit(channel->address, cells, on);

	guard(bms_chain)(&string->core->chain);

	return bms_balance_set(string, cells, change) ?: len;
}

static ssize_t bms_timer_read(struct iio_dev *indio_dev, uintptr_t private,
			      const struct iio_chan_spec *channel, char *page)
{
	return sysfs_emit(page, "%u\n", READ_ONCE(to_bms_input(indio_dev, channel)->balance_s));
}

static ssize_t bms_timer_write(struct iio_dev *indio_dev, uintptr_t private,
			       const struct iio_chan_spec *channel, const char *text, size_t len)
{
	return bms_parse_uint(text, 1, BMS_MAX_BALANCE_S,
			      &to_bms_input(indio_dev, channel)->balance_s) ?: len;
}

static ssize_t bms_duty_read(struct iio_dev *indio_dev, uintptr_t private,
			     const struct iio_chan_spec *channel, char *page)
{
	return sysfs_emit(page, "%u\n", READ_ONCE(to_bms_input(indio_dev, channel)->duty_percent));
}

static ssize_t bms_duty_write(struct iio_dev *indio_dev, uintptr_t private,
			      const struct iio_chan_spec *channel, const char *text, size_t len)
{
	struct bms_input *cell = to_bms_input(indio_dev, channel);
	struct bms_core *core = cell->string->core;
	unsigned int percent;

	if (bms_parse_uint(text, 1, 100, &percent) || percent % BMS_DUTY_STEP_PERCENT)
		return -EINVAL;

	guard(bms_chain)(&core->chain);
	WRITE_ONCE(cell->duty_percent, percent);
	core->balance.next_edge = 0;

	return len;
}

static ssize_t bms_driver_read(struct iio_dev *indio_dev, uintptr_t private,
			       const struct iio_chan_spec *channel, char *page)
{
	const struct bms_attribute *attribute = (const struct bms_attribute *)private;
	struct bms_input *input = to_bms_input(indio_dev, channel);
	struct bms_chain *chain = &input->string->core->chain;

	guard(bms_chain)(chain);

	if (attribute->is_sample &&
	    (!bms_refresh_locked(input) || input->published.faults & BMS_FAULTS_NO_VALUE))
		return -EIO;

	return attribute->show(chain, attribute, input->chip, input->index, page);
}

static ssize_t bms_driver_write(struct iio_dev *indio_dev, uintptr_t private,
				const struct iio_chan_spec *channel, const char *text, size_t len)
{
	const struct bms_attribute *attribute = (const struct bms_attribute *)private;
	const struct bms_input *input = to_bms_input(indio_dev, channel);
	struct bms_chain *chain = &input->string->core->chain;

	guard(bms_chain)(chain);

	return attribute->store(chain, attribute, input->chip, input->index, text) ?: len;
}

static const struct iio_chan_spec_ext_info bms_other_info[] = {
	{ .name = "fault", .read = bms_fault_read },
	{ }
};

static const struct iio_chan_spec_ext_info bms_cell_info[] = {
	{ .name = "fault", .read = bms_fault_read },
	{ .name = "balance_switch_en", .read = bms_switch_read, .write = bms_switch_write },
	{ .name = "balance_switch_timer", .read = bms_timer_read, .write = bms_timer_write },
	{ .name = "balance_switch_duty", .read = bms_duty_read, .write = bms_duty_write },
};

/* The channels' ext_info. The cells' list also carries the driver's own attributes. */
int bms_attributes_init(struct bms_core *core, const struct iio_chan_spec_ext_info **cell,
			const struct iio_chan_spec_ext_info **other)
{
	const struct bms_chip_info *info = core->chain.info;
	struct iio_chan_spec_ext_info *list;
	unsigned int i;

	list = devm_kcalloc(core->chain.dev, ARRAY_SIZE(bms_cell_info) + info->num_attributes + 1,
			    sizeof(*list), GFP_KERNEL);
	if (!list)
		return -ENOMEM;

	memcpy(list, bms_cell_info, sizeof(bms_cell_info));
	for (i = 0; i < info->num_attributes; i++) {
		const struct bms_attribute *attribute = &info->attributes[i];

		list[ARRAY_SIZE(bms_cell_info) + i] = (struct iio_chan_spec_ext_info){
			.name = attribute->name,
			.shared = attribute->per_cell ? IIO_SEPARATE : IIO_SHARED_BY_ALL,
			.read = attribute->show ? bms_driver_read : NULL,
			.write = attribute->store ? bms_driver_write : NULL,
			.private = (uintptr_t)attribute,
		};
	}

	*cell = list;
	*other = bms_other_info;

	return 0;
}

static struct bms_string *dev_to_string(struct device *dev)
{
	return to_bms_string(dev_to_iio_dev(dev));
}

static ssize_t balance_cells_show(struct device *dev, struct device_attribute *attr, char *page)
{
	const struct bms_string *string = dev_to_string(dev);
	DECLARE_BITMAP(cells, BMS_MAX_STRING_CELLS) = { };
	unsigned int i;

	for (i = 0; i < string->num_cells; i++)
		__assign_bit(i, cells, bms_may_be_discharging(&string->inputs[i]));

	return sysfs_emit(page, "%*pbl\n", string->num_cells, cells);
}

static ssize_t balance_cells_store(struct device *dev, struct device_attribute *attr,
				   const char *text, size_t len)
{
	struct bms_string *string = dev_to_string(dev);
	DECLARE_BITMAP(change, BMS_MAX_STRING_CELLS);
	DECLARE_BITMAP(cells, BMS_MAX_STRING_CELLS);
	const char *line_end = strchrnul(text, '\n');

	/* The parser stops at a newline, which would apply half of such a request. */
	if (*skip_spaces(line_end) || bitmap_parselist(text, cells, string->num_cells))
		return -EINVAL;
	bitmap_fill(change, string->num_cells);

	guard(bms_chain)(&string->core->chain);

	return bms_balance_set(string, cells, change) ?: len;
}
static DEVICE_ATTR_RW(balance_cells);

static ssize_t bad_sample_policy_show(struct device *dev, struct device_attribute *attr,
				      char *page)
{
	return sysfs_emit(page, "%s\n",
			  bms_policy_names[READ_ONCE(dev_to_string(dev)->mark_bad_samples)]);
}

static ssize_t bad_sample_policy_store(struct device *dev, struct device_attribute *attr,
				       const char *text, size_t len)
{
	int policy = sysfs_match_string(bms_policy_names, text);

	if (policy < 0)
		return policy;
	WRITE_ONCE(dev_to_string(dev)->mark_bad_samples, policy);

	return len;
}
static DEVICE_ATTR_RW(bad_sample_policy);

static ssize_t chips_responding_show(struct device *dev, struct device_attribute *attr,
				     char *page)
{
	struct bms_string *string = dev_to_string(dev);

	bms_fresh_sample(&string->inputs[0]);

	return sysfs_emit(page, "%u\n", hweight32(READ_ONCE(string->core->recovery.responding) &
			  GENMASK(bms_end_chip(string) - 1, string->first_chip)));
}
static DEVICE_ATTR_RO(chips_responding);

static ssize_t fault_count_show(struct device *dev, struct device_attribute *attr, char *page)
{
	struct bms_string *string = dev_to_string(dev);
	unsigned long first_scan = READ_ONCE(string->core->scan.count);
	unsigned int i;

	/* One scan serves all chips: do not repeat it because a long round made it old. */
	for (i = 0; i < string->num_inputs; i++)
		if ((long)(READ_ONCE(string->inputs[i].scan) - first_scan) <= 0)
			bms_fresh_sample(&string->inputs[i]);

	guard(bms_chain)(&string->core->chain);

	return sysfs_emit(page, "%u\n", string->fault_count);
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
	struct bms_core *core = dev_to_string(dev)->core;
	int test = sysfs_match_string(names, text);
	u32 tests = core->chain.info->tests;

	if (test < 0)
		return test;
	if (test != BMS_TESTS)
		tests &= BIT(test);
	if (!tests)
		return -EOPNOTSUPP;

	guard(bms_chain)(&core->chain);

	return bms_diagnose(core, tests) ?: len;
}
static DEVICE_ATTR_WO(diagnose);

static ssize_t open_wires_show(struct device *dev, struct device_attribute *attr, char *page)
{
	const struct bms_string *string = dev_to_string(dev);
	unsigned int chip, tap;
	int len = 0;

	guard(bms_chain)(&string->core->chain);

	for (chip = string->first_chip; chip < bms_end_chip(string); chip++) {
		unsigned long taps = string->core->open_wires[chip];

		if (taps)
			len += sysfs_emit_at(page, len, "%schip%u", len ? " " : "", chip);
		for_each_set_bit(tap, &taps, BMS_MAX_CELLS + 1)
			len += sysfs_emit_at(page, len, "%cC%u",
					     tap == __ffs(taps) ? ':' : ',', tap);
	}

	return len + sysfs_emit_at(page, len, "\n");
}
static DEVICE_ATTR_RO(open_wires);

static ssize_t scans_dropped_show(struct device *dev, struct device_attribute *attr, char *page)
{
	return sysfs_emit(page, "%lu\n", READ_ONCE(dev_to_string(dev)->scans_dropped));
}
static DEVICE_ATTR_RO(scans_dropped);

/* A number that belongs to the whole chain, at an offset in struct bms_core */
struct bms_chain_number {
	struct device_attribute attr;
	size_t offset;
	unsigned int min, max;
};

static void *bms_number_at(struct device *dev, struct device_attribute *attr)
{
	return (void *)dev_to_string(dev)->core +
	       container_of(attr, struct bms_chain_number, attr)->offset;
}

static ssize_t bms_counter_show(struct device *dev, struct device_attribute *attr, char *page)
{
	const unsigned long *counter = bms_number_at(dev, attr);

	return sysfs_emit(page, "%lu\n", READ_ONCE(*counter));
}

static ssize_t bms_tunable_show(struct device *dev, struct device_attribute *attr, char *page)
{
	const unsigned int *value = bms_number_at(dev, attr);

	return sysfs_emit(page, "%u\n", READ_ONCE(*value));
}

static ssize_t bms_tunable_store(struct device *dev, struct device_attribute *attr,
				 const char *text, size_t len)
{
	const struct bms_chain_number *number = container_of(attr, struct bms_chain_number, attr);
	struct bms_core *core = dev_to_string(dev)->core;

	guard(bms_chain)(&core->chain);

	if (bms_parse_uint(text, number->min, number->max, bms_number_at(dev, attr)))
		return -EINVAL;
	bms_stream_restart(core);

	return len;
}

#define BMS_COUNTER(name, member)						\
	static struct bms_chain_number bms_##name = {				\
		.attr = __ATTR(name, 0444, bms_counter_show, NULL),		\
		.offset = offsetof(struct bms_core, member),			\
	}

#define BMS_TUNABLE(name, member, lowest, highest)				\
	static struct bms_chain_number bms_##name = {				\
		.attr = __ATTR(name, 0644, bms_tunable_show, bms_tunable_store),\
		.offset = offsetof(struct bms_core, member),			\
		.min = lowest,							\
		.max = highest,							\
	}

BMS_COUNTER(scans, scan.count);
BMS_COUNTER(crc_errors, chain.crc_errors);
BMS_COUNTER(recoveries, recovery.count);
BMS_TUNABLE(recovery_error_limit, recovery.error_limit, 1, 1000);
BMS_TUNABLE(recovery_quiet_ms, recovery.quiet_ms, 0, 60000);
BMS_TUNABLE(mux_steps_per_scan, mux.steps_per_scan, 1, BMS_MAX_MUX_INPUTS);

static struct attribute *bms_attributes[] = {
	&dev_attr_bad_sample_policy.attr,
	&dev_attr_balance_cells.attr,
	&dev_attr_chips_responding.attr,
	&dev_attr_diagnose.attr,
	&dev_attr_fault_count.attr,
	&dev_attr_open_wires.attr,
	&dev_attr_scans_dropped.attr,
	&bms_crc_errors.attr.attr,
	&bms_mux_steps_per_scan.attr.attr,
	&bms_recoveries.attr.attr,
	&bms_recovery_error_limit.attr.attr,
	&bms_recovery_quiet_ms.attr.attr,
	&bms_scans.attr.attr,
	NULL
};

const struct attribute_group bms_attribute_group = {
	.attrs = bms_attributes,
};
