// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's own attributes: see Documentation/ABI */

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>
#include <linux/sysfs.h>

#include "ades1830.h"

/* With this wake_jitter_ms, the core lets the chain sleep only for a day or more. */
#define ADES1830_STAY_AWAKE_MS	(24 * 3600 * MSEC_PER_SEC / 100)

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

	if (ades1830_is_railed(results->codes[chip][cell]))
		return -EIO;

	return sysfs_emit(page, "%d\n", results->codes[chip][cell]);
}

static ssize_t ades1830_open_wire_show(struct bms_chain *chain,
				       const struct bms_attribute *attribute, unsigned int chip,
				       unsigned int cell, char *page)
{
	const struct ades1830 *ades = chain->priv;

	if (!(ades->chips[chip].has_loaded & BIT(cell)))
		return -ENODATA;

	return sysfs_emit(page, "%d\n", ades->chips[chip].loaded[cell]);
}

/* No CLRAUX, which would cost a stream its round: the command counter proves the conversion. */
static u32 ades1830_convert_pin(struct ades1830 *ades, unsigned int pin)
{
	ades->doubted = 0;
	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_queue_command(&ades->link, ADES1830_ADAX2 | (pin + 1));
	ades1830_send(ades);
	ades1830_wait_us(ades, ADES1830_S_US);

	return ades1830_read_set(ades, ADES1830_AUX2, BIT(pin)) & bms_all_chips(ades->chain);
}

static ssize_t ades1830_pin_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				 unsigned int chip, unsigned int cell, char *page)
{
	unsigned int pin = attribute->index, attempt;
	struct ades1830 *ades = chain->priv;
	u32 good = 0;
	int len = 0;

	if (bms_wake(chain))
		return -EIO;

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS && ades->setup.configured & ~good; attempt++)
		good = ades1830_convert_pin(ades, pin);
	if (!good)
		return -EIO;

	for (chip = 0; chip < chain->num_chips; chip++) {
		s16 code = ades->results[ADES1830_AUX2].codes[chip][pin];

		if (good & BIT(chip) && !ades1830_is_railed(code))
			len += sysfs_emit_at(page, len, "%d ", code);
		else
			len += sysfs_emit_at(page, len, "- ");
	}
	page[len - 1] = '\n';

	return len;
}

static ssize_t ades1830_threshold_show(struct bms_chain *chain,
				       const struct bms_attribute *attribute, unsigned int chip,
				       unsigned int cell, char *page)
{
	const struct ades1830 *ades = chain->priv;

	return sysfs_emit(page, "%u\n", ades1830_thresholds_uv[ades->comparison.threshold]);
}

static int ades1830_threshold_store(struct bms_chain *chain, const struct bms_attribute *attribute,
				    unsigned int chip, unsigned int cell, const char *text)
{
	struct ades1830 *ades = chain->priv;
	int code;
	u32 uv;

	code = kstrtou32(text, 10, &uv) ?: ades1830_threshold_code(uv);
	if (code < 0)
		return code;

	ades->comparison.threshold = code;

	return 0;
}

static ssize_t ades1830_thresholds_show(struct bms_chain *chain,
					const struct bms_attribute *attribute, unsigned int chip,
					unsigned int cell, char *page)
{
	int code, len = 0;

	for (code = 0; code < ADES1830_THRESHOLDS; code++)
		len += sysfs_emit_at(page, len, "%u ", ades1830_thresholds_uv[code]);
	page[len - 1] = '\n';

	return len;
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
	if (ret) {
		ades->view = before;
		return ret;
	}

	/* The filter has to run between the scans of a slow stream too. */
	ades->info->wake_jitter_ms = view == ADES1830_FILTERED ? ADES1830_STAY_AWAKE_MS : 0;

	return 0;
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

#define ADES1830_PIN(number) {							\
	.name = "gpio" #number "_redundant_raw", .index = (number) - 1,		\
	.show = ades1830_pin_show,						\
}

const struct bms_attribute ades1830_attributes[ADES1830_ATTRIBUTES] = {
	ADES1830_VIEW("plain_raw", ADES1830_PLAIN),
	ADES1830_VIEW("average_raw", ADES1830_AVERAGE),
	ADES1830_VIEW("filtered_raw", ADES1830_FILTERED),
	ADES1830_VIEW("redundant_raw", ADES1830_REDUNDANT),
	{ .name = "cell_view", .show = ades1830_choice_show, .store = ades1830_choice_store },
	{ .name = "serial_numbers", .index = ADES1830_SERIAL, .show = ades1830_ids_show },
	{ .name = "revisions", .index = ADES1830_REVISION, .show = ades1830_ids_show },
	{ .name = "open_wire_result", .per_cell = true, .show = ades1830_open_wire_show },
	{ .name = "comparison_threshold_uv", .show = ades1830_threshold_show,
	  .store = ades1830_threshold_store },
	{ .name = "comparison_threshold_uv_available", .show = ades1830_thresholds_show },
	ADES1830_PIN(1), ADES1830_PIN(2), ADES1830_PIN(3), ADES1830_PIN(4), ADES1830_PIN(5),
	ADES1830_PIN(6), ADES1830_PIN(7), ADES1830_PIN(8), ADES1830_PIN(9), ADES1830_PIN(10),
};
