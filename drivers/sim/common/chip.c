// SPDX-License-Identifier: GPL-2.0-only
/* One module of the pack: its cells, its switches and the faults that any chip can have. */

#include <linux/bitops.h>
#include <linux/debugfs.h>
#include <linux/math64.h>

#include "charge.h"
#include "fixed.h"
#include "knob.h"

/* After so many time constants nothing is left of a step. */
#define FILTER_SETTLED	20

static s64 filter_ns(const struct bms_sim_chip *chip)
{
	return BMS_SIM_US(chip->pack->filter_us);
}

/* The fraction of a closed switch's voltage drop that the input filter holds at @t. */
static u32 filter_charge(const struct bms_sim_chip *chip, unsigned int index, ktime_t t)
{
	const struct bms_sim_cell *cell = &chip->cell[index];
	s64 goal = chip->switches & BIT(index) ? FRACTION_ONE : 0;
	s64 age = max(t - cell->moved_at, 0LL);
	u32 left;

	if (cell->charge == goal || age >= FILTER_SETTLED * filter_ns(chip))
		return goal;

	left = bms_sim_exp2_negative(div_u64(age * LOG2_E, filter_ns(chip)));

	return goal + (((cell->charge - goal) * left) >> FRACTION_BITS);
}

/* The chip drives the switches in @mask closed from @t on, and the others open. */
void bms_sim_drive_switches(struct bms_sim_chip *chip, u32 mask, ktime_t t)
{
	u32 closed = (mask & ~chip->stuck_open) | chip->stuck_closed;
	unsigned long moved = closed ^ chip->switches;
	unsigned int index;

	chip->driven = mask;
	chip->most_switches = max_t(int, chip->most_switches, hweight32(mask));
	if (!moved)
		return;

	for_each_set_bit(index, &moved, BMS_SIM_MAX_CELLS) {
		struct bms_sim_cell *cell = &chip->cell[index];

		t = max(t, cell->moved_at);
		if (bms_sim_holds_charge(chip, index))
			bms_sim_charged_uv(chip, index, t);
		cell->charge = filter_charge(chip, index, t);
		if (!(closed & BIT(index))) {
			cell->closed_ns += t - cell->moved_at;
			cell->opened_ns = bms_sim_monotonic(t);
		}
		cell->moved_at = t;
	}
	chip->switches = closed;
	chip->settled_at = t + FILTER_SETTLED * filter_ns(chip);
}

/* A cell's true voltage at @t. */
int bms_sim_cell_uv(const struct bms_sim_chip *chip, unsigned int cell, ktime_t t)
{
	int uv = chip->cell[cell].uv;

	if (!(chip->populated & BIT(cell)))
		return uv;
	if (bms_sim_holds_charge(chip, cell))
		uv = bms_sim_charged_uv(chip, cell, t);

	return uv + bms_sim_motion(chip->pack, chip->pack->motion_uv, t);
}

/*
 * What discharge adds to a cell's reading at @t. The current drops half of
 * bend_uv in each of two sense wires, and each wire is shared with a neighbour.
 */
int bms_sim_bend_uv(const struct bms_sim_chip *chip, unsigned int cell, ktime_t t)
{
	u32 below = chip->populated & (BIT(cell) - 1);
	u32 above = chip->populated & ~GENMASK(cell, 0);
	s64 halves;

	if ((!chip->switches && t >= chip->settled_at) || !(chip->populated & BIT(cell)))
		return 0;

	halves = -2LL * filter_charge(chip, cell, t);
	if (below)
		halves += filter_charge(chip, __fls(below), t);
	if (above)
		halves += filter_charge(chip, __ffs(above), t);

	return (halves * chip->pack->bend_uv) >> (FRACTION_BITS + 1);
}

/* Whether an injected fault makes the chip miss this command. */
bool bms_sim_drops(struct bms_sim_chip *chip, enum bms_sim_drop kind)
{
	if (!chip->drop[kind])
		return false;

	chip->drop[kind]--;
	bms_sim_disturb_chip(chip);

	return true;
}

static void reset_written(void *context)
{
	struct bms_sim_chip *chip = context;

	bms_sim_disturb_from(chip->pack, chip->index);
	chip->pack->part->model->reset(chip, chip->pack->now);
	chip->unconfigured = true;
}

static void drive_again(void *context)
{
	struct bms_sim_chip *chip = context;

	bms_sim_drive_switches(chip, chip->driven, chip->pack->now);
}

static void show_switch_times(struct seq_file *file, void *context)
{
	const struct bms_sim_chip *chip = context;

	for (unsigned int index = 0; index < chip->pack->part->cells; index++) {
		const struct bms_sim_cell *cell = &chip->cell[index];
		u64 closed_ns = cell->closed_ns;

		if (chip->switches & BIT(index))
			closed_ns += max(chip->pack->now - cell->moved_at, 0LL);
		seq_printf(file, "%u %llu %llu\n", index + 1, closed_ns, cell->opened_ns);
	}
}

static void add_fault_files(struct bms_sim_chip *chip)
{
	static const char *const drop_names[BMS_SIM_DROP_KINDS] = {
		"clear", "conversion", "config", "mute", "unmute", "comm",
	};
	unsigned int cells = chip->pack->part->cells;
	struct bms_sim_knob stuck = {
		.max = GENMASK(cells - 1, 0),
		.written = drive_again,
		.context = chip,
	};

	stuck.mask = &chip->stuck_open;
	bms_sim_chip_knob(chip, &stuck, "stuck_open");
	stuck.mask = &chip->stuck_closed;
	bms_sim_chip_knob(chip, &stuck, "stuck_closed");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&chip->open_wires, GENMASK(cells, 0)), "open_wires");
	bms_sim_chip_knob(chip, BMS_SIM_BUTTON(reset_written, chip), "reset");
	bms_sim_chip_knob(chip, BMS_SIM_FLAG(&chip->ignore_writes), "ignore_writes");
	for (unsigned int kind = 0; kind < BMS_SIM_DROP_KINDS; kind++)
		bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&chip->drop[kind], 0, INT_MAX),
				  "drop_%s", drop_names[kind]);
}

void bms_sim_chip_init(struct bms_sim_chip *chip)
{
	char name[16];

	snprintf(name, sizeof(name), "chip%u", chip->index);
	chip->dir = debugfs_create_dir(name, chip->pack->dir);
	chip->die_mdegc = 35000 + 500 * chip->index;
	chip->divider_uv = 3000000;

	for (unsigned int index = 0; index < chip->pack->part->cells; index++)
		if (chip->populated & BIT(index))
			chip->cell[index].uv = 3301000 +
					       1000 * (chip->index * BMS_SIM_MAX_CELLS + index);

	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&chip->die_mdegc, -100000, 200000), "die_mdegc");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&chip->populated, 0), "populated");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&chip->switches, 0), "switches");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &chip->most_switches,
					     .max = BMS_SIM_MAX_CELLS, .written = drive_again,
					     .context = chip), "most_switches");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.show = show_switch_times, .context = chip),
			  "switch_times");
	bms_sim_chip_knob(chip, BMS_SIM_COUNTER(&chip->conversions), "conversions");
	add_fault_files(chip);
}
