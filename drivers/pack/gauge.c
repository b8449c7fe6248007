// SPDX-License-Identifier: GPL-2.0-only
/*
 * Gives the estimator its tables and its samples. The power supply core's tables
 * are unchecked, yield whole percents, and come too late to choose the properties.
 */

#include <linux/power_supply.h>
#include <linux/units.h>

#include "gauge.h"

/* For a pack without thermistors */
#define BMS_ROOM_CELSIUS	25

static bool bms_table_descends(const struct bms_ocv_table *table)
{
	const struct bms_ocv_point *points = table->points;
	unsigned int i;

	for (i = 1; i < table->count; i++)
		if (points[i].uv > points[i - 1].uv || points[i].percent > points[i - 1].percent)
			return false;

	return points[0].percent == 100 && !points[table->count - 1].percent;
}

/* Tables are written for one cell or for all in series. The cells' limits tell which. */
static bool bms_table_to_one_cell(struct bms_ocv_table *table, const struct bms_span *span,
				  unsigned int cells)
{
	u64 middle_uv = ((u64)table->points[0].uv + table->points[table->count - 1].uv) / 2;
	unsigned int i;

	if (middle_uv * cells <= span->max_uv)
		return middle_uv * cells >= span->min_uv;

	for (i = 0; i < table->count; i++)
		table->points[i].uv /= cells;

	return middle_uv >= span->min_uv && middle_uv <= span->max_uv;
}

static int bms_read_table(struct device *dev, const struct fwnode_handle *node, unsigned int index,
			  struct bms_ocv_table *table)
{
	char name[32];
	int words;

	snprintf(name, sizeof(name), "ocv-capacity-table-%u", index);
	words = fwnode_property_count_u32(node, name);
	if (words < 4 || words % 2)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: %s needs two or more pairs of microvolts and percent\n",
				     node, name);

	table->count = words / 2;
	table->points = devm_kcalloc(dev, table->count, sizeof(*table->points), GFP_KERNEL);
	if (!table->points)
		return -ENOMEM;

	if (fwnode_property_read_u32_array(node, name, (u32 *)table->points, words) ||
	    !bms_table_descends(table))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: %s must descend, in voltage and from 100 to 0 percent\n",
				     node, name);

	return 0;
}

static int bms_read_tables(struct device *dev, const struct fwnode_handle *node,
			   const struct bms_span *span, unsigned int cells,
			   struct bms_cell_model *model)
{
	u32 celsius[POWER_SUPPLY_OCV_TEMP_MAX];
	int count, ret, i;

	count = fwnode_property_count_u32(node, "ocv-capacity-celsius");
	if (count < 0 && !fwnode_property_present(node, "ocv-capacity-table-0"))
		return 0;
	if (count < 1 || count > POWER_SUPPLY_OCV_TEMP_MAX ||
	    fwnode_property_read_u32_array(node, "ocv-capacity-celsius", celsius, count))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: ocv-capacity-celsius needs 1 to %d temperatures\n",
				     node, POWER_SUPPLY_OCV_TEMP_MAX);

	model->tables = devm_kcalloc(dev, count, sizeof(*model->tables), GFP_KERNEL);
	if (!model->tables)
		return -ENOMEM;

	for (i = 0; i < count; i++) {
		model->tables[i].celsius = celsius[i];
		ret = bms_read_table(dev, node, i, &model->tables[i]);
		if (ret)
			return ret;

		if (!bms_table_to_one_cell(&model->tables[i], span, cells))
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: ocv-capacity-table-%d fits the limits of neither one cell nor all %u\n",
					     node, i, cells);
	}
	model->num_tables = count;

	return 0;
}

int devm_bms_gauge_init(struct bms_gauge *gauge, struct bms_supervisor *sup,
			const struct bms_span *span)
{
	struct bms_cell_model *model = &gauge->model;
	struct fwnode_handle *node;
	struct bms_snapshot pack;
	int ret;

	node = fwnode_find_reference(dev_fwnode(sup->dev), "monitored-battery", 0);
	if (IS_ERR(node))
		return 0;

	bms_take_snapshot(sup, &pack);
	ret = bms_read_tables(sup->dev, node, span, pack.ranges[BMS_ROLE_CELL].count, model);
	fwnode_handle_put(node);
	if (ret || !model->num_tables)
		return ret;

	model->design_uah = sup->description.design_uah;
	gauge->present = model->design_uah && pack.ranges[BMS_ROLE_CURRENT].count;
	if (!gauge->present)
		dev_info(sup->dev, "no capacity without %s\n",
			 model->design_uah ? "a current" : "charge-full-design-microamp-hours");

	spin_lock_init(&gauge->lock);
	bms_estimator_init(&gauge->estimator, model, sup->description.times.period_ms);

	return 0;
}

static s64 bms_gauge_now_ms(void)
{
	return ktime_to_ms(ktime_get_boottime());
}

void bms_gauge_update(struct bms_gauge *gauge, const struct bms_snapshot *pack)
{
	const struct bms_range *cells = &pack->ranges[BMS_ROLE_CELL];
	const struct bms_range *temperatures = &pack->ranges[BMS_ROLE_THERMISTOR];
	const struct bms_range *currents = &pack->ranges[BMS_ROLE_CURRENT];
	struct bms_observation now;

	if (!gauge->present)
		return;

	if (!currents->valid) {
		spin_lock(&gauge->lock);
		bms_estimator_miss(&gauge->estimator, currents->railed);
		spin_unlock(&gauge->lock);
		return;
	}

	now = (struct bms_observation){
		.ms = bms_gauge_now_ms(),
		.ua = div_s64(currents->sum, currents->count),
		.depleted = cells->depleted,
		.has_cells = cells->valid && (temperatures->valid || gauge->model.num_tables == 1 ||
					      !temperatures->count),
		.weakest_uv = cells->min,
		.celsius = temperatures->valid ? div_s64(temperatures->min, MILLI) :
						 BMS_ROOM_CELSIUS,
	};

	spin_lock(&gauge->lock);
	bms_estimator_observe(&gauge->estimator, &now);
	spin_unlock(&gauge->lock);
}

/* A cell that has no value may have become the weakest. On failure @estimate is all 0. */
bool bms_gauge_read(struct bms_gauge *gauge, const struct bms_snapshot *pack,
		    struct bms_estimate *estimate)
{
	bool known;

	*estimate = (struct bms_estimate){ };
	if (!gauge->present || !pack->ranges[BMS_ROLE_CELL].valid ||
	    !pack->ranges[BMS_ROLE_CURRENT].valid)
		return false;

	spin_lock(&gauge->lock);
	known = bms_estimator_read(&gauge->estimator, bms_gauge_now_ms(), estimate);
	spin_unlock(&gauge->lock);

	return known;
}
