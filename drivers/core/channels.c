// SPDX-License-Identifier: GPL-2.0-only
/* The IIO devices of a chain: their channels and standard attributes */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/math64.h>
#include <linux/property.h>
#include <linux/units.h>

#include "../../dt-bindings/battery-monitor.h"
#include "core.h"

#define BMS_MIN_RATE_UHZ	10000

static const struct bms_scale bms_temperature_scale = {
	.numerator = 10,
	.denominator = 1,
	.is_signed = true,
};

static enum iio_chan_type bms_input_type(const struct bms_input *input)
{
	if (input->bank == BMS_EXTRAS)
		return input->string->core->chain.info->extras[input->index].type;

	return bms_is_thermistor(input) ? IIO_TEMP : IIO_VOLTAGE;
}

const struct bms_scale *bms_input_scale(const struct bms_input *input)
{
	const struct bms_chip_info *info = input->string->core->chain.info;

	if (input->bank == BMS_CELLS)
		return &info->cell_scale;
	if (bms_input_type(input) == IIO_TEMP)
		return &bms_temperature_scale;

	return input->bank == BMS_PINS ? &info->pin_scale : &info->extras[input->index].scale;
}

s64 bms_code_to_micro(const struct bms_scale *scale, s32 code)
{
	return div_s64(((s64)code + scale->offset) * scale->numerator * 1000, scale->denominator);
}

/* The end of an input's default label */
static void bms_input_name(const struct bms_input *input, char name[BMS_NAME_SIZE])
{
	const struct bms_wire *wire = input->wire;

	if (input->bank == BMS_CELLS)
		snprintf(name, BMS_NAME_SIZE, "cell%u", input->index + 1);
	else if (input->bank == BMS_EXTRAS)
		strscpy(name, input->string->core->chain.info->extras[input->index].name,
			BMS_NAME_SIZE);
	else if (wire->kind == BMS_WIRE_THERMISTOR)
		snprintf(name, BMS_NAME_SIZE, "temp%u", wire->number);
	else if (wire->kind == BMS_WIRE_FEEDBACK && wire->number)
		snprintf(name, BMS_NAME_SIZE, "feedback%u", wire->number);
	else if (wire->kind == BMS_WIRE_FEEDBACK)
		strscpy(name, "feedback", BMS_NAME_SIZE);
	else if (wire->mux)
		snprintf(name, BMS_NAME_SIZE, "mux%u", wire->number);
	else
		snprintf(name, BMS_NAME_SIZE, "gpio%u", wire->pin + 1);
}

static int bms_read_label(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  char *label)
{
	const struct bms_input *input = to_bms_input(indio_dev, channel);
	char name[BMS_NAME_SIZE];

	bms_input_name(input, name);

	return sysfs_emit(label, "chip%u_%s\n", input->chip,
			  input->wire && input->wire->name ? input->wire->name : name);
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
	const struct bms_string *string = to_bms_string(indio_dev);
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
		bms_input_name(&string->inputs[i], name);
		if (string->inputs[i].chip == args[0] && !strcmp(name, wanted))
			return i;
	}

	dev_err(string->core->chain.dev, "io-channels: there is no chip%llu_%s\n", args[0], wanted);

	return -EINVAL;
}

static bool bms_setting_applies(const struct bms_setting *setting, const struct bms_input *input)
{
	return setting->scope == BMS_SCOPE_ALL ||
	       (setting->scope == BMS_SCOPE_CELLS) == (input->bank == BMS_CELLS);
}

static int bms_find_setting(const struct bms_input *input, long info)
{
	const struct bms_chip_info *part = input->string->core->chain.info;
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

static int bms_read_rate(struct bms_core *core, int *val, int *val2)
{
	u64 period_ns, rate_uhz;

	guard(bms_chain)(&core->chain);

	period_ns = bms_stream_period_ns(core);
	if (period_ns == core->stream.period_ns)
		rate_uhz = core->stream.rate_uhz;
	else
		rate_uhz = div64_u64((u64)NANO * MICRO, period_ns);
	*val = div_u64_rem(rate_uhz, MICRO, (u32 *)val2);

	return IIO_VAL_INT_PLUS_MICRO;
}

static int bms_write_rate(struct bms_core *core, int val, int val2)
{
	s64 rate_uhz = (s64)val * MICRO + val2;

	if (val < 0 || val2 < 0 || rate_uhz < BMS_MIN_RATE_UHZ)
		return -EINVAL;

	guard(bms_chain)(&core->chain);
	bms_stream_set_rate(core, rate_uhz);

	return 0;
}

static int bms_read_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			int *val, int *val2, long info)
{
	struct bms_input *input = to_bms_input(indio_dev, channel);
	const struct bms_scale *scale = bms_input_scale(input);
	struct bms_core *core = input->string->core;
	const struct bms_setting *setting;
	struct bms_sample sample;
	int index;

	switch (info) {
	case IIO_CHAN_INFO_RAW:
		sample = bms_fresh_sample(input);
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
		return bms_read_rate(core, val, val2);
	default:
		index = bms_find_setting(input, info);
		if (index < 0)
			return index;
		setting = &core->chain.info->settings[index];
		bms_setting_value(setting, READ_ONCE(core->chain.settings[index]), val, val2);
		return setting->type;
	}
}

