// SPDX-License-Identifier: GPL-2.0-only
/* Aids for bringing up an ADES1830 board: see Documentation/ades1830.md */

#include <linux/debugfs.h>
#include <linux/device.h>
#include <linux/seq_file.h>

#include "ades1830.h"

static int ades1830_print_errors(struct bms_chain *chain, void *data)
{
	struct ades1830 *ades = chain->priv;
	struct seq_file *file = data;
	unsigned int chip;

	seq_printf(file, "chip pec counter config flags%s\n",
		   ades->show_bad_frames ? " last_bad_block" : "");
	for (chip = 0; chip < ades->chain->num_chips; chip++) {
		const struct ades1830_chip *its = &ades->chips[chip];

		seq_printf(file, "%u %lu %lu %lu %04x", chip, its->pec_errors, its->counter_errors,
			   its->config_errors, its->flags);
		if (ades->show_bad_frames && its->pec_errors)
			seq_printf(file, " %*phN", ISOSPI_BLOCK_BYTES, its->bad_block);
		seq_putc(file, '\n');
	}

	return 0;
}

static int ades1830_errors_show(struct seq_file *file, void *unused)
{
	struct ades1830 *ades = file->private;

	return bms_call(ades->chain, ades1830_print_errors, file);
}
DEFINE_SHOW_ATTRIBUTE(ades1830_errors);

static void ades1830_dump(struct seq_file *file, const char *name, const char *group, u16 command)
{
	struct ades1830 *ades = file->private;
	unsigned int frame = ades1830_queue_read(ades, command), chip;
	u32 good;

	ades1830_send(ades);
	good = ades1830_take(ades, frame);

	seq_printf(file, "%s%.1s", name, group);
	for (chip = 0; chip < ades->chain->num_chips; chip++) {
		if (good & BIT(chip))
			seq_printf(file, " %*phN", ISOSPI_DATA_BYTES, ades->blocks[chip].bytes);
		else if (ades->show_bad_frames)
			seq_printf(file, " bad:%*phN", ISOSPI_BLOCK_BYTES,
				   isospi_raw_reply(&ades->link, frame, chip));
		else
			seq_puts(file, " -");
	}
	seq_putc(file, '\n');
}

struct ades1830_dump {
	struct seq_file *file;
	enum ades1830_set set;
};

static int ades1830_dump_set(struct bms_chain *chain, void *data)
{
	static const char *const sets[ADES1830_SETS] = { "CV", "AC", "FC", "SV", "AUX", "RAX" };
	const struct ades1830_dump *dump = data;
	unsigned int group;

	/* A chain that will not start is the one most worth looking at. */
	bms_wake(chain);
	for (group = 0; group < ADES1830_GROUPS; group++) {
		u16 command = ades1830_read_command(dump->set, group);

		if (dump->set == ADES1830_AUX && group >= 4)
			ades1830_dump(dump->file, "STAT", &"AB"[group - 4], command);
		else if (command)
			ades1830_dump(dump->file, sets[dump->set], &"ABCDEF"[group], command);
	}

	return 0;
}

static int ades1830_dump_others(struct bms_chain *chain, void *file)
{
	static const struct {
		const char *name;
		u16 command;
	} others[] = {
		{ "STATC", ADES1830_RDSTATC }, { "STATD", ADES1830_RDSTATD },
		{ "STATE", ADES1830_RDSTATE }, { "CFGA", ADES1830_RDCFGA },
		{ "CFGB", ADES1830_RDCFGB }, { "PWMA", ADES1830_RDPWMA },
		{ "PWMB", ADES1830_RDPWMB }, { "SID", ADES1830_RDSID },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(others); i++)
		ades1830_dump(file, others[i].name, "", others[i].command);

	return 0;
}

static int ades1830_registers_show(struct seq_file *file, void *unused)
{
	struct ades1830_dump dump = { .file = file };
	struct ades1830 *ades = file->private;
	int ret = 0;

	/* A set at a time, so that deadlines and streams do not wait for the whole dump */
	for (dump.set = 0; !ret && dump.set < ADES1830_SETS; dump.set++)
		ret = bms_call(ades->chain, ades1830_dump_set, &dump);

	return ret ?: bms_call(ades->chain, ades1830_dump_others, file);
}
DEFINE_SHOW_ATTRIBUTE(ades1830_registers);

static void ades1830_debugfs_remove(void *directory)
{
	debugfs_remove_recursive(directory);
}

int ades1830_debugfs_init(struct ades1830 *ades)
{
	struct device *dev = ades->chain->dev;
	struct dentry *directory;
	char name[48];

	snprintf(name, sizeof(name), "ades1830-%s", dev_name(dev));
	directory = debugfs_create_dir(name, NULL);
	debugfs_create_file("errors", 0400, directory, ades, &ades1830_errors_fops);
	debugfs_create_file("registers", 0400, directory, ades, &ades1830_registers_fops);
	debugfs_create_u32("inject_pec_errors", 0600, directory, &ades->inject_pec_errors);
	debugfs_create_bool("show_bad_frames", 0600, directory, &ades->show_bad_frames);

	return devm_add_action_or_reset(dev, ades1830_debugfs_remove, directory);
}
