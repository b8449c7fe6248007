// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cells that hold charge. Each is an open-circuit voltage, which follows its
 * charge along a curve, in series with a resistance. The pack's current flows
 * through all of them, and a closed switch puts a resistor across one.
 */

#include <linux/math64.h>
#include <linux/of.h>

#include "charge.h"
#include "knob.h"

#define NC_PER_UAH	3600000LL
#define MAX_POINTS	32
#define MIN_UV		(-6000000)
#define MAX_UV		8000000
#define MAX_MAH		200000
/* A switch's current follows the cell's voltage, so it is worked out anew this often. */
#define STEP_US		((s64)USEC_PER_SEC)

struct ocv_point {
	u32 permille;
	u32 uv;
};

struct charged_cell {
	struct bms_sim_chip *chip;
	unsigned int index;
	int capacity_permille;
	/* The charge in nanocoulombs at a time, and as its file shows it */
	s64 nc;
	s64 at_us;
	int uah;
};

struct bms_sim_charge {
	struct ocv_point curve[MAX_POINTS];
	unsigned int num_points;
	int resistance_uohm;
	int balance_ohms;
	struct charged_cell cells[];
};

/* Shaped like an NMC cell's, but no real cell's data */
static const struct ocv_point default_curve[] = {
	{ 0, 3000000 }, { 50, 3300000 }, { 100, 3450000 }, { 200, 3560000 }, { 400, 3660000 },
	{ 600, 3820000 }, { 800, 4000000 }, { 1000, 4200000 },
};

static struct charged_cell *cell_of(const struct bms_sim_chip *chip, unsigned int index)
{
	return &chip->pack->charge->cells[chip->index * chip->pack->part->cells + index];
}

static s64 capacity_uah(const struct charged_cell *cell)
{
	return (s64)cell->chip->pack->capacity_mah * cell->capacity_permille;
}

/* The curve's outer segments go on past empty and full, by one more capacity each way. */
static void set_charge(struct charged_cell *cell, s64 nc)
{
	s64 full_nc = capacity_uah(cell) * NC_PER_UAH;

	cell->nc = clamp(nc, -full_nc, 2 * full_nc);
}

static s64 point_nc(const struct charged_cell *cell, const struct ocv_point *point)
{
	return capacity_uah(cell) * (NC_PER_UAH / 1000) * point->permille;
}

/* @value * @times / @over, for positive factors whose product with it needs over 64 bits */
static s64 scaled(s64 value, u64 times, u64 over)
{
	s64 result = mul_u64_u64_div_u64(abs(value), times, over);

	return value < 0 ? -result : result;
}

static s64 open_circuit_uv(const struct charged_cell *cell)
{
	const struct bms_sim_charge *charge = cell->chip->pack->charge;
	const struct ocv_point *low = charge->curve;

	while (low < charge->curve + charge->num_points - 2 && cell->nc > point_nc(cell, low + 1))
		low++;

	return low->uv + scaled(cell->nc - point_nc(cell, low), low[1].uv - low->uv,
				point_nc(cell, low + 1) - point_nc(cell, low));
}

static s64 charge_at_rest_nc(const struct charged_cell *cell, s64 uv)
{
	const struct bms_sim_charge *charge = cell->chip->pack->charge;
	const struct ocv_point *low = charge->curve;
	s64 most_nc = 3 * capacity_uah(cell) * NC_PER_UAH, span_nc, span_uv, most_uv;

	while (low < charge->curve + charge->num_points - 2 && uv > low[1].uv)
		low++;

	span_nc = point_nc(cell, low + 1) - point_nc(cell, low);
	span_uv = low[1].uv - low->uv;
	/* A flat outer segment would put a distant voltage out of any range. */
	most_uv = scaled(span_uv, most_nc, span_nc);

	return point_nc(cell, low) +
	       scaled(clamp(uv - low->uv, -most_uv, most_uv), span_nc, span_uv);
}

static bool is_closed(const struct charged_cell *cell)
{
	return cell->chip->switches & BIT(cell->index);
}

/* Into the cell, while it has @uv at its terminals */
static s64 current_ua(const struct charged_cell *cell, int uv)
{
	const struct bms_sim_pack *pack = cell->chip->pack;

	return (s64)pack->current_ua - (is_closed(cell) ? uv / pack->charge->balance_ohms : 0);
}

static s64 drop_uv(const struct charged_cell *cell, s64 ua)
{
	return div_s64(ua * cell->chip->pack->charge->resistance_uohm, 1000000);
}

static int terminal_uv(const struct charged_cell *cell)
{
	const struct bms_sim_pack *pack = cell->chip->pack;
	u64 load_uohm = pack->charge->balance_ohms * 1000000ULL;
	s64 uv = open_circuit_uv(cell) + drop_uv(cell, pack->current_ua);

	if (is_closed(cell))
		uv = scaled(uv, load_uohm, load_uohm + pack->charge->resistance_uohm);

	return clamp_t(s64, uv, MIN_UV, MAX_UV);
}

/*
 * The voltage at @t of a cell that holds charge. This brings its charge to @t, so it must
 * also be called before its switch moves. A model may look a little into the past.
 */
