// SPDX-License-Identifier: GPL-2.0-only
/* Temperature sensors: an NTC at the foot of a divider, or one that gives a voltage by a table. */

#include <linux/math64.h>
#include <linux/of.h>
#include <linux/overflow.h>

#include "fixed.h"
#include "thermistor.h"

#define ZERO_CELSIUS_MK	273150
#define MAX_OHMS	100000000
#define MAX_POINTS	256
#define TABLE		"bms-sim,resistance-table"
#define VOLTAGE_TABLE	"bms-sim,voltage-table"
#define MAX_UV		6000000

/* Between two points the logarithm of the resistance is linear in 1/T. */
struct point {
	s64 inverse;
	s64 log;
};

/* A row of a voltage table, laid out as in the device tree */
struct output {
	s32 mdegc;
	s32 uv;
};

struct bms_sim_thermistor {
	u32 pullup_ohms;
	s32 pullup_log;
	unsigned int count;
	/* If not NULL, @count of these take the place of @points. */
	struct output *outputs;
	struct point points[];
};

/* 1/T in units of 10^-9 / K. */
static s64 inverse_kelvin(int mdegc)
{
	return div_u64(1000ULL * NSEC_PER_SEC, mdegc + ZERO_CELSIUS_MK);
}

/* The outer segments go on beyond the table. */
static int output_uv(const struct bms_sim_thermistor *sensor, int mdegc)
{
	const struct output *cold = sensor->outputs;
	s64 uv;

	while (cold + 2 < sensor->outputs + sensor->count && mdegc > cold[1].mdegc)
		cold++;

	uv = cold->uv + div_s64((s64)(cold[1].uv - cold->uv) * (mdegc - cold->mdegc),
				cold[1].mdegc - cold->mdegc);

	return clamp_t(s64, uv, 0, MAX_UV);
}

static int divider_uv(const struct bms_sim_thermistor *ntc, int mdegc, int supply_uv)
{
	const struct point *cold = ntc->points;
	s64 inverse = inverse_kelvin(mdegc);
	u32 ratio;
	s64 log;

	while (cold + 2 < ntc->points + ntc->count && inverse < cold[1].inverse)
		cold++;

	log = cold->log - ntc->pullup_log +
	      div64_s64((cold[1].log - cold->log) * (inverse - cold->inverse),
			cold[1].inverse - cold->inverse);

	/* The smaller of the two resistances over the larger. */
	ratio = bms_sim_exp2_negative(abs(log));

	return div_u64((u64)supply_uv * (log < 0 ? ratio : FRACTION_ONE), FRACTION_ONE + ratio);
}

int bms_sim_thermistor_uv(const struct bms_sim_thermistor *ntc, int mdegc, int supply_uv)
{
	return ntc->outputs ? output_uv(ntc, mdegc) : divider_uv(ntc, mdegc, supply_uv);
}

u32 bms_sim_thermistor_pullup_ohms(const struct bms_sim_thermistor *ntc)
{
	return ntc->pullup_ohms;
}

/* The pull-up and the NTC in parallel, which is the pull-up times the divider's ratio. */
u32 bms_sim_thermistor_divider_ohms(const struct bms_sim_thermistor *ntc, int mdegc)
{
	return ntc->outputs ? 0 : divider_uv(ntc, mdegc, ntc->pullup_ohms);
}

static int read_beta(struct bms_sim_pack *pack, const struct device_node *node,
		     struct point *points)
{
	u32 ohms = 10000, beta = 3435;
	int ret;

	ret = bms_sim_read_u32(pack, node, "bms-sim,nominal-ohms", 1, MAX_OHMS, &ohms) ?:
	      bms_sim_read_u32(pack, node, "bms-sim,beta", 1000, 10000, &beta);
	if (ret)
		return ret;

