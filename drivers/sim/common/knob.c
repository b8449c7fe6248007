// SPDX-License-Identifier: GPL-2.0-only
/* The emulator's debugfs files: checked on write, current on read. */

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/string.h>
#include <linux/uaccess.h>

#include "knob.h"

static int knob_show(struct seq_file *file, void *unused)
{
	const struct bms_sim_knob *knob = file->private;

	guard(mutex)(&knob->pack->lock);
	if (!knob->pack->probed)
		return -EAGAIN;

	bms_sim_sync(knob->pack);
	if (knob->show)
		knob->show(file, knob->context);
	else if (knob->words)
		seq_printf(file, "%s\n", knob->words[*knob->number]);
	else if (knob->number)
		seq_printf(file, "%d\n", *knob->number);
	else if (knob->mask)
		seq_printf(file, "0x%08x\n", *knob->mask);
	else
		seq_printf(file, "%llu\n", knob->counter ? *knob->counter : 0);

	return 0;
}

static int knob_parse(const struct bms_sim_knob *knob, const char *text, s64 *value)
{
	int ret;

	if (knob->words) {
		*value = __sysfs_match_string(knob->words, -1, text);
		return *value < 0 ? -EINVAL : 0;
	}
	if (!knob->max)
		return -EACCES;

	ret = kstrtos64(text, knob->mask ? 16 : 10, value);
	if (ret)
		return ret;
	if (knob->mask)
		return *value & ~knob->max ? -ERANGE : 0;

	return *value < knob->min || *value > knob->max ? -ERANGE : 0;
}

static ssize_t knob_write(struct file *file, const char __user *from, size_t len, loff_t *pos)
{
	const struct bms_sim_knob *knob = file_inode(file)->i_private;
	char text[32] = "";
	s64 value;
	int ret;

	if (len >= sizeof(text))
		return -EINVAL;
	if (copy_from_user(text, from, len))
		return -EFAULT;

	ret = knob_parse(knob, text, &value);
	if (ret)
		return ret;

	guard(mutex)(&knob->pack->lock);
	if (!knob->pack->probed)
		return -EAGAIN;

	/* What happened before now must not see the new value. */
	bms_sim_sync(knob->pack);
	if (knob->number)
		*knob->number = value;
	if (knob->mask)
		*knob->mask = value;
	if (knob->written)
		knob->written(knob->context);
	knob->pack->part->model->advance(knob->pack, knob->pack->now);

	return len;
}

static int knob_open(struct inode *inode, struct file *file)
{
	return single_open(file, knob_show, inode->i_private);
}

static const struct file_operations knob_fops = {
	.owner = THIS_MODULE,
	.open = knob_open,
	.read = seq_read,
	.write = knob_write,
	.llseek = seq_lseek,
	.release = single_release,
};

/* As is usual for debugfs, a file that cannot be made is left out. */
static __printf(4, 0) void knob_add(struct bms_sim_pack *pack, struct dentry *dir,
				    const struct bms_sim_knob *template, const char *format,
				    va_list args)
{
	struct bms_sim_knob *knob;
	char name[32];

	knob = devm_kmemdup(pack->dev, template, sizeof(*knob), GFP_KERNEL);
	if (!knob)
		return;

	knob->pack = pack;
	vsnprintf(name, sizeof(name), format, args);
	debugfs_create_file(name, knob->max || knob->words ? 0644 : 0444, dir, knob, &knob_fops);
}

void bms_sim_pack_knob(struct bms_sim_pack *pack, const struct bms_sim_knob *knob,
		       const char *name, ...)
{
	va_list args;

	va_start(args, name);
	knob_add(pack, pack->dir, knob, name, args);
	va_end(args);
}

void bms_sim_chip_knob(struct bms_sim_chip *chip, const struct bms_sim_knob *knob,
		       const char *name, ...)
{
	va_list args;

	va_start(args, name);
	knob_add(chip->pack, chip->dir, knob, name, args);
	va_end(args);
}
