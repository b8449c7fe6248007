// SPDX-License-Identifier: GPL-2.0-only
/*
 * The list of a chain's inputs. Its order is ABI, since it gives the channel
 * numbers: in each string the cells, then what is wired to pins, then extras.
 */

#include <linux/bitops.h>
#include <linux/device.h>

#include "core.h"

#define BMS_DEFAULT_BALANCE_S	60

static struct bms_input *bms_add_input(struct bms_string *string, unsigned int chip,
				       enum bms_bank bank, unsigned int index,
				       const struct bms_wire *wire)
{
	struct bms_core *core = string->core;
	struct bms_input *input = &core->inputs[core->num_inputs++];

	input->string = string;
	input->chip = chip;
	input->bank = bank;
	input->index = index;
	input->wire = wire;
	string->num_inputs++;
	bms_want_input(&core->everything, input);

	return input;
}

static void bms_add_cells(struct bms_string *string, unsigned int chip)
{
	struct bms_core *core = string->core;
	unsigned long cells = core->chain.chips[chip].used[BMS_CELLS];
	unsigned int index;

	for_each_set_bit(index, &cells, core->chain.info->num_cells) {
		struct bms_input *cell = bms_add_input(string, chip, BMS_CELLS, index, NULL);

		cell->balance_s = BMS_DEFAULT_BALANCE_S;
		cell->duty_percent = 100;
		bms_want_input(&core->balance.supervised, cell);
		string->num_cells++;
	}
}

static void bms_link_feedback(struct bms_string *string, struct bms_input *feedback)
{
	struct bms_input *cell;

	bms_want_input(&string->core->balance.feedback, feedback);
	bms_want_input(&string->core->balance.supervised, feedback);

	for (cell = string->inputs; cell < string->inputs + string->num_cells; cell++)
		if (cell->chip == feedback->chip && cell->index + 1 == feedback->wire->number)
			cell->feedback = feedback;
}

/* By number within each kind, whatever the order of scanning */
static void bms_add_wires(struct bms_string *string, unsigned int chip, enum bms_wire_kind kind)
{
	struct bms_core *core = string->core;
	const struct bms_wire *wire;
	struct bms_input *input;
	unsigned int number;

	for (number = 0; number <= BMS_MAX_WIRES; number++) {
		for (wire = core->wires; wire < core->wires + core->num_wires; wire++) {
			if (wire->kind != kind || wire->number != number ||
			    !(wire->chips & BIT(chip)))
				continue;

			input = bms_add_input(string, chip, BMS_PINS, wire->pin, wire);
			if (kind == BMS_WIRE_FEEDBACK)
				bms_link_feedback(string, input);
		}
	}
}

static void bms_add_extras(struct bms_string *string, bool wide)
{
	struct bms_core *core = string->core;
	const struct bms_chip_info *info = core->chain.info;
	unsigned int index, chip;
	struct bms_input *input;

	for (index = 0; index < info->num_extras; index++) {
		if (info->extras[index].scale.is_wide != wide)
			continue;

		for (chip = string->first_chip; chip < bms_end_chip(string); chip++) {
			if (!(core->chain.chips[chip].used[BMS_EXTRAS] & BIT(index)))
				continue;

			input = bms_add_input(string, chip, BMS_EXTRAS, index, NULL);
			if (!strcmp(info->extras[index].name, "die")) {
				core->balance.die[chip] = input;
				bms_want_input(&core->balance.supervised, input);
			}
		}
	}
}

int bms_inputs_init(struct bms_core *core)
{
	struct bms_chain *chain = &core->chain;
	unsigned int count = 0, chip, i;
	struct bms_string *string;
	enum bms_wire_kind kind;

	for (chip = 0; chip < chain->num_chips; chip++)
		count += hweight32(chain->chips[chip].used[BMS_CELLS]) +
			 hweight32(chain->chips[chip].used[BMS_EXTRAS]);
	for (i = 0; i < core->num_wires; i++)
		count += hweight32(core->wires[i].chips);

	core->inputs = devm_kcalloc(chain->dev, count, sizeof(*core->inputs), GFP_KERNEL);
	if (!core->inputs)
		return -ENOMEM;

	for (string = core->strings; string < core->strings + core->num_strings; string++) {
		string->core = core;
		string->inputs = core->inputs + core->num_inputs;

		for (chip = string->first_chip; chip < bms_end_chip(string); chip++)
			bms_add_cells(string, chip);
		for (kind = BMS_WIRE_THERMISTOR; kind <= BMS_WIRE_FEEDBACK; kind++)
			for (chip = string->first_chip; chip < bms_end_chip(string); chip++)
				bms_add_wires(string, chip, kind);

		/* Narrow before wide: libiio 0.24 does not pad the end of a scan. */
		bms_add_extras(string, false);
		bms_add_extras(string, true);
	}

	return 0;
}
