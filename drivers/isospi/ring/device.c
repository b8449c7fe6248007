// SPDX-License-Identifier: GPL-2.0-only
/* A ring's properties and attribute, and the tests that it adds to a family's operations */

#include <linux/device.h>
#include <linux/export.h>
#include <linux/property.h>
#include <linux/sysfs.h>

#include "ring.h"

#define ISOSPI_BRIDGE_PROPERTY	"adi,ring-bridge"
#define ISOSPI_SERIALS_PROPERTY	"adi,serial-numbers"
#define ISOSPI_SERIAL_MASK	GENMASK_ULL(47, 0)

/* A scan is followed by a test of the ring this often. */
#define ISOSPI_TEST_WHOLE_MS	1000
#define ISOSPI_TEST_BROKEN_MS	250
/* No scan crosses a broken first or last cable, so only tests can show that it is loose. */
#define ISOSPI_TEST_MENDING_MS	30
/* With no scans it is this, since each test keeps the chips awake for two seconds. */
#define ISOSPI_TEST_UNUSED_MS	(300 * MSEC_PER_SEC)

static struct isospi_ring *to_isospi_ring(struct bms_chain *chain)
{
	return container_of(chain->info->ops, struct isospi_ring, ops);
}

/* Whether the near end, too, would give one chip for another */
static bool isospi_is_refused(const struct isospi_ring *ring)
{
	return ring->order == ISOSPI_ORDER_SWAPPED;
}

/* Between operations: test the ring if there is cause to, or if the last test is this old. */
static void isospi_check_ring(struct isospi_ring *ring, s64 age_ms)
{
	if (ring->in_doubt || ktime_ms_delta(ktime_get(), ring->surveyed) >= age_ms)
		isospi_test_ring(ring);

	if (ring->far_answers && ktime_get() >= ring->next_proof) {
		isospi_prove_order(ring);
		ring->seen_broken = 0;
		isospi_survey(ring);
	}
}

static int isospi_ring_start(struct bms_chain *chain)
{
	struct isospi_ring *ring = to_isospi_ring(chain);
	unsigned int changes;
	int found;

	if (!ring->probed) {
		isospi_prove_order(ring);
		if (isospi_is_miswired(ring->order))
			return -ENODEV;

		isospi_survey(ring);
	}
	if (isospi_is_refused(ring))
		return -ENODEV;

	changes = ring->changes;
	found = ring->chip_ops->start(chain);
	if (ring->in_doubt)
		isospi_survey(ring);

	/* A cable that broke while the chain slept has kept the first try from some chips. */
	if (found < (int)chain->num_chips && ring->changes != changes &&
	    isospi_reach_sum(ring->reach) > found)
		found = ring->chip_ops->start(chain);

	return found;
}

static int isospi_ring_scan(struct bms_chain *chain, const struct bms_request *request)
{
	struct isospi_ring *ring = to_isospi_ring(chain);
	int ret;

	if (isospi_is_refused(ring))
		return -ENODEV;

	ret = ring->chip_ops->scan(chain, request);
	if (isospi_is_whole(ring->reach, chain->num_chips))
		isospi_check_ring(ring, ISOSPI_TEST_WHOLE_MS);
	else if (ring->mending && !ring->link->split)
		isospi_check_ring(ring, ISOSPI_TEST_MENDING_MS);
	else
		isospi_check_ring(ring, ISOSPI_TEST_BROKEN_MS);

	return ret;
}

/* The core keeps these figures, and learns what a break adds as it does a slow host's costs. */
static u64 isospi_ring_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	struct isospi_ring *ring = to_isospi_ring(chain);
	bool split = ring->link->split;
	u64 ns;

	ring->link->split = false;
	ns = ring->chip_ops->scan_time_ns(chain, request);
	ring->link->split = split;

	return ns;
}

static unsigned int isospi_ring_tend(struct bms_chain *chain)
{
	struct isospi_ring *ring = to_isospi_ring(chain);
	unsigned int ms = ring->chip_ops->tend ? ring->chip_ops->tend(chain) : UINT_MAX;
	ktime_t due = ktime_add_ms(ring->surveyed, ISOSPI_TEST_UNUSED_MS);

	/* The core may have stopped the chain so that a watchdog opens a switch. */
	if (!chain->awake)
		due = max(due, ktime_add_ms(ring->link->last_command,
					    2 * chain->info->watchdog_ms));
	if (ktime_before(ktime_get(), due))
		return min_t(s64, ms, ktime_ms_delta(due, ktime_get()) + 1);

	isospi_check_ring(ring, 0);

	return min_t(unsigned int, ms, ISOSPI_TEST_UNUSED_MS);
}

static ssize_t isospi_break_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				 unsigned int chip, unsigned int cell, char *page)
{
	struct isospi_ring *ring = to_isospi_ring(chain);
	s64 fresh_ms = BMS_FRESH_NS / NSEC_PER_MSEC;
	struct isospi_break found;

	if (ktime_ms_delta(ktime_get(), ring->surveyed) >= fresh_ms && !bms_wake(chain))
		isospi_check_ring(ring, fresh_ms);

	if (isospi_is_whole(ring->reach, chain->num_chips))
		return sysfs_emit(page, "none\n");

	found = isospi_find_break(ring->reach, chain->num_chips);

	return sysfs_emit(page, "%u %u\n", found.first, found.last);
}

