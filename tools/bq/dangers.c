// SPDX-License-Identifier: GPL-2.0-only
/* Sets that are valid but dangerous. An entry that a set lacks is taken to be TI's default. */

#include <math.h>

#include "dangers.h"
#include "defaults.h"
#include "entries.h"
#include "message.h"
#include "units.h"

/* High-voltage lithium polymer cells are charged to 4.35 to 4.48 V. */
#define HIGHEST_CELL_MV		4500
/* TI's own two constants for the gains differ by 1.2 %. */
#define GAIN_TOLERANCE		0.02
#define NO_OVERRIDE		0xffff
#define REG12_CONTROL		0x0098
/* OTD, OTC, UTD and UTC, in Enabled Protections B */
#define CELL_TEMPERATURE_BITS	0x33

/* @group is 0 to 2 for the entries A to C. @fets is the entry of the FET that it must open. */
static const struct protection {
	const char *name;
	u8 group;
	u8 bit;
	u16 fets;
	u16 delay;
} protections[] = {
	{ "short circuit (SCD)", 0, BIT(7), MEM_DSG_PROTECTIONS_A, 0 },
	{ "discharge overcurrent (OCD2)", 0, BIT(6), MEM_DSG_PROTECTIONS_A, 0 },
	{ "discharge overcurrent (OCD1)", 0, BIT(5), MEM_DSG_PROTECTIONS_A, 0 },
	{ "charge overcurrent (OCC)", 0, BIT(4), MEM_CHG_PROTECTIONS_A, 0 },
	{ "cell overvoltage (COV)", 0, BIT(3), MEM_CHG_PROTECTIONS_A, MEM_COV_DELAY },
	{ "cell undervoltage (CUV)", 0, BIT(2), MEM_DSG_PROTECTIONS_A, MEM_CUV_DELAY },
	{ "heat in discharge (OTD)", 1, BIT(5), MEM_DSG_PROTECTIONS_A, 0 },
	{ "heat in charge (OTC)", 1, BIT(4), MEM_CHG_PROTECTIONS_A, 0 },
	{ "cold in discharge (UTD)", 1, BIT(1), MEM_DSG_PROTECTIONS_A, 0 },
	{ "cold in charge (UTC)", 1, BIT(0), MEM_CHG_PROTECTIONS_A, 0 },
	{ "discharge overcurrent (OCD3)", 2, BIT(7), MEM_DSG_PROTECTIONS_A, 0 },
};

static u32 entry(const struct settings_file *file, u16 address)
{
	return settings_bits_or_default(&file->set, address);
}

static bool has_entry(const struct settings_file *file, u16 address)
{
	return bq769x2_settings_find(&file->set, address) >= 0;
}

/* The set must have the entry. */
static void warn_of(const struct settings_file *file, u16 address, const char *what,
		    const char *more)
{
	int index = bq769x2_settings_find(&file->set, address);
	struct place place = { file->path, file->lines[index] };

	warn_at(&place, "%s %s%s", bq769x2_field_at(address)->name, what, more);
}

/* With the defaults, nothing here warns; so the entry that is named is in the set. */
static void check_protection(const struct settings_file *file, const struct protection *protection)
{
	u16 enable = MEM_PROTECTIONS_A + protection->group;
	u16 fets = protection->fets + protection->group;

	if (!(entry(file, enable) & protection->bit)) {
		if (default_bits(bq769x2_field_at(enable)) & protection->bit)
			warn_of(file, enable, "turns off the protection against ",
				protection->name);
		return;
	}

	if (protection->delay && !entry(file, protection->delay))
		warn_of(file, protection->delay, "is 0, which turns off the protection against ",
			protection->name);
	if (!(entry(file, fets) & protection->bit))
		warn_of(file, fets, "leaves the FET on at ", protection->name);
}

/* By default TS1 is the cells' thermistor. */
static void check_cell_temperature(const struct settings_file *file)
{
	if (!(entry(file, MEM_PROTECTIONS_A + 1) & CELL_TEMPERATURE_BITS) ||
	    (entry(file, MEM_DA_CONFIG) & (TINT_EN | TINT_FETT)) == TINT_EN)
		return;

	for (u16 address = MEM_FIRST_PIN_CONFIG; address <= MEM_LAST_PIN_CONFIG; address++) {
		if ((entry(file, address) & PIN_USE) == PIN_CELL_THERMISTOR)
			return;
	}

	warn_of(file, MEM_TS1_CONFIG, "leaves the cells without a thermistor: ",
		"the protections against heat and cold watch nothing");
}

