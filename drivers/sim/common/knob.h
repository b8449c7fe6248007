/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_KNOB_H
#define BMS_SIM_KNOB_H

#include <linux/seq_file.h>

#include "sim.h"

/**
 * struct bms_sim_knob - a debugfs file, used under the lock with the pack brought up to now
 * @number: a decimal value from @min to @max, or the index of one of @words
 * @mask: or a hexadecimal value, in which the bits of @max may be set
 * @counter: or a decimal value that is only read
 * @show: or any text that is only read
 * @min: see @number
 * @max: see @number and @mask. If it is 0 and there are no @words, the file is read-only.
 * @words: the names of the values, ended by NULL
 * @written: optional, called after a write. With none of the above, the file is a button.
 * @context: for the two callbacks
 * @pack: filled in when the file is made
 */
struct bms_sim_knob {
	int *number;
	u32 *mask;
	u64 *counter;
	void (*show)(struct seq_file *file, void *context);
	s64 min;
	s64 max;
	const char *const *words;
	void (*written)(void *context);
	void *context;
	struct bms_sim_pack *pack;
};

#define BMS_SIM_KNOB(...)		(&(const struct bms_sim_knob){ __VA_ARGS__ })
#define BMS_SIM_NUMBER(p, lo, hi)	BMS_SIM_KNOB(.number = (p), .min = (lo), .max = (hi))
#define BMS_SIM_FLAG(p)			BMS_SIM_NUMBER(p, 0, 1)
#define BMS_SIM_MASK(p, bits)		BMS_SIM_KNOB(.mask = (p), .max = (bits))
#define BMS_SIM_COUNTER(p)		BMS_SIM_KNOB(.counter = (p))
#define BMS_SIM_BUTTON(call, arg) \
	BMS_SIM_KNOB(.min = 1, .max = 1, .written = (call), .context = (arg))

__printf(3, 4) void bms_sim_pack_knob(struct bms_sim_pack *pack, const struct bms_sim_knob *knob,
				      const char *name, ...);
__printf(3, 4) void bms_sim_chip_knob(struct bms_sim_chip *chip, const struct bms_sim_knob *knob,
				      const char *name, ...);

#endif
