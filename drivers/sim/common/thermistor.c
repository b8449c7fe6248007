// SPDX-License-Identifier: GPL-2.0-only
/* An NTC thermistor at the foot of a divider. */

#include <linux/math64.h>
#include <linux/of.h>
#include <linux/overflow.h>

#include "fixed.h"
#include "thermistor.h"

#define ZERO_CELSIUS_MK	273150
#define MAX_OHMS	100000000
#define MAX_POINTS	256
#define TABLE		"bms-sim,resistance-table"

/* Between two points the logarithm of the resistance is linear in 1/T. */
struct point {
	s64 inverse;
	s64 log;
};

struct bms_sim_thermistor {
	u32 pullup_ohms;
	s32 pullup_log;
	unsigned int count;
	struct point points[];
};

/* 1/T in units of 10^-9 / K. */
static s64 inverse_kelvin(int mdegc)
{
	return div_u64(1000ULL * NSEC_PER_SEC, mdegc + ZERO_CELSIUS_MK);
}

int bms_sim_thermistor_uv(const struct bms_sim_thermistor *ntc, int mdegc, int supply_uv)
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

u32 bms_sim_thermistor_pullup_ohms(const struct bms_sim_thermistor *ntc)
{
	return ntc->pullup_ohms;
}

/* The pull-up and the NTC in parallel, which is the pull-up times the divider's ratio. */
u32 bms_sim_thermistor_divider_ohms(const struct bms_sim_thermistor *ntc, int mdegc)
{
	return bms_sim_thermistor_uv(ntc, mdegc, ntc->pullup_ohms);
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
	if (!of_find_property(node, TABLE, NULL))
		ret = read_beta(pack, node, ntc->points);
	else if (cells != 2 * count || !read_table(node, ntc))
		ret = dev_err_probe(pack->dev, -EINVAL,
				    "%pOF: %s must be 2 to %u pairs of rising millicelsius (-100000 to 300000) and falling ohms\n",
				    node, TABLE, MAX_POINTS);

	return ret ? ERR_PTR(ret) : ntc;
}
