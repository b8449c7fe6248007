// SPDX-License-Identifier: GPL-2.0-only
/* Telling users who wait of faults, and looking after chips that raise alarms by themselves */

#include <linux/export.h>

#include "core.h"

static void bms_tend_locked(struct bms_core *core)
{
	unsigned int ms = core->chain.info->ops->tend(&core->chain);

	core->tend_at = ktime_add_ms(ktime_get(), ms);
}

/* Returns when it must be called again. */
ktime_t bms_tend_work(struct bms_core *core)
{
	if (!core->chain.info->ops->tend)
		return KTIME_MAX;
	if (ktime_get() >= core->tend_at)
		bms_tend_locked(core);

	return core->tend_at;
}

/* Run &bms_ops.tend now: for a threaded interrupt handler. Takes the lock. */
void bms_tend(struct bms_chain *chain)
{
	struct bms_core *core = to_bms_core(chain);

	guard(bms_chain)(chain);
	if (!core->suspended)
		bms_tend_locked(core);
}
EXPORT_SYMBOL_NS_GPL(bms_tend, BMS_NAMESPACE);

/* One of the chip's own protections has tripped: a magnitude event on that input's channel */
void bms_report_alarm(struct bms_chain *chain, unsigned int chip, enum bms_bank bank,
		      unsigned int index, enum iio_event_direction direction)
{
	struct bms_core *core = to_bms_core(chain);
	const struct bms_input *input;

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++)
		if (input->chip == chip && input->bank == bank && input->index == index &&
		    !input->string->alarms_muted)
			bms_push_event(input, IIO_EV_TYPE_MAG, direction, ktime_get());
}
EXPORT_SYMBOL_NS_GPL(bms_report_alarm, BMS_NAMESPACE);

static void bms_notify_string(struct bms_string *string, const char *attribute)
{
	struct kernfs_node *file;

	file = string->directory ? sysfs_get_dirent(string->directory, attribute) : NULL;
	if (file)
		sysfs_notify_dirent(file);
	sysfs_put(file);
}

/* Wake those who poll() one of the driver's attributes. */
void bms_notify(struct bms_chain *chain, const char *attribute)
{
	struct bms_core *core = to_bms_core(chain);
	unsigned int i;

	for (i = 0; i < core->num_strings; i++)
		bms_notify_string(&core->strings[i], attribute);
}
EXPORT_SYMBOL_NS_GPL(bms_notify, BMS_NAMESPACE);

void bms_notify_faults(struct bms_core *core)
{
	struct bms_string *string;

	for (string = core->strings; string < core->strings + core->num_strings; string++) {
		if (string->fault_count != string->notified_count)
			bms_notify_string(string, "fault_count");
		string->notified_count = string->fault_count;
	}
}
