// SPDX-License-Identifier: GPL-2.0-only
/* Files for the settings and ship mode: on the bus device, away from programs that scan IIO */

#include <linux/slab.h>
#include <linux/sysfs.h>

#include "bq769x2.h"

static struct bq769x2 *to_bq769x2(struct device *dev)
{
	return bms_chain_of(dev)->priv;
}

static ssize_t settings_nvmem_show(struct device *dev, struct device_attribute *attr, char *page)
{
	return sysfs_emit(page, "%s\n", to_bq769x2(dev)->nvmem_name);
}
static DEVICE_ATTR_RO(settings_nvmem);

static int bq769x2_emit_state(struct bms_chain *chain, void *page)
{
	struct bq769x2 *bq = chain->priv;
	int error = bq->settings_error;

	/* The chip may have reset since the last look. If it does not answer, nothing is new. */
	bq769x2_read_status(bq);

	return sysfs_emit(page, "%s\n", bq->needs_setup ? "pending" : !error ? "applied" :
			  error == -ENODATA ? "none" : error == -EACCES ? "sealed" :
			  error == -EINVAL || error == -EPERM ? "refused" : "failed");
}

static ssize_t settings_state_show(struct device *dev, struct device_attribute *attr, char *page)
{
	return bms_call(bms_chain_of(dev), bq769x2_emit_state, page);
}
static DEVICE_ATTR_RO(settings_state);

static int bq769x2_catch_up(struct bms_chain *chain, void *unused)
{
	return bq769x2_retry_after_reset(chain->priv, bq769x2_look_after);
}

/* The source is read in this task: on a slow bus it would hold up a discharge's deadline. */
static ssize_t settings_apply_store(struct device *dev, struct device_attribute *attr,
				    const char *text, size_t len)
{
	struct bq769x2_settings *set __free(kfree) = kzalloc(sizeof(*set), GFP_KERNEL);
	struct bms_chain *chain = bms_chain_of(dev);

	if (!sysfs_streq(text, "1"))
		return -EINVAL;
	if (!set)
		return -ENOMEM;

	return bms_call(chain, bq769x2_catch_up, NULL) ?: bq769x2_read_source(chain->priv, set) ?:
	       bms_call(chain, bq769x2_check_loop, set) ?:
	       bms_call(chain, bq769x2_apply_new, set) ?: (ssize_t)len;
}
static DEVICE_ATTR_WO(settings_apply);

static ssize_t ship_mode_store(struct device *dev, struct device_attribute *attr, const char *text,
			       size_t len)
{
	if (!sysfs_streq(text, "1"))
		return -EINVAL;

	return bms_call(bms_chain_of(dev), bq769x2_ship, NULL) ?: (ssize_t)len;
}
static DEVICE_ATTR_WO(ship_mode);

struct bq769x2_block {
	u16 address;
	void *data;
	size_t len;
};

static int bq769x2_fetch_block(struct bms_chain *chain, void *data)
{
	const struct bq769x2_block *block = data;
	struct bq769x2 *bq = chain->priv;
	int ret = bq769x2_look_after(bq);

	return ret ?: bq769x2_is_sealed(bq) ? -EACCES :
	       bq769x2_fetch(bq, block->address, block->data, block->len);
}

/* One block to a call, so that scans and deadlines get their turn. Sysfs has cut @count to fit. */
static ssize_t data_memory_read(struct file *file, struct kobject *kobj,
				bms_bin_attribute *attr, char *page, loff_t offset, size_t count)
{
	struct bms_chain *chain = bms_chain_of(kobj_to_dev(kobj));
	struct bq769x2_block block;
	size_t done;
	int ret;

	for (done = 0; done < count; done += block.len) {
		block.address = BQ769X2_MEMORY_START + offset + done;
		block.data = page + done;
		block.len = min_t(size_t, count - done, BQ769X2_BUFFER_BYTES);
		ret = bms_call(chain, bq769x2_fetch_block, &block);
		if (ret)
			return ret;
	}

	return count;
}
static BIN_ATTR_ADMIN_RO(data_memory, BQ769X2_MEMORY_SIZE);

static umode_t bq769x2_is_visible(struct kobject *kobj, struct attribute *attr, int index)
{
	if (attr == &dev_attr_settings_nvmem.attr && !to_bq769x2(kobj_to_dev(kobj))->nvmem_name)
		return 0;

	return attr->mode;
}

static struct attribute *bq769x2_attrs[] = {
	&dev_attr_settings_apply.attr,
	&dev_attr_settings_nvmem.attr,
	&dev_attr_settings_state.attr,
	&dev_attr_ship_mode.attr,
	NULL
};

static bms_bin_attribute *bq769x2_bin_attrs[] = {
	&bin_attr_data_memory,
	NULL
};

static const struct attribute_group bq769x2_group = {
	.attrs = bq769x2_attrs,
	.bin_attrs = bq769x2_bin_attrs,
	.is_visible = bq769x2_is_visible,
};

const struct attribute_group *bq769x2_groups[] = { &bq769x2_group, NULL };
EXPORT_SYMBOL_NS_GPL(bq769x2_groups, BMS_NAMESPACE);