	/* The beta law is a straight line here; 0.001 / K further on gives a second point. */
	points[0].inverse = inverse_kelvin(25000);
	points[0].log = bms_sim_log2(ohms);
	points[1].inverse = points[0].inverse - 1000000;
	points[1].log = points[0].log - div_u64((u64)beta * LOG2_E, 1000);

	return 0;
}

static bool read_table(const struct device_node *node, struct bms_sim_thermistor *ntc)
{
	for (unsigned int i = 0; i < ntc->count; i++) {
		struct point *point = &ntc->points[i];
		u32 mdegc = 0, ohms = 0;

		of_property_read_u32_index(node, TABLE, 2 * i, &mdegc);
		of_property_read_u32_index(node, TABLE, 2 * i + 1, &ohms);
		if ((s32)mdegc < -100000 || (s32)mdegc > 300000 || !ohms)
			return false;

		point->inverse = inverse_kelvin(mdegc);
		point->log = bms_sim_log2(ohms);
		if (i && (point->inverse >= point[-1].inverse || point->log >= point[-1].log))
			return false;
	}

	return true;
}

static bool outputs_are_valid(const struct bms_sim_thermistor *sensor)
{
	for (unsigned int i = 0; i < sensor->count; i++) {
		const struct output *row = &sensor->outputs[i];

		if (row->mdegc < -100000 || row->mdegc > 300000 || row->uv < 0 ||
		    row->uv > MAX_UV || (i && row->mdegc <= row[-1].mdegc))
			return false;
	}

	return true;
}

static int read_outputs(struct bms_sim_pack *pack, const struct device_node *node,
			struct bms_sim_thermistor *sensor)
{
	int cells = of_property_count_u32_elems(node, VOLTAGE_TABLE);

	sensor->count = clamp(cells / 2, 2, MAX_POINTS);
	sensor->outputs = devm_kcalloc(pack->dev, sensor->count, sizeof(*sensor->outputs),
				       GFP_KERNEL);
	if (!sensor->outputs)
		return -ENOMEM;

	if (cells != 2 * sensor->count ||
	    of_property_read_u32_array(node, VOLTAGE_TABLE, (u32 *)sensor->outputs, cells) ||
	    !outputs_are_valid(sensor))
		return dev_err_probe(pack->dev, -EINVAL,
				     "%pOF: %s must be 2 to %u pairs of rising millicelsius (-100000 to 300000) and microvolts (0 to %u)\n",
				     node, VOLTAGE_TABLE, MAX_POINTS, MAX_UV);

	return 0;
}

struct bms_sim_thermistor *bms_sim_thermistor_probe(struct bms_sim_pack *pack,
						    const struct device_node *node)
{
	int cells = of_property_count_u32_elems(node, TABLE);
	unsigned int count = clamp(cells / 2, 2, MAX_POINTS);
	struct bms_sim_thermistor *ntc;
	u32 pullup = 10000;
	int ret;

	ntc = devm_kzalloc(pack->dev, struct_size(ntc, points, count), GFP_KERNEL);
	if (!ntc)
		return ERR_PTR(-ENOMEM);

	ret = bms_sim_read_u32(pack, node, "bms-sim,pullup-ohms", 1, MAX_OHMS, &pullup);
	if (ret)
		return ERR_PTR(ret);

	ntc->count = count;
	ntc->pullup_ohms = pullup;
	ntc->pullup_log = bms_sim_log2(pullup);
	if (of_find_property(node, VOLTAGE_TABLE, NULL))
		ret = read_outputs(pack, node, ntc);
	else if (!of_find_property(node, TABLE, NULL))
		ret = read_beta(pack, node, ntc->points);
	else if (cells != 2 * count || !read_table(node, ntc))
		ret = dev_err_probe(pack->dev, -EINVAL,
				    "%pOF: %s must be 2 to %u pairs of rising millicelsius (-100000 to 300000) and falling ohms\n",
				    node, TABLE, MAX_POINTS);

	return ret ? ERR_PTR(ret) : ntc;
}