int bms_sim_charged_uv(const struct bms_sim_chip *chip, unsigned int index, ktime_t t)
{
	struct charged_cell *cell = cell_of(chip, index);
	s64 until_us = ktime_to_us(t);

	if (!chip->pack->current_ua && !is_closed(cell))
		cell->at_us = until_us;

	while (cell->at_us != until_us) {
		s64 us = clamp(until_us - cell->at_us, -STEP_US, STEP_US);
		s64 ua = current_ua(cell, is_closed(cell) ? terminal_uv(cell) : 0);

		set_charge(cell, cell->nc + div_s64(ua * us, 1000));
		cell->at_us += us;
	}

	return terminal_uv(cell);
}

/* Brings every charge, and the files that show it, up to the pack's time. */
void bms_sim_charge_sync(struct bms_sim_pack *pack)
{
	if (!pack->capacity_mah)
		return;

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		for (unsigned int index = 0; index < pack->part->cells; index++) {
			if (!bms_sim_holds_charge(chip, index))
				continue;

			chip->cell[index].uv = bms_sim_charged_uv(chip, index, pack->now);
			cell_of(chip, index)->uah = div_s64(cell_of(chip, index)->nc, NC_PER_UAH);
		}
	}
}

/* Give the cell the charge that fits the voltage in its file. */
static void voltage_written(void *context)
{
	struct charged_cell *cell = context;
	int uv = cell->chip->cell[cell->index].uv;

	if (!bms_sim_holds_charge(cell->chip, cell->index))
		return;

	set_charge(cell, charge_at_rest_nc(cell, uv - drop_uv(cell, current_ua(cell, uv))));
	cell->at_us = ktime_to_us(cell->chip->pack->now);
}

static void charge_written(void *context)
{
	struct charged_cell *cell = context;

	set_charge(cell, cell->uah * NC_PER_UAH);
	cell->uah = div_s64(cell->nc, NC_PER_UAH);
}

static void capacity_written(void *context)
{
	struct bms_sim_pack *pack = context;

	for (unsigned int i = 0; i < pack->num_chips * pack->part->cells; i++)
		voltage_written(&pack->charge->cells[i]);
}

static int read_curve(struct bms_sim_pack *pack)
{
	static const char name[] = "bms-sim,ocv-table";
	const struct device_node *node = pack->dev->of_node;
	struct bms_sim_charge *charge = pack->charge;
	struct ocv_point *curve = charge->curve;
	bool valid;
	int count;

	if (!of_find_property(node, name, NULL)) {
		memcpy(curve, default_curve, sizeof(default_curve));
		charge->num_points = ARRAY_SIZE(default_curve);
		return 0;
	}

	count = of_property_read_variable_u32_array(node, name, (u32 *)curve, 4, 2 * MAX_POINTS);
	charge->num_points = max(count, 0) / 2;
	valid = count > 0 && !(count % 2) && !curve[0].permille &&
		curve[count / 2 - 1].permille == 1000 && curve[count / 2 - 1].uv <= MAX_UV;
	for (unsigned int i = 1; i < charge->num_points; i++)
		valid &= curve[i].permille > curve[i - 1].permille && curve[i].uv > curve[i - 1].uv;
	if (!valid)
		return dev_err_probe(pack->dev, -EINVAL,
				     "%pOF: %s must be 2 to %d rising pairs of permille (0 to 1000) and uV\n",
				     node, name, MAX_POINTS);

	return 0;
}

static void add_cell(struct bms_sim_chip *chip, unsigned int index)
{
	struct charged_cell *cell = cell_of(chip, index);
	struct bms_sim_knob knob = { .written = voltage_written, .context = cell };

	*cell = (struct charged_cell){ .chip = chip, .index = index, .capacity_permille = 1000 };

	knob.number = &chip->cell[index].uv;
	knob.min = MIN_UV;
	knob.max = MAX_UV;
	bms_sim_chip_knob(chip, &knob, "cell%u_uv", index + 1);

	knob.number = &cell->capacity_permille;
	knob.min = 1;
	knob.max = 2000;
	bms_sim_chip_knob(chip, &knob, "cell%u_capacity_permille", index + 1);

	knob.number = &cell->uah;
	knob.min = -INT_MAX;
	knob.max = INT_MAX;
	knob.written = charge_written;
	bms_sim_chip_knob(chip, &knob, "cell%u_charge_uah", index + 1);
}

int bms_sim_charge_probe(struct bms_sim_pack *pack)
{
	unsigned int cells = pack->part->cells;
	struct bms_sim_charge *charge;

	charge = devm_kzalloc(pack->dev, struct_size(charge, cells, pack->num_chips * cells),
			      GFP_KERNEL);
	if (!charge)
		return -ENOMEM;

	pack->charge = charge;
	charge->resistance_uohm = 20000;
	charge->balance_ohms = 33;

	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &pack->capacity_mah, .max = MAX_MAH,
					     .written = capacity_written, .context = pack),
			  "capacity_mah");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&pack->current_ua, -BMS_SIM_MAX_UA, BMS_SIM_MAX_UA),
			  "current_ua");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&charge->resistance_uohm, 0, 1000000),
			  "resistance_uohm");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&charge->balance_ohms, 1, 10000), "balance_ohms");
	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++)
		for (unsigned int index = 0; index < cells; index++)
			add_cell(chip, index);

	return read_curve(pack);
}
