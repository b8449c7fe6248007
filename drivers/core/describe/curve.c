// SPDX-License-Identifier: GPL-2.0-only
/* A temperature sensor's curve and its divider, as firmware gives them */

#include <linux/device.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "pack.h"
#include "property.h"

#define BMS_MAX_TABLE_POINTS	256
#define BMS_MIN_TABLE_MC	(-100000)
#define BMS_MAX_TABLE_MC	300000
#define BMS_MAX_OHMS		100000000
#define BMS_MIN_SUPPLY_UV	1000000
#define BMS_MAX_SUPPLY_UV	5500000

/* What a table holds against rising temperatures */
struct bms_column {
	const char *property;
	const char *unit;
	s32 min;
	s32 max;
};

/* Read the rows into *table, and their number into @sensor. */
static int bms_describe_table(struct device *dev, const struct fwnode_handle *node,
			      const struct bms_column *column, struct bms_thermistor *sensor,
			      struct bms_table_row **table)
{
	u32 *cells __free(kfree) = kcalloc(2 * BMS_MAX_TABLE_POINTS, sizeof(u32), GFP_KERNEL);
	struct bms_table_row *rows;
	int count;

	if (!cells)
		return -ENOMEM;

	count = bms_property_array(dev, node, column->property, 0, U32_MAX, cells,
				   2 * BMS_MAX_TABLE_POINTS);
	if (count < 0)
		return count;
	if (count < 4 || count % 2)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: %s has %d values; allowed: 2 to %d pairs\n",
				     node, column->property, count, BMS_MAX_TABLE_POINTS);

	rows = devm_kmemdup(dev, cells, count * sizeof(*cells), GFP_KERNEL);
	if (!rows)
		return -ENOMEM;

	sensor->num_points = count / 2;
	for (unsigned int i = 0; i < sensor->num_points; i++) {
		s32 millicelsius = rows[i].millicelsius, value = rows[i].value;

		if (millicelsius < BMS_MIN_TABLE_MC || millicelsius > BMS_MAX_TABLE_MC ||
		    value < column->min || value > column->max)
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: %s pair %u is <%d %d>; allowed: %d to %d millicelsius, %d to %d %s\n",
					     node, column->property, i + 1, millicelsius, value,
					     BMS_MIN_TABLE_MC, BMS_MAX_TABLE_MC, column->min,
					     column->max, column->unit);
	}
	*table = rows;

	return 0;
}

static int bms_describe_resistances(struct device *dev, const struct fwnode_handle *node,
				    struct bms_thermistor *ntc)
{
	static const struct bms_column column = { "resistance-table", "ohms", 1, BMS_MAX_OHMS };
	struct bms_table_row *rows;
	int ret;

	ret = bms_describe_table(dev, node, &column, ntc, &rows);
	if (ret)
		return ret;

	ntc->points = devm_kcalloc(dev, ntc->num_points, sizeof(*ntc->points), GFP_KERNEL);
	if (!ntc->points)
		return -ENOMEM;

	for (unsigned int i = 0; i < ntc->num_points; i++) {
		ntc->points[i] = bms_thermistor_point(rows[i].millicelsius, rows[i].value);
		if (i && (rows[i].millicelsius <= rows[i - 1].millicelsius ||
			  ntc->points[i].log_ohms >= ntc->points[i - 1].log_ohms))
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: resistance-table pair %u: temperatures must rise and resistances fall\n",
					     node, i + 1);
	}
	devm_kfree(dev, rows);

	return 0;
}

/* Behind a resistor, no sensor can get beyond that resistor's @supply_uv. */
static int bms_describe_voltages(struct device *dev, const struct fwnode_handle *node,
				 struct bms_thermistor *sensor, u32 supply_uv)
{
	const struct bms_column column = {
		"voltage-table", "microvolts", 0, sensor->fixed_ohms ? supply_uv : BMS_MAX_SUPPLY_UV
	};
	struct bms_table_row *rows;
	bool rises;
	int ret;