static int bms_write_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			 int val, int val2, long info)
{
	struct bms_input *input = to_bms_input(indio_dev, channel);
	struct bms_core *core = input->string->core;
	const struct bms_setting *setting;
	int index, whole, micro;
	unsigned int i;

	if (info == IIO_CHAN_INFO_SAMP_FREQ)
		return bms_write_rate(core, val, val2);

	index = bms_find_setting(input, info);
	if (index < 0)
		return index;

	setting = &core->chain.info->settings[index];
	for (i = 0; i < setting->num_values; i++) {
		bms_setting_value(setting, i, &whole, &micro);
		if (whole == val && micro == val2)
			break;
	}
	if (i == setting->num_values)
		return -EINVAL;

	guard(bms_chain)(&core->chain);
	WRITE_ONCE(core->chain.settings[index], i);
	bms_update_freshness(core);
	bms_stream_restart(core);

	return 0;
}

static int bms_read_avail(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			  const int **values, int *type, int *length, long info)
{
	const struct bms_input *input = to_bms_input(indio_dev, channel);
	const struct bms_setting *setting;
	int index = bms_find_setting(input, info);

	if (index < 0)
		return index;

	setting = &input->string->core->chain.info->settings[index];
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

static void bms_add_settings(const struct bms_input *input, struct iio_chan_spec *channel)
{
	const struct bms_chip_info *info = input->string->core->chain.info;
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

static void bms_init_channel(struct bms_input *input, struct iio_chan_spec *channel,
			     unsigned int position, unsigned int number)
{
	const struct bms_scale *scale = bms_input_scale(input);

	*channel = (struct iio_chan_spec){
		.type = bms_input_type(input),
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
	input->channel = channel;
	bms_add_settings(input, channel);
	bms_limits_init(input, channel);
}

static int bms_init_device(struct bms_string *string,
			   const struct iio_chan_spec_ext_info *cell_info,
			   const struct iio_chan_spec_ext_info *other_info)
{
	unsigned int voltages = 1, temperatures = 0, others = 0, i;
	struct bms_core *core = string->core;
	struct device *dev = core->chain.dev;
	struct iio_chan_spec *channels;
	struct iio_dev *indio_dev;

	indio_dev = devm_iio_device_alloc(dev, sizeof(string));
	channels = devm_kcalloc(dev, string->num_inputs + 1, sizeof(*channels), GFP_KERNEL);
	if (!indio_dev || !channels)
		return -ENOMEM;

	/* Cell n lies between taps n and n - 1; the other voltages go on above the top tap. */
	for (i = 0; i < string->num_inputs; i++) {
		struct bms_input *input = &string->inputs[i];
		enum iio_chan_type type = bms_input_type(input);

		bms_init_channel(input, &channels[i], i, type == IIO_VOLTAGE ? voltages++ :
				 type == IIO_TEMP ? temperatures++ : others++);
		channels[i].ext_info = input->bank == BMS_CELLS ? cell_info : other_info;
	}
	channels[i] = (struct iio_chan_spec)IIO_CHAN_SOFT_TIMESTAMP(i);

	*(struct bms_string **)iio_priv(indio_dev) = string;
	string->indio_dev = indio_dev;
	indio_dev->name = core->chain.info->name;
	indio_dev->info = &bms_iio_info;
	indio_dev->modes = INDIO_DIRECT_MODE;
	indio_dev->channels = channels;
	indio_dev->num_channels = string->num_inputs + 1;
	if (string->node) {
		device_set_node(&indio_dev->dev, string->node);
		indio_dev->label = fwnode_get_name(string->node);
	}

	return bms_stream_init(string);
}

int bms_channels_init(struct bms_core *core)
{
	const struct iio_chan_spec_ext_info *cell_info, *other_info;
	unsigned int i;
	int ret;

	ret = bms_inputs_init(core);
	if (ret)
		return ret;

	ret = bms_attributes_init(core, &cell_info, &other_info);
	if (ret)
		return ret;

	for (i = 0; i < core->num_strings; i++) {
		ret = bms_init_device(&core->strings[i], cell_info, other_info);
		if (ret)
			return ret;
	}

	return 0;
}
