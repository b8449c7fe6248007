// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's own attributes: see Documentation/ABI */

#include <linux/errno.h>
#include <linux/string.h>
#include <linux/sysfs.h>

#include "ades1830.h"

enum { ADES1830_SERIAL, ADES1830_REVISION };

static const char *const ades1830_view_names[ADES1830_VIEWS] = {
	"plain", "average", "filtered", "redundant",
};

/* On a slow host, fetching the results and closing the switches again must not make them stale. */
static bool ades1830_is_fresh(const struct ades1830 *ades, enum ades1830_set view,
			      unsigned int chip, unsigned int cell)
{
	u64 fetch_ns = ades1830_cells_ns(ades, view, ADES1830_ALL_CELLS);
	u64 limit_ns = max_t(u64, BMS_FRESH_NS, 3 * fetch_ns);
	const struct ades1830_results *results = &ades->results[view];

	return results->valid[cell] & BIT(chip) &&
	       ktime_before(ktime_get(), ktime_add_ns(results->converted, limit_ns));
}

static ssize_t ades1830_view_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				  unsigned int chip, unsigned int cell, char *page)
{
	struct ades1830 *ades = chain->priv;
	struct ades1830_results *results = &ades->results[attribute->index];
	unsigned int attempt;
	u32 open;

	for (attempt = 0; !ades1830_is_fresh(ades, attribute->index, chip, cell); attempt++) {
		if (attempt == ISOSPI_ATTEMPTS || bms_wake(chain))
			return -EIO;

		open = bms_hold_discharge(chain);
		ades1830_measure_cells(ades, attribute->index, ADES1830_ALL_CELLS);
		ades1830_distrust(results, ~open);
		bms_cells_converted(chain);
	}

	return sysfs_emit(page, "%d\n", results->codes[chip][cell]);
}

static ssize_t ades1830_choice_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				    unsigned int chip, unsigned int cell, char *page)
{
	const struct ades1830 *ades = chain->priv;

	return sysfs_emit(page, "%s\n", ades1830_view_names[ades->view]);
}

static int ades1830_choice_store(struct bms_chain *chain, const struct bms_attribute *attribute,
				 unsigned int chip, unsigned int cell, const char *text)
{
	int view = sysfs_match_string(ades1830_view_names, text);
	struct ades1830 *ades = chain->priv;
	int before = ades->view, ret;

	if (view < 0)
		return view;

	ades->view = view;
	ret = bms_check_timing(chain);
	if (ret)
		ades->view = before;

	return ret;
}

static ssize_t ades1830_ids_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				 unsigned int chip, unsigned int cell, char *page)
{
	const struct ades1830 *ades = chain->priv;
	const struct ades1830_chip *its;
	int len = 0;

	for (its = ades->chips; its < ades->chips + chain->num_chips; its++) {
		if (attribute->index == ADES1830_SERIAL)
			len += sysfs_emit_at(page, len, "%012llx ", its->serial);
		else
			len += sysfs_emit_at(page, len, "%u ", its->revision);
	}
	page[len - 1] = '\n';

	return len;
}

#define ADES1830_VIEW(its_name, view) {						\
	.name = its_name, .per_cell = true, .is_sample = true, .index = view,	\
	.show = ades1830_view_show,						\
}

const struct bms_attribute ades1830_attributes[ADES1830_ATTRIBUTES] = {
	ADES1830_VIEW("plain_raw", ADES1830_PLAIN),
	ADES1830_VIEW("average_raw", ADES1830_AVERAGE),
	ADES1830_VIEW("filtered_raw", ADES1830_FILTERED),
	ADES1830_VIEW("redundant_raw", ADES1830_REDUNDANT),
	{ .name = "cell_view", .show = ades1830_choice_show, .store = ades1830_choice_store },
	{ .name = "serial_numbers", .index = ADES1830_SERIAL, .show = ades1830_ids_show },
	{ .name = "revisions", .index = ADES1830_REVISION, .show = ades1830_ids_show },
};
