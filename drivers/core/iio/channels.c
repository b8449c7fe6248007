// SPDX-License-Identifier: GPL-2.0-only
/* An IIO device's channels and standard attributes */

#include <linux/units.h>

#include "../../../dt-bindings/battery-monitor.h"
#include "device.h"

#define BMS_MIN_RATE_UHZ	10000

static int bms_read_label(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  char *label)
{
	int len = bms_input_label(bms_monitor_of(indio_dev)->pack, to_bms_input(indio_dev, channel),
				  label, PAGE_SIZE);

	return len + sysfs_emit_at(label, len, "\n");
}

/* By chip, kind and number, so that a reference outlives a change of population */
static int bms_xlate(struct iio_dev *indio_dev, const struct fwnode_reference_args *reference)
{
	static const char *const kinds[] = {
		[BMS_CHANNEL_CELL] = "cell",
		[BMS_CHANNEL_TEMP] = "temp",
		[BMS_CHANNEL_GPIO] = "gpio",
		[BMS_CHANNEL_MUX] = "mux",
		[BMS_CHANNEL_SUM] = "sum",
		[BMS_CHANNEL_DIE] = "die",
		[BMS_CHANNEL_CURRENT] = "current",
	};
	const struct bms_device *device = iio_priv(indio_dev);
	const struct bms_string *string = device->string;
	char wanted[BMS_NAME_SIZE], name[BMS_NAME_SIZE];
	const u64 *args = reference->args;
	unsigned int i;

	if (reference->nargs == 1)
		return args[0] < string->num_inputs ? args[0] : -EINVAL;
	if (reference->nargs != 3 || args[1] >= ARRAY_SIZE(kinds))
		return -EINVAL;

	if (args[2])
		snprintf(wanted, sizeof(wanted), "%s%llu", kinds[args[1]], args[2]);
	else
		strscpy(wanted, kinds[args[1]], sizeof(wanted));

	for (i = 0; i < string->num_inputs; i++) {
		bms_input_name(device->mon->pack, &string->inputs[i], name);
		if (string->inputs[i].chip == args[0] && !strcmp(name, wanted))
			return i;
	}

	dev_err(device->mon->chain.dev, "io-channels: there is no chip%llu_%s\n", args[0], wanted);

	return -EINVAL;
}

static bool bms_setting_applies(const struct bms_setting *setting, const struct bms_input *input)
{
	return setting->scope == BMS_SCOPE_ALL ||
	       (setting->scope == BMS_SCOPE_CELLS) == (input->bank == BMS_CELLS);
}

static int bms_find_setting(const struct bms_chip_info *part, const struct bms_input *input,
			    long info)
{
	unsigned int i;

	for (i = 0; i < part->num_settings; i++)
		if (part->settings[i].info == info &&
		    bms_setting_applies(&part->settings[i], input))
			return i;

	return -EINVAL;
}

static void bms_setting_value(const struct bms_setting *setting, unsigned int index,
			      int *val, int *val2)
{
	bool whole = setting->type == IIO_VAL_INT;

	*val = setting->values[whole ? index : 2 * index];
	*val2 = whole ? 0 : setting->values[2 * index + 1];
}

static int bms_get_rate(struct bms_monitor *mon, void *rate_uhz)
{
	*(u64 *)rate_uhz = bms_streams_rate_uhz(mon);

	return 0;
}

static int bms_change_rate(struct bms_monitor *mon, void *data)
{
	const struct bms_change *change = data;

	bms_streams_configure(mon, change->value, 0);

	return 0;
}

static int bms_change_setting(struct bms_monitor *mon, void *data)
{
	const struct bms_change *change = data;
	unsigned int *setting = &mon->chain.settings[change->which], before = *setting;
	int ret;

	WRITE_ONCE(*setting, change->value);
	ret = bms_check_timing(&mon->chain);
	if (ret)
		WRITE_ONCE(*setting, before);
	else
		bms_streams_restart(mon);

	return ret;
}

static int bms_read_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			int *val, int *val2, long info)
{
	const struct bms_input *input = to_bms_input(indio_dev, channel);
	struct bms_monitor *mon = bms_monitor_of(indio_dev);
	const struct bms_scale *scale = input->scale;
	const struct bms_setting *setting;
	struct bms_sample sample;
	u64 rate_uhz;
	int index;

	switch (info) {
	case IIO_CHAN_INFO_RAW:
		sample = bms_read(mon, input);
		if (sample.faults & BMS_FAULTS_NO_VALUE)
			return -EIO;
		*val = sample.code;
		return IIO_VAL_INT;
	case IIO_CHAN_INFO_SCALE:
		*val = scale->numerator;
		*val2 = scale->denominator;
		return IIO_VAL_FRACTIONAL;
	case IIO_CHAN_INFO_OFFSET:
		*val = scale->offset;
		return IIO_VAL_INT;
	case IIO_CHAN_INFO_SAMP_FREQ:
		bms_run(mon, bms_get_rate, &rate_uhz);
		*val = div_u64_rem(rate_uhz, MICRO, (u32 *)val2);
		return IIO_VAL_INT_PLUS_MICRO;
	default:
		index = bms_find_setting(mon->chain.info, input, info);
		if (index < 0)
			return index;
		setting = &mon->chain.info->settings[index];
		bms_setting_value(setting, READ_ONCE(mon->chain.settings[index]), val, val2);
		return setting->type;
	}
}

