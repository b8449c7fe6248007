// SPDX-License-Identifier: GPL-2.0-only
/* Chips that fall sick and recover, a cell past the converter's end, and a healthy pack's load */

#include <stdio.h>

#include "soak.h"

/* The slowest check of any family, with its confirmation */
#define SICK_MS		2500
#define RAILED_MV	7000
#define SAG_MV		450

static PROMISE(a_sick_chip_gives_no_value);
static PROMISE(a_sick_chip_is_not_discharged);
static PROMISE(a_passing_fault_passes);
static PROMISE(a_railed_cell_has_a_fault_and_no_value);
static PROMISE(a_moving_load_is_no_fault);

static const struct sickness {
	const char *prefix;
	const char *file;
	const char *value;
	const char *kind;	/* of an input that loses its value */
} sicknesses[] = {
	{ "ltc68", "va_uv", "2900000", "cell" },
	{ "ltc68", "ref2_uv", "2700000", "temp" },
	{ "ltc68", "adc1_offset_uv", "900000", "cell" },
	{ "ad", "va_uv", "2900000", "cell" },
	{ "ad", "ref2_uv", "2700000", "temp" },
	{ "ad", "s1_offset_uv", "900000", "cell" },
	{ "max1785", "block_error_uv", "2000000", "cell" },
	{ "bq769", "reference_permille", "800", "cell" },
};

/* These would rightly trip a supervisor. */
void sickness_init(void)
{
	if (board.is_supervised)
		return;

	make_promise(&a_sick_chip_gives_no_value);
	make_promise(&a_sick_chip_is_not_discharged);
	make_promise(&a_passing_fault_passes);
	if (!board.is_bq769x2) {
		make_promise(&a_railed_cell_has_a_fault_and_no_value);
		make_promise(&a_moving_load_is_no_fault);
	}
}

static void begin(void)
{
	disable_events();
	make_bit_errors(false);
	await_settled();
	balance_none();
	begin_trouble();
}

/* A program that reads now and then is all that uses the chain. */
static void keep_reading(const struct channel *channel)
{
	double end = now_ms() + SICK_MS + board.restart_ms;

	for (; now_ms() < end; pause_ms(200 + pick(100)))
		channel_fault(channel);
}

static void end(struct channel *channel)
{
	keep_reading(channel);
	judge(&a_passing_fault_passes, !strcmp(channel_fault(channel), "ok"),
	      "%s still has the fault %s", channel->label, channel_fault(channel));
	end_trouble(now_ms());
	check_read(channel);
	make_bit_errors(true);
}

static void sicken(const struct sickness *sickness, int chip)
{
	struct channel *channel = pack_find(chip, sickness->kind, 1);
	char healthy[32];

	begin();
	note("chip %d: %s is %s", chip, sickness->file, sickness->value);
	snprintf(healthy, sizeof(healthy), "%s", file_read(chip_file(chip, sickness->file)));
	file_write(chip_file(chip, sickness->file), sickness->value);
	keep_reading(channel);
	judge(&a_sick_chip_gives_no_value, !file_try_read(channel_file(channel, "raw")),
	      "%s has a value with %s at %s", channel->label, sickness->file, sickness->value);
	if (is_kind(channel, "cell"))
		judge(&a_sick_chip_is_not_discharged,
		      file_try_write(channel_file(channel, "balance_switch_en"), "1") == -EIO,
		      "%s is discharged with %s at %s", channel->label, sickness->file,
		      sickness->value);

	file_write(chip_file(chip, sickness->file), healthy);
	end(channel);
}

void sicken_chips(void)
{
	const struct sickness *sickness;

	for (sickness = sicknesses; sickness < sicknesses + ARRAY_SIZE(sicknesses); sickness++)
		if (!strncmp(file_read(device_file("name")), sickness->prefix,
			     strlen(sickness->prefix)))
			sicken(sickness, pick(pack->chips));
}

/* A BQ769x2 would take either of these for a reason to trip its own protections. */
void rail_a_cell(void)
{
	struct channel *cell = pick_channel(pick(pack->chips), "cell");
	double level = input_level(cell);

	if (board.is_bq769x2)
		return;

	begin();
	set_input_level(cell, RAILED_MV);
	keep_reading(cell);
	judge(&a_railed_cell_has_a_fault_and_no_value,
	      strstr(channel_fault(cell), "out_of_range") &&
	      !file_try_read(channel_file(cell, "raw")), "%s is %s", cell->label,
	      channel_fault(cell));
	set_input_level(cell, level);
	end(cell);
}

/* All cells of a chip sag and recover together, at any moment of a wire test. */
void step_the_load(void)
{
	int chip = pick(pack->chips), step, number;

	if (board.is_bq769x2)
		return;

	begin();
	for (step = 0; step < 8; step++) {
		file_write_after(0, device_file("diagnose"), "open_wire");
		pause_ms(board.period_ms * 3 * drand48());
		for (number = 1; number <= pack->cells; number++) {
			struct channel *cell = pack_cell(chip, number);

			set_input_level(cell, input_level(cell) + (step % 2 ? SAG_MV : -SAG_MV));
		}
		file_await_write();
		judge(&a_moving_load_is_no_fault, !*file_read(device_file("open_wires")),
		      "a load step on chip %d gives %s", chip,
		      file_read(device_file("open_wires")));
	}
	end(pack_cell(chip, 1));
}