static int isospi_add_attribute(struct device *dev, struct bms_chip_info *info)
{
	struct bms_attribute *attributes;
	unsigned int i;

	attributes = devm_kcalloc(dev, info->num_attributes + 1, sizeof(*attributes), GFP_KERNEL);
	if (!attributes)
		return -ENOMEM;

	for (i = 0; i < info->num_attributes; i++)
		attributes[i] = info->attributes[i];
	attributes[i].name = ISOSPI_RING_ATTRIBUTE;
	attributes[i].show = isospi_break_show;
	info->attributes = attributes;
	info->num_attributes++;

	return 0;
}

static int isospi_read_serials(struct isospi_ring *ring)
{
	unsigned int num_chips = isospi_ring_chips(ring), chip, other;
	struct device *dev = ring->link->chain->dev;
	u64 *serials;

	serials = devm_kcalloc(dev, num_chips, sizeof(*serials), GFP_KERNEL);
	if (!serials)
		return -ENOMEM;

	if (device_property_count_u8(dev, ISOSPI_SERIALS_PROPERTY) != num_chips * sizeof(u64) ||
	    device_property_read_u64_array(dev, ISOSPI_SERIALS_PROPERTY, serials, num_chips))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: %s must be %u values of 64 bits, one per chip\n",
				     dev_fwnode(dev), ISOSPI_SERIALS_PROPERTY, num_chips);

	for (chip = 0; chip < num_chips; chip++) {
		if (serials[chip] & ~ISOSPI_SERIAL_MASK)
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: %s has %#llx; allowed: up to 48 bits\n",
					     dev_fwnode(dev), ISOSPI_SERIALS_PROPERTY,
					     serials[chip]);
		for (other = 0; other < chip; other++)
			if (serials[other] == serials[chip])
				return dev_err_probe(dev, -EINVAL, "%pfw: %s has %#llx twice\n",
						     dev_fwnode(dev), ISOSPI_SERIALS_PROPERTY,
						     serials[chip]);
	}
	ring->serials = serials;

	return 0;
}

/* Both ends run in the monitor's SPI mode, and at its clock. */
static int isospi_add_far_end(struct isospi_link *link)
{
	struct device *dev = link->chain->dev;
	u32 hz = link->spi->max_speed_hz;
	struct spi_device *far;
	int ret;

	far = devm_isospi_get_bridge(dev, ISOSPI_BRIDGE_PROPERTY);
	if (IS_ERR(far))
		return PTR_ERR(far);
	if (far->max_speed_hz && far->max_speed_hz < hz)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: spi-max-frequency is %u, but the bridge %s allows only %u\n",
				     dev_fwnode(dev), hz, dev_name(&far->dev), far->max_speed_hz);

	far->max_speed_hz = hz;
	far->mode = (far->mode & ~SPI_MODE_X_MASK) | (link->spi->mode & SPI_MODE_X_MASK);
	ret = isospi_setup_bridge(link, ISOSPI_FAR, far);

	return ret ? dev_err_probe(dev, ret, "cannot set up the bridge %s\n", dev_name(&far->dev)) :
		     0;
}

/**
 * devm_isospi_add_ring() - drive a chain from both ends, if the device tree gives it two
 * @link: after devm_isospi_init()
 * @info: the chain's own copy. It gets the ring's attribute, and operations that test the ring
 * @ring_info: NULL if the part cannot be driven from its far end
 *
 * Return: 0 or an errno, already logged.
 */
int devm_isospi_add_ring(struct isospi_link *link, struct bms_chip_info *info,
			 const struct isospi_ring_info *ring_info)
{
	struct device *dev = link->chain->dev;
	bool has_serials = ring_info && !ring_info->write_id &&
			   bms_property_present(dev, dev_fwnode(dev), ISOSPI_SERIALS_PROPERTY);
	unsigned int num_chips = link->chain->num_chips;
	struct isospi_ring *ring;
	int ret;

	if (!bms_property_present(dev, dev_fwnode(dev), ISOSPI_BRIDGE_PROPERTY))
		return has_serials ? dev_err_probe(dev, -EINVAL, "%pfw: %s needs %s\n",
						   dev_fwnode(dev), ISOSPI_SERIALS_PROPERTY,
						   ISOSPI_BRIDGE_PROPERTY) : 0;
	if (!ring_info)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: %s is given, but the %s cannot be driven from its far end\n",
				     dev_fwnode(dev), ISOSPI_BRIDGE_PROPERTY, info->name);

	ring = devm_kzalloc(dev, sizeof(*ring), GFP_KERNEL);
	if (!ring)
		return -ENOMEM;

	ring->link = link;
	ring->info = ring_info;
	ring->reach = (struct isospi_reach){ { num_chips, num_chips } };
	ring->tx = devm_kzalloc(dev, isospi_longest_frame(link), GFP_KERNEL);
	ring->rx = devm_kzalloc(dev, isospi_longest_frame(link), GFP_KERNEL);
	if (!ring->tx || !ring->rx)
		return -ENOMEM;

	ret = (has_serials ? isospi_read_serials(ring) : 0) ?: isospi_add_far_end(link) ?:
	      isospi_add_attribute(dev, info);
	if (ret)
		return ret;

	ring->chip_ops = info->ops;
	ring->ops = *info->ops;
	ring->ops.start = isospi_ring_start;
	ring->ops.scan = isospi_ring_scan;
	ring->ops.scan_time_ns = isospi_ring_scan_time_ns;
	ring->ops.tend = isospi_ring_tend;
	info->ops = &ring->ops;
	link->ring = ring;
	link->send_from = isospi_route_from;
	isospi_estimate_search(link);

	return 0;
}
EXPORT_SYMBOL_NS_GPL(devm_isospi_add_ring, BMS_NAMESPACE);
