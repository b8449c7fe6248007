// SPDX-License-Identifier: GPL-2.0-only
/*
 * The list of a chain's inputs. Its order is ABI, since it gives the channel
 * numbers: in each string the cells, then what is wired to pins, then extras.
 */

#include "limits.h"

static const struct bms_scale bms_temperature_scale = {
	.numerator = 10,
	.denominator = 1,
	.is_signed = true,
};

/* The limits of temperature are for thermistors; a die may run hotter. */
static struct bms_bounds bms_input_limits(const struct bms_string *string,
					  const struct bms_input *input)
{
	if (input->bank == BMS_CELLS)
		return string->limits[BMS_CELL_VOLTAGE];
	if (bms_is_thermistor(input))
		return bms_inherit(input->wire->limits, string->limits[BMS_TEMPERATURE]);

	return BMS_NO_BOUNDS;
}

static void bms_add_input(struct bms_pack *pack, struct bms_string *string, struct bms_input input)
{
	input.id = pack->num_inputs++;
	input.string = string - pack->strings;
	input.group = input.wire && input.wire->mux ? BMS_STEPS : input.bank;
	input.slot = bms_is_muxed(&input) ? input.wire->step : input.index;
	input.limits = bms_input_limits(string, &input);
	if (input.type == IIO_TEMP)
		input.scale = &bms_temperature_scale;

	string->inputs[string->num_inputs++] = input;
	string->end = string->inputs + string->num_inputs;
	pack->end = string->end;
	bms_set_add(&pack->everything, &input);
}

static void bms_add_cells(struct bms_pack *pack, struct bms_string *string, unsigned int chip)
{
	u32 cells = pack->chain->chips[chip].used[BMS_CELLS];
	unsigned int index;

	bms_for_each_slot(index, cells)
		bms_add_input(pack, string, (struct bms_input){
			.chip = chip, .bank = BMS_CELLS, .index = index,
			.type = IIO_VOLTAGE, .scale = &pack->chain->info->cell_scale,
		});
	string->num_cells = string->num_inputs;
	pack->cells_and_dies.mask[BMS_CELLS] |= cells;
}

static void bms_add_wired(struct bms_pack *pack, struct bms_string *string, unsigned int chip,
			  const struct bms_wire *wire)
{
	struct bms_input *input = &pack->inputs[pack->num_inputs], *cell;

	bms_add_input(pack, string, (struct bms_input){
		.chip = chip, .bank = BMS_PINS, .index = wire->pin, .wire = wire,
		.type = wire->kind == BMS_WIRE_THERMISTOR ? IIO_TEMP : IIO_VOLTAGE,
		.scale = &pack->chain->info->pin_scale,
	});
	if (wire->kind != BMS_WIRE_FEEDBACK)
		return;

	bms_set_add(&pack->feedback, input);
	for (cell = string->inputs; cell < string->inputs + string->num_cells; cell++)
		if (cell->chip == chip && cell->index + 1 == wire->number)
			cell->feedback = input;
}

/* By number within each kind, whatever the order of scanning */
static void bms_add_wires(struct bms_pack *pack, struct bms_string *string, unsigned int chip,
			  enum bms_wire_kind kind)
{
	const struct bms_wire *wire;
	unsigned int number;

	for (number = 0; number <= BMS_MAX_WIRES; number++)
		for (wire = pack->wires; wire < pack->wires + pack->num_wires; wire++)
			if (wire->kind == kind && wire->number == number && wire->chips & BIT(chip))
				bms_add_wired(pack, string, chip, wire);
}

static void bms_add_extra(struct bms_pack *pack, struct bms_string *string, unsigned int index)
{
	const struct bms_extra *extra = &pack->chain->info->extras[index];
	unsigned int chip;

	for (chip = string->first_chip; chip < string->first_chip + string->num_chips; chip++) {
		if (!(pack->chain->chips[chip].used[BMS_EXTRAS] & BIT(index)))
			continue;

		if (!strcmp(extra->name, "die")) {
			pack->die[chip] = &pack->inputs[pack->num_inputs];
			pack->cells_and_dies.mask[BMS_EXTRAS] |= BIT(index);
		}
		bms_add_input(pack, string, (struct bms_input){
			.chip = chip, .bank = BMS_EXTRAS, .index = index,
			.type = extra->type, .scale = &extra->scale,
		});
	}
}

int bms_list_inputs(struct bms_pack *pack)
{
	const struct bms_chain *chain = pack->chain;
	unsigned int count = 0, chip, kind, wide, i;
	struct bms_string *string;

	for (chip = 0; chip < chain->num_chips; chip++)
		count += hweight32(chain->chips[chip].used[BMS_CELLS]) +
			 hweight32(chain->chips[chip].used[BMS_EXTRAS]);
	for (i = 0; i < pack->num_wires; i++)
		count += hweight32(pack->wires[i].chips);

	pack->inputs = devm_kcalloc(chain->dev, count, sizeof(*pack->inputs), GFP_KERNEL);
	if (!pack->inputs)
		return -ENOMEM;

	for (string = pack->strings; string < pack->strings + pack->num_strings; string++) {
		string->inputs = pack->inputs + pack->num_inputs;

		for (i = 0; i < string->num_chips; i++)
			bms_add_cells(pack, string, string->first_chip + i);
		for (kind = BMS_WIRE_THERMISTOR; kind <= BMS_WIRE_FEEDBACK; kind++)
			for (i = 0; i < string->num_chips; i++)
				bms_add_wires(pack, string, string->first_chip + i, kind);

		/* Narrow before wide: libiio 0.24 does not pad the end of a scan. */
		for (wide = false; wide <= true; wide++)
			for (i = 0; i < chain->info->num_extras; i++)
				if (chain->info->extras[i].scale.is_wide == wide)
					bms_add_extra(pack, string, i);
	}

	return bms_assign_labels(pack);
}
