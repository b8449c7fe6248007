/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LTC681X_VITALS_H
#define LTC681X_VITALS_H

#include "registers.h"

struct ltc681x;

/* What results depend on, and is therefore checked while a chip is in use */
enum ltc681x_vital {
	LTC681X_SUPPLIES,
	LTC681X_REFERENCE,
	LTC681X_OVERLAP,	/* two converters on one cell */
	LTC681X_SUM,		/* the cells against their sum */
	LTC681X_FILTERS,	/* each converter's digital filter against the redundant one */
	LTC681X_VITALS
};

enum ltc681x_verdict {
	LTC681X_WELL,
	LTC681X_SICK,
	LTC681X_UNSURE,
};

/**
 * struct ltc681x_vital_check - how one of those is checked
 * @chips: the chips that get the check; all if NULL
 * @add: add its slots and conversions to the job
 * @judge: one chip's codes
 * @log: that a chip's verdict has changed
 * @readings: it takes so many in a row to change a verdict, either way
 * @fault: of a sick chip's inputs
 * @cells_only: no other input depends on it
 */
struct ltc681x_vital_check {
	u32 (*chips)(const struct ltc681x *ltc);
	void (*add)(struct ltc681x *ltc);
	enum ltc681x_verdict (*judge)(struct ltc681x *ltc, unsigned int chip, const u16 *codes);
	void (*log)(struct ltc681x *ltc, unsigned int chip, const u16 *codes, bool sick);
	unsigned int readings;
	u32 fault;
	bool cells_only;
};

/* A chip's stack, as its cells add up and as it is measured whole */
struct ltc681x_sums {
	int cells_mv;
	int stack_mv;
};

extern const struct ltc681x_vital_check ltc681x_vital_checks[LTC681X_VITALS];

bool ltc681x_supplies_are_bad(const u16 *codes, bool fast);
bool ltc681x_reference_is_bad(const struct ltc681x_part *part, const u16 *codes, bool fast);
unsigned int ltc681x_overlap_error(const struct ltc681x_part *part, const u16 *codes);
u64 ltc681x_filter_slots(const struct ltc681x_part *part);

#endif