	if (sensor->fixed_ohms && !supply_uv)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: divider-microvolt is missing; allowed: %d to %d\n",
				     node, BMS_MIN_SUPPLY_UV, BMS_MAX_SUPPLY_UV);

	ret = bms_describe_table(dev, node, &column, sensor, &rows);
	if (ret)
		return ret;

	rises = rows[1].value > rows[0].value;
	for (unsigned int i = 1; i < sensor->num_points; i++)
		if (rows[i].millicelsius <= rows[i - 1].millicelsius ||
		    (rises ? rows[i].value <= rows[i - 1].value :
			     rows[i].value >= rows[i - 1].value))
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: voltage-table pair %u: temperatures must rise, and voltages all rise or all fall\n",
					     node, i + 1);
	sensor->voltages = rows;

	return 0;
}

static int bms_describe_beta(struct device *dev, const struct fwnode_handle *node,
			     struct bms_thermistor *ntc)
{
	u32 ohms, beta;
	int ret;

	ret = bms_property_required(dev, node, "beta", 1000, 10000, &beta);
	if (ret)
		return ret;

	ret = bms_property_required(dev, node, "nominal-ohms", 1, BMS_MAX_OHMS, &ohms);
	if (ret)
		return ret;

	ntc->num_points = 2;
	ntc->points = devm_kcalloc(dev, ntc->num_points, sizeof(*ntc->points), GFP_KERNEL);
	if (!ntc->points)
		return -ENOMEM;

	bms_thermistor_beta(ntc->points, ohms, beta);

	return 0;
}

/* A sensor with a voltage table may drive its pin without a resistor. */
static int bms_describe_divider(struct device *dev, struct bms_wire *wire,
				struct bms_thermistor *sensor, bool is_optional)
{
	const struct fwnode_handle *node = wire->node;
	bool has_pullup = bms_property_present(dev, node, "pullup-ohms");

	sensor->on_top = bms_property_present(dev, node, "pulldown-ohms");
	if (is_optional && !has_pullup && !sensor->on_top)
		return 0;

	return bms_property_one_of(dev, node, "pullup-ohms", "pulldown-ohms") ?:
	       bms_property_u32(dev, node, has_pullup ? "pullup-ohms" : "pulldown-ohms", 1,
				BMS_MAX_OHMS, &sensor->fixed_ohms) ?:
	       bms_property_u32(dev, node, "divider-microvolt", BMS_MIN_SUPPLY_UV,
				BMS_MAX_SUPPLY_UV, &wire->supply_uv);
}

/* Sets @wire's thermistor, unless the chip converts it itself. */
int bms_describe_curve(const struct bms_chain *chain, struct bms_wire *wire)
{
	const struct fwnode_handle *node = wire->node;
	struct device *dev = chain->dev;
	bool has_beta = bms_property_present(dev, node, "beta");
	bool has_resistances = bms_property_present(dev, node, "resistance-table");
	bool has_voltages = bms_property_present(dev, node, "voltage-table");
	struct bms_thermistor *sensor;
	int ret;

	if (!chain->info->divider_uv && (has_beta || has_resistances))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: give neither beta nor resistance-table: the %s's own settings hold the curve\n",
				     node, chain->info->name);
	if (!chain->info->divider_uv && !has_voltages)
		return 0;
	if (has_beta + has_resistances + has_voltages != 1)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: give exactly one of beta, resistance-table and voltage-table\n",
				     node);

	sensor = devm_kzalloc(dev, sizeof(*sensor), GFP_KERNEL);
	if (!sensor)
		return -ENOMEM;
	wire->thermistor = sensor;

	ret = bms_describe_divider(dev, wire, sensor, has_voltages);
	if (ret)
		return ret;
	if (has_voltages)
		return bms_describe_voltages(dev, node, sensor,
					     wire->supply_uv ?: chain->info->divider_uv);

	return has_beta ? bms_describe_beta(dev, node, sensor) :
			  bms_describe_resistances(dev, node, sensor);
}
