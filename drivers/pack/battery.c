// SPDX-License-Identifier: GPL-2.0-only
/* The pack as a power supply: see Documentation/ABI/sysfs-class-power-battery-monitor-pack */

#include "battery.h"

/* A current under one part in so many of the lower limit is taken for the sensor's offset. */
#define BMS_REST_DIVISOR	500
/* A current at the edge of that must not flood user space with uevents. */
#define BMS_STATUS_GAP_MS	1000
/* As UPower has them by default */
#define BMS_LOW_PERCENT		20
#define BMS_CRITICAL_PERCENT	5

static int bms_health(const struct bms_snapshot *pack)
{
	if (!pack->trip.fault)
		return pack->seen_good ? POWER_SUPPLY_HEALTH_GOOD : POWER_SUPPLY_HEALTH_UNKNOWN;

	switch (pack->trip.fault) {
	case BMS_FAULT_OVERVOLTAGE:
		return POWER_SUPPLY_HEALTH_OVERVOLTAGE;
	case BMS_FAULT_UNDERVOLTAGE:
		return POWER_SUPPLY_HEALTH_DEAD;
	case BMS_FAULT_OVERTEMP:
		return POWER_SUPPLY_HEALTH_OVERHEAT;
	case BMS_FAULT_UNDERTEMP:
		return POWER_SUPPLY_HEALTH_COLD;
	case BMS_FAULT_OVERCURRENT:
		return POWER_SUPPLY_HEALTH_OVERCURRENT;
	default:
		return POWER_SUPPLY_HEALTH_UNSPEC_FAILURE;
	}
}

/* Monitors in series that each measure the current see the same one. */
static s64 bms_mean(const struct bms_range *range)
{
	return range->valid ? div_s64(range->sum, range->count) : 0;
}

static int bms_status(const struct bms_description *description, const struct bms_snapshot *pack,
		      bool has_charge)
{
	const struct bms_range *range = &pack->ranges[BMS_ROLE_CURRENT];
	s32 rest_ua = min(description->charge_max_ua, description->discharge_max_ua) /
		      BMS_REST_DIVISOR;

	if (!range->valid)
		return POWER_SUPPLY_STATUS_UNKNOWN;
	/* UPower takes a missing capacity for 0 %, and would power the host off. */
	if (description->feeds_host && !has_charge && bms_mean(range) < -rest_ua)
		return POWER_SUPPLY_STATUS_UNKNOWN;

	return bms_mean(range) > rest_ua ? POWER_SUPPLY_STATUS_CHARGING :
	       bms_mean(range) < -rest_ua ? POWER_SUPPLY_STATUS_DISCHARGING :
					    POWER_SUPPLY_STATUS_NOT_CHARGING;
}

/* UPower ignores a device's battery for good if it has neither this nor a capacity at first. */
static int bms_capacity_level(bool has_charge, u32 percent)
{
	return !has_charge ? POWER_SUPPLY_CAPACITY_LEVEL_UNKNOWN :
	       percent <= BMS_CRITICAL_PERCENT ? POWER_SUPPLY_CAPACITY_LEVEL_CRITICAL :
	       percent <= BMS_LOW_PERCENT ? POWER_SUPPLY_CAPACITY_LEVEL_LOW :
					    POWER_SUPPLY_CAPACITY_LEVEL_NORMAL;
}

/* With any other error the power supply core would drop the whole uevent. */
static int bms_give(union power_supply_propval *val, bool valid, s64 value)
{
	if (!valid || value < INT_MIN || value > INT_MAX)
		return -ENODATA;
	val->intval = value;

	return 0;
}

static int bms_get_property(struct power_supply *psy, enum power_supply_property property,
			    union power_supply_propval *val)
{
	struct bms_battery *battery = power_supply_get_drvdata(psy);
	const struct bms_description *description = &battery->sup->description;
	struct bms_snapshot pack;
	const struct bms_range *cells = &pack.ranges[BMS_ROLE_CELL];
	const struct bms_range *temperatures = &pack.ranges[BMS_ROLE_THERMISTOR];
	const struct bms_range *currents = &pack.ranges[BMS_ROLE_CURRENT];
	struct bms_estimate charge;
	bool has_charge;

	bms_take_snapshot(battery->sup, &pack);
	has_charge = bms_gauge_read(&battery->gauge, &pack, &charge);

