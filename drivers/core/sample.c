// SPDX-License-Identifier: GPL-2.0-only
/* From what a chip driver reports to the samples and faults that users see */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/export.h>
#include <linux/math.h>

#include "core.h"

static unsigned int bms_bank_size(const struct bms_chip_info *info, enum bms_bank bank)
{
	return bank == BMS_CELLS ? info->num_cells :
	       bank == BMS_PINS ? info->num_pins : info->num_extras;
}

static unsigned int bms_slots_per_chip(const struct bms_chip_info *info)
{
	return info->num_cells + info->num_pins + info->num_extras;
}

static struct bms_sample *bms_bank(struct bms_core *core, unsigned int chip, enum bms_bank bank)
{
	const struct bms_chip_info *info = core->chain.info;
	struct bms_sample *first = &core->scan.readings[chip * bms_slots_per_chip(info)];

	while (bank--)
		first += bms_bank_size(info, bank);

	return first;
}

int bms_readings_init(struct bms_core *core)
{
	struct bms_chain *chain = &core->chain;

	core->scan.readings = devm_kcalloc(chain->dev,
					   chain->num_chips * bms_slots_per_chip(chain->info),
					   sizeof(*core->scan.readings), GFP_KERNEL);

	return core->scan.readings ? 0 : -ENOMEM;
}

void bms_readings_clear(struct bms_core *core)
{
	unsigned int i;

	memset(core->scan.readings, 0, sizeof(*core->scan.readings) * core->chain.num_chips *
	       bms_slots_per_chip(core->chain.info));
	memset(core->scan.open_wires, 0, sizeof(core->scan.open_wires));
	core->scan.answered = 0;
	for (i = 0; i < core->mux.count; i++)
		core->mux.muxes[i].selected = 0;
}

/* What the driver has reported for an input; the time is 0 if that is no value. */
const struct bms_sample *bms_reading(struct bms_core *core, const struct bms_input *input)
{
	return &bms_bank(core, input->chip, input->bank)[input->index];
}

/**
 * bms_report() - hand over a result that is checked and known to be new
 * @chain: the chain
 * @chip: where it was measured
 * @bank: cell, pin or extra
 * @index: which of them. Inputs that were not requested are ignored
 * @code: in the bank's scale
 * @converted: ktime_get() at the conversion
 */
void bms_report(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		unsigned int index, s32 code, ktime_t converted)
{
	struct bms_core *core = to_bms_core(chain);
	struct bms_sample *reading;

	if (WARN_ON_ONCE(chip >= chain->num_chips || index >= bms_bank_size(chain->info, bank)))
		return;

	reading = &bms_bank(core, chip, bank)[index];
	reading->code = code;
	reading->time = max_t(ktime_t, converted, 1);
	core->scan.answered |= BIT(chip);
}
EXPORT_SYMBOL_NS_GPL(bms_report, BMS_NAMESPACE);

/* Add &enum bms_fault bits to the inputs in @mask. This too counts as the chip's answer. */
void bms_report_fault(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		      u32 mask, u32 faults)
{
	struct bms_core *core = to_bms_core(chain);
	unsigned long inputs = mask;
	unsigned int index;

	if (WARN_ON_ONCE(chip >= chain->num_chips))
		return;

	for_each_set_bit(index, &inputs, bms_bank_size(chain->info, bank))
		bms_bank(core, chip, bank)[index].faults |= faults;
	core->scan.answered |= BIT(chip);
}
EXPORT_SYMBOL_NS_GPL(bms_report_fault, BMS_NAMESPACE);

void bms_report_chip_fault(struct bms_chain *chain, unsigned int chip, u32 faults)
{
	enum bms_bank bank;

	for (bank = 0; bank < BMS_BANKS; bank++)
		bms_report_fault(chain, chip, bank, U32_MAX, faults);
}
EXPORT_SYMBOL_NS_GPL(bms_report_chip_fault, BMS_NAMESPACE);