static void check_limits(const struct settings_file *file)
{
	double limit_mv = from_counts(bq769x2_field_at(MEM_COV_THRESHOLD),
				      entry(file, MEM_COV_THRESHOLD));
	char what[32];

	snprintf(what, sizeof(what), "is %.2f V: ", limit_mv / 1000);
	if (limit_mv > HIGHEST_CELL_MV)
		warn_of(file, MEM_COV_THRESHOLD, what,
			"that overvoltage limit is beyond any lithium cell");

	for (u16 address = MEM_CUV_OVERRIDE; address <= MEM_COV_OVERRIDE; address += 2) {
		if (entry(file, address) != NO_OVERRIDE)
			warn_of(file, address, "takes the place of the Threshold", "");
	}

	if (!(entry(file, MEM_FET_OPTIONS) & FET_CTRL_EN))
		warn_of(file, MEM_FET_OPTIONS, "has FET_CTRL_EN off: ",
			"the chip does not drive the FETs, so no protection acts on them");
}

static double millivolts(const struct settings_file *file, u16 address)
{
	return from_counts(bq769x2_field_at(address), entry(file, address));
}

/* The defaults of OCD1 and OCD2 are under any SCD Threshold. */
static void check_currents(const struct settings_file *file)
{
	for (u16 address = MEM_OCD1_THRESHOLD; address <= MEM_OCD2_THRESHOLD; address += 2) {
		if (millivolts(file, address) > millivolts(file, MEM_SCD_THRESHOLD))
			warn_of(file, address, "is over SCD Threshold: ",
				"a smaller current already counts as a short circuit");
	}
}

/* Parts with the suffixes 02 to 04 start with both regulators on, unlike the defaults. */
static void check_regulators(const struct settings_file *file)
{
	static const char outcome[] = "a host that runs on REG1 loses its power";

	if (has_entry(file, MEM_REG12_CONFIG) && !(entry(file, MEM_REG12_CONFIG) & REG1_EN))
		warn_of(file, MEM_REG12_CONFIG, "turns the regulator REG1 off: ", outcome);
	else if (has_entry(file, MEM_REG0_CONFIG) && !(entry(file, MEM_REG0_CONFIG) & REG0_EN))
		warn_of(file, MEM_REG0_CONFIG, "turns off the regulator that feeds REG1: ",
			outcome);

	for (unsigned int i = 0; i < file->set.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&file->set, i);

		if (record.type == BQ769X2_RECORD_SUBCOMMAND && record.address == REG12_CONTROL &&
		    !(record.value & REG1_EN))
			warn_at(&(struct place){ file->path, file->lines[i] },
				"REG12_CONTROL turns the regulator REG1 off: %s", outcome);
	}
}

static void check_gains(const struct settings_file *file)
{
	double current_mohm = CC_GAIN_CONSTANT / float_of(entry(file, MEM_CC_GAIN));
	double charge_mohm = CAPACITY_GAIN_CONSTANT / float_of(entry(file, MEM_CAPACITY_GAIN));
	char what[96];

	if (has_entry(file, MEM_CC_GAIN) != has_entry(file, MEM_CAPACITY_GAIN)) {
		if (has_entry(file, MEM_CC_GAIN))
			warn_of(file, MEM_CC_GAIN, "comes without Capacity Gain", "; set Shunt");
		else
			warn_of(file, MEM_CAPACITY_GAIN, "comes without CC Gain", "; set Shunt");
	} else if (!(fabs(charge_mohm / current_mohm - 1) <= GAIN_TOLERANCE)) {
		snprintf(what, sizeof(what), "is for a shunt of %.4g mOhm, but CC Gain for %.4g",
			 charge_mohm, current_mohm);
		warn_of(file, MEM_CAPACITY_GAIN, what, "; set Shunt");
	}
}

void warn_of_dangers(const struct settings_file *file)
{
	for (size_t i = 0; i < ARRAY_SIZE(protections); i++)
		check_protection(file, &protections[i]);
	check_cell_temperature(file);
	check_limits(file);
	check_currents(file);
	check_regulators(file);
	check_gains(file);
}