static int bms_write_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			 int val, int val2, long info)
{
	const struct bms_input *input = to_bms_input(indio_dev, channel);
	struct bms_change change = { .value = (s64)val * MICRO + val2 };
	struct bms_monitor *mon = bms_monitor_of(indio_dev);
	const struct bms_setting *setting;
	int index, whole, micro;
	unsigned int i;

	if (info == IIO_CHAN_INFO_SAMP_FREQ)
		return val < 0 || val2 < 0 || change.value < BMS_MIN_RATE_UHZ ? -EINVAL :
		       bms_run(mon, bms_change_rate, &change);

	index = bms_find_setting(mon->chain.info, input, info);
	if (index < 0)
		return index;

	setting = &mon->chain.info->settings[index];
	for (i = 0; i < setting->num_values; i++) {
		bms_setting_value(setting, i, &whole, &micro);
		change = (struct bms_change){ .which = index, .value = i };
		if (whole == val && micro == val2)
			return bms_run(mon, bms_change_setting, &change);
	}

	return -EINVAL;
}

static int bms_read_avail(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  const int **values, int *type, int *length, long info)
{
	const struct bms_chip_info *part = bms_monitor_of(indio_dev)->chain.info;
	int index = bms_find_setting(part, to_bms_input(indio_dev, channel), info);
	const struct bms_setting *setting;

	if (index < 0)
		return index;

	setting = &part->settings[index];
	*values = setting->values;
	*type = setting->type;
	*length = setting->num_values * (setting->type == IIO_VAL_INT ? 1 : 2);

	return IIO_AVAIL_LIST;
}

static const struct iio_info bms_iio_info = {
	.attrs = &bms_attribute_group,
	.read_raw = bms_read_raw,
	.write_raw = bms_write_raw,
	.read_avail = bms_read_avail,
	.read_label = bms_read_label,
	.read_event_config = bms_read_event_config,
	.write_event_config = bms_write_event_config,
	.read_event_value = bms_read_event_value,
	.write_event_value = bms_write_event_value,
	.fwnode_xlate = bms_xlate,
};

static void bms_add_settings(const struct bms_chip_info *info, const struct bms_input *input,
			     struct iio_chan_spec *channel)
{
	const struct bms_setting *setting;

	for (setting = info->settings; setting < info->settings + info->num_settings; setting++) {
		long bit = BIT(setting->info);

		if (!bms_setting_applies(setting, input))
			continue;

		if (setting->scope == BMS_SCOPE_ALL) {
			channel->info_mask_shared_by_all |= bit;
			channel->info_mask_shared_by_all_available |= bit;
		} else if (channel->type == IIO_VOLTAGE && !channel->differential) {
			/* libiio would hang a shared in_voltage_ attribute on the cells too. */
			channel->info_mask_separate |= bit;
			channel->info_mask_separate_available |= bit;
		} else {
			channel->info_mask_shared_by_type |= bit;
			channel->info_mask_shared_by_type_available |= bit;
		}
	}
}

static void bms_init_channel(const struct bms_input *input, struct iio_chan_spec *channel,
			     unsigned int position, unsigned int number)
{
	const struct bms_scale *scale = input->scale;

	*channel = (struct iio_chan_spec){
		.type = input->type,
		.indexed = true,
		.differential = input->bank == BMS_CELLS,
		.channel = number,
		.channel2 = input->bank == BMS_CELLS ? number - 1 : 0,
		.address = position,
		.scan_index = position,
		.scan_type = {
			.sign = scale->is_signed ? 's' : 'u',
			.realbits = scale->is_wide ? 32 : 16,
			.storagebits = scale->is_wide ? 32 : 16,
			.endianness = IIO_CPU,
		},
		.info_mask_separate = BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE) |
				      (scale->offset ? BIT(IIO_CHAN_INFO_OFFSET) : 0),
		.info_mask_shared_by_all = BIT(IIO_CHAN_INFO_SAMP_FREQ),
	};
}

int bms_channels_init(struct bms_device *device)
{
	const struct iio_chan_spec_ext_info *cell_info = devm_bms_cell_info(&device->mon->chain);
	unsigned int voltages = 1, temperatures = 0, others = 0, i;
	const struct bms_chip_info *info = device->mon->chain.info;
	const struct bms_string *string = device->string;
	struct iio_chan_spec *channels;

	channels = devm_kcalloc(device->mon->chain.dev, string->num_inputs + 1, sizeof(*channels),
				GFP_KERNEL);
	if (!cell_info || !channels)
		return -ENOMEM;

	/* Cell n lies between taps n and n - 1; the other voltages go on above the top tap. */
	for (i = 0; i < string->num_inputs; i++) {
		const struct bms_input *input = &string->inputs[i];

		bms_init_channel(input, &channels[i], i, input->type == IIO_VOLTAGE ? voltages++ :
				 input->type == IIO_TEMP ? temperatures++ : others++);
		bms_add_settings(info, input, &channels[i]);
		if (bms_has_limits(input))
			bms_add_events(info, &channels[i]);
		channels[i].ext_info = input->bank == BMS_CELLS ? cell_info : bms_other_info;
	}
	channels[i] = (struct iio_chan_spec)IIO_CHAN_SOFT_TIMESTAMP(i);

	device->indio_dev->info = &bms_iio_info;
	device->indio_dev->channels = channels;
	device->indio_dev->num_channels = string->num_inputs + 1;

	return 0;
}