/*
 * These requested inputs are still being converted, on every chip, and a later
 * scan will report them. They keep their last sample for a limited time.
 */
void bms_report_pending(struct bms_chain *chain, enum bms_bank bank, u32 mask)
{
	to_bms_core(chain)->scan.pending[bank] |= mask;
}
EXPORT_SYMBOL_NS_GPL(bms_report_pending, BMS_NAMESPACE);

static void bms_set_sample(struct bms_input *input, struct bms_sample sample)
{
	struct bms_string *string = input->string;
	unsigned int test;

	sample.faults = input->measured_faults;
	for (test = 0; test < BMS_TESTS; test++)
		sample.faults |= input->diagnosed_faults[test];
	if (!(sample.faults & BMS_FAULTS_NO_VALUE))
		sample.faults |= bms_limits_faults(input);
	if (input->switch_disagrees)
		sample.faults |= BMS_FAULT_BALANCE_SWITCH;

	string->fault_count += !!sample.faults - !!input->published.faults;
	spin_lock(&string->core->sample_lock);
	input->published = sample;
	spin_unlock(&string->core->sample_lock);
}

/* Merge an input's faults anew after one of their sources has changed. */
void bms_update_faults(struct bms_input *input)
{
	bms_set_sample(input, input->published);
}

static u32 bms_convert_thermistor(struct bms_input *input, s32 *code)
{
	const struct bms_chain *chain = &input->string->core->chain;
	s32 millicelsius = 0;
	u32 faults;

	faults = bms_thermistor_convert(input->wire->thermistor,
					bms_code_to_micro(&chain->info->pin_scale, *code),
					input->wire->supply_uv ?:
					chain->chips[input->chip].divider_uv, &millicelsius);
	*code = DIV_ROUND_CLOSEST(millicelsius, 10);

	return faults;
}

/* Make the running scan's reading of an input, or the lack of one, its sample. */
void bms_publish(struct bms_input *input)
{
	struct bms_core *core = input->string->core;
	struct bms_sample sample = *bms_reading(core, input);
	const struct bms_wire *wire = input->wire;
	u32 chip = BIT(input->chip);

	if (!sample.time && !(sample.faults & BMS_FAULTS_NO_VALUE))
		sample.faults |= BMS_FAULT_NO_DATA;
	if (input->bank == BMS_CELLS && core->scan.bent & chip)
		sample.faults |= BMS_FAULT_NO_DATA;
	if (sample.time && bms_is_muxed(input) && !(wire->mux->selected & chip))
		sample.faults |= BMS_FAULT_MUX;
	if (!(sample.faults & BMS_FAULTS_NO_VALUE) && wire && wire->thermistor)
		sample.faults |= bms_convert_thermistor(input, &sample.code);

	if (sample.faults & BMS_FAULTS_NO_VALUE)
		sample.time = ktime_get();
	else if (wire && wire->kind == BMS_WIRE_FEEDBACK)
		bms_balance_check_feedback(input, sample.code);

	input->scan = core->scan.count;
	input->measured_faults = sample.faults;
	if (!((sample.faults | input->diagnosed_faults[BMS_TEST_OPEN_WIRE] |
	       input->diagnosed_faults[BMS_TEST_SELF]) & BMS_FAULTS_NO_VALUE))
		bms_limits_check(input, &sample);
	bms_set_sample(input, sample);
}

/* For new settings, and for suspend, during which the clock that ages samples stands still */
void bms_forget_samples(struct bms_core *core)
{
	unsigned int i;

	spin_lock(&core->sample_lock);
	for (i = 0; i < core->num_inputs; i++)
		core->inputs[i].published.time = 0;
	spin_unlock(&core->sample_lock);
}

/* A time from ktime_get(), on the clock that the user chose for the device */
s64 bms_iio_time(const struct bms_string *string, ktime_t time)
{
	return iio_get_time_ns(string->indio_dev) - ktime_to_ns(ktime_sub(ktime_get(), time));
}