	switch (property) {
	case POWER_SUPPLY_PROP_PRESENT:
		return bms_give(val, true, pack.present);
	case POWER_SUPPLY_PROP_STATUS:
		return bms_give(val, true, bms_status(description, &pack, has_charge));
	case POWER_SUPPLY_PROP_HEALTH:
		return bms_give(val, true, bms_health(&pack));
	case POWER_SUPPLY_PROP_SCOPE:
		return bms_give(val, true, description->feeds_host ? POWER_SUPPLY_SCOPE_SYSTEM :
								     POWER_SUPPLY_SCOPE_DEVICE);
	case POWER_SUPPLY_PROP_VOLTAGE_NOW:
		return bms_give(val, cells->valid, cells->sum);
	case POWER_SUPPLY_PROP_CURRENT_NOW:
		return bms_give(val, currents->valid, bms_mean(currents));
	case POWER_SUPPLY_PROP_TEMP:
		return bms_give(val, temperatures->valid,
				DIV_ROUND_CLOSEST((s32)temperatures->max, 100));
	case POWER_SUPPLY_PROP_VOLTAGE_MIN_DESIGN:
		return bms_give(val, true, description->design_min_uv ?: battery->span.min_uv);
	case POWER_SUPPLY_PROP_VOLTAGE_MAX_DESIGN:
		return bms_give(val, true, description->design_max_uv ?: battery->span.max_uv);
	case POWER_SUPPLY_PROP_CHARGE_FULL_DESIGN:
		return bms_give(val, true, description->design_uah);
	case POWER_SUPPLY_PROP_CHARGE_FULL:
		return bms_give(val, has_charge, charge.full_uah);
	case POWER_SUPPLY_PROP_CHARGE_NOW:
		return bms_give(val, has_charge, charge.now_uah);
	case POWER_SUPPLY_PROP_CAPACITY:
		return bms_give(val, has_charge, charge.percent);
	case POWER_SUPPLY_PROP_CAPACITY_LEVEL:
		return bms_give(val, true, bms_capacity_level(has_charge, charge.percent));
	default:
		return -EINVAL;
	}
}

static struct bms_supervisor *to_bms_supervisor(struct device *dev)
{
	const struct bms_battery *battery = power_supply_get_drvdata(dev_get_drvdata(dev));

	return battery->sup;
}

static ssize_t trip_show(struct device *dev, struct device_attribute *attr, char *page)
{
	struct bms_snapshot pack;

	bms_take_snapshot(to_bms_supervisor(dev), &pack);

	return sysfs_emit(page, "%s\n", pack.trip.fault ? pack.trip.text : "none");
}
static DEVICE_ATTR_RO(trip);

/* The Prometheus node exporter gives up on a power supply that has a file it cannot open. */
static ssize_t trip_clear_show(struct device *dev, struct device_attribute *attr, char *page)
{
	return sysfs_emit(page, "0\n");
}

static ssize_t trip_clear_store(struct device *dev, struct device_attribute *attr,
				const char *text, size_t len)
{
	if (!sysfs_streq(text, "1"))
		return -EINVAL;

	return bms_clear_trip(to_bms_supervisor(dev)) ?: len;
}
static DEVICE_ATTR_RW(trip_clear);

static ssize_t bms_show_extreme(struct device *dev, char *page, enum bms_role role, bool highest)
{
	struct bms_snapshot pack;
	const struct bms_range *range = &pack.ranges[role];

	bms_take_snapshot(to_bms_supervisor(dev), &pack);
	if (!range->valid)
		return -ENODATA;

	return sysfs_emit(page, "%lld\n", highest ? range->max : range->min);
}

#define BMS_SHOW_EXTREME(name, role, highest)							\
	static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *page)\
	{											\
		return bms_show_extreme(dev, page, role, highest);				\
	}

BMS_SHOW_EXTREME(cell_voltage_min, BMS_ROLE_CELL, false)
BMS_SHOW_EXTREME(cell_voltage_max, BMS_ROLE_CELL, true)
BMS_SHOW_EXTREME(cell_temp_min, BMS_ROLE_THERMISTOR, false)
BMS_SHOW_EXTREME(cell_temp_max, BMS_ROLE_THERMISTOR, true)

static DEVICE_ATTR_RO(cell_voltage_min);
static DEVICE_ATTR_RO(cell_voltage_max);
static DEVICE_ATTR_RO(cell_temp_min);
static DEVICE_ATTR_RO(cell_temp_max);

static struct attribute *bms_battery_attrs[] = {
	&dev_attr_cell_temp_max.attr,
	&dev_attr_cell_temp_min.attr,
	&dev_attr_cell_voltage_max.attr,
	&dev_attr_cell_voltage_min.attr,
	&dev_attr_trip.attr,
	&dev_attr_trip_clear.attr,
	NULL
};

static umode_t bms_battery_is_visible(struct kobject *kobj, struct attribute *attr, int index)
{
	struct bms_snapshot pack;

	if (attr != &dev_attr_cell_temp_min.attr && attr != &dev_attr_cell_temp_max.attr)
		return attr->mode;

	bms_take_snapshot(to_bms_supervisor(kobj_to_dev(kobj)), &pack);

	return pack.ranges[BMS_ROLE_THERMISTOR].count ? attr->mode : 0;
}

static const struct attribute_group bms_battery_group = {
	.attrs = bms_battery_attrs,
	.is_visible = bms_battery_is_visible,
};
__ATTRIBUTE_GROUPS(bms_battery);

/* In the supervisor's thread, once the lines are set: tell user space what has changed. */
void bms_battery_update(struct bms_battery *battery, const struct bms_decision *decision)
{
	const struct bms_snapshot *pack = &decision->pack;
	int status, capacity, health = bms_health(pack);
	bool new_trip = pack->trip.fault && pack->trip.count != battery->trips;
	bool trip_changed = new_trip || battery->tripped != !!pack->trip.fault;
	ktime_t now = ktime_get();
	struct bms_estimate charge;

	bms_gauge_update(&battery->gauge, pack);
	capacity = bms_gauge_read(&battery->gauge, pack, &charge) ? charge.percent : -1;
	status = bms_status(&battery->sup->description, pack, capacity >= 0);

	if (new_trip)
		dev_err(battery->sup->dev, "tripped: %s\n", pack->trip.text);
	if (trip_changed)
		sysfs_notify_dirent(battery->trip_file);

	if (!trip_changed && health == battery->health && pack->present == battery->present &&
	    ((status == battery->status && capacity == battery->capacity) ||
	     now < ktime_add_ms(battery->status_told, BMS_STATUS_GAP_MS)))
		return;

	battery->trips = pack->trip.count;
	battery->tripped = pack->trip.fault;
	battery->present = pack->present;
	battery->health = health;
	battery->status = status;
	battery->capacity = capacity;
	battery->status_told = now;
	power_supply_changed(battery->psy);
}

static void bms_offer(struct bms_battery *battery, enum power_supply_property property, bool has)
{
	if (has)
		battery->properties[battery->desc.num_properties++] = property;
}

/* Once the file is gone, so that no poller goes back to sleep on it */
static void bms_release_pollers(void *data)
{
	struct bms_battery *battery = data;

	if (battery->trip_file)
		sysfs_notify_dirent(battery->trip_file);
	sysfs_put(battery->trip_file);
}

int devm_bms_battery_register(struct bms_battery *battery, struct bms_supervisor *sup,
			      const struct bms_span *span)
{
	struct power_supply_config config = {
		.fwnode = dev_fwnode(sup->dev),
		.drv_data = battery,
		.attr_grp = bms_battery_groups,
	};
	struct bms_snapshot pack;
	int ret;

	battery->sup = sup;
	battery->span = *span;
	battery->desc = (struct power_supply_desc){
		.name = sup->description.name,
		.type = POWER_SUPPLY_TYPE_BATTERY,
		.properties = battery->properties,
		.get_property = bms_get_property,
		.no_thermal = true,
	};

	ret = devm_bms_gauge_init(&battery->gauge, sup, span);
	if (ret)
		return ret;

	bms_take_snapshot(sup, &pack);
	bms_offer(battery, POWER_SUPPLY_PROP_PRESENT, true);
	bms_offer(battery, POWER_SUPPLY_PROP_STATUS, true);
	bms_offer(battery, POWER_SUPPLY_PROP_HEALTH, true);
	bms_offer(battery, POWER_SUPPLY_PROP_SCOPE, true);
	bms_offer(battery, POWER_SUPPLY_PROP_VOLTAGE_NOW, true);
	bms_offer(battery, POWER_SUPPLY_PROP_VOLTAGE_MIN_DESIGN, true);
	bms_offer(battery, POWER_SUPPLY_PROP_VOLTAGE_MAX_DESIGN, true);
	bms_offer(battery, POWER_SUPPLY_PROP_CHARGE_FULL_DESIGN, sup->description.design_uah);
	bms_offer(battery, POWER_SUPPLY_PROP_CHARGE_FULL, battery->gauge.present);
	bms_offer(battery, POWER_SUPPLY_PROP_CHARGE_NOW, battery->gauge.present);
	bms_offer(battery, POWER_SUPPLY_PROP_CAPACITY, battery->gauge.present);
	bms_offer(battery, POWER_SUPPLY_PROP_CAPACITY_LEVEL, true);
	bms_offer(battery, POWER_SUPPLY_PROP_CURRENT_NOW, pack.ranges[BMS_ROLE_CURRENT].count);
	bms_offer(battery, POWER_SUPPLY_PROP_TEMP, pack.ranges[BMS_ROLE_THERMISTOR].count);

	ret = devm_add_action_or_reset(sup->dev, bms_release_pollers, battery);
	if (ret)
		return ret;

	battery->psy = devm_power_supply_register(sup->dev, &battery->desc, &config);
	if (IS_ERR(battery->psy))
		return dev_err_probe(sup->dev, PTR_ERR(battery->psy), "cannot add the battery\n");

	/* Or the uevent of the trip at suspend would abort that suspend. */
	device_init_wakeup(&battery->psy->dev, false);

	/* A lookup by name at each trip would wait for any task that is busy in sysfs. */
	battery->trip_file = sysfs_get_dirent(battery->psy->dev.kobj.sd, dev_attr_trip.attr.name);

	return battery->trip_file ? 0 : -ENOENT;
}
