/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_MEANINGS_H
#define BMSCTL_MEANINGS_H

#include <stdbool.h>

/* One of the drivers' words, in plain ones */
struct meaning {
	const char *word;	/* NULL after the last */
	const char *text;
	const char *advice;
	bool of_chip;		/* all of a chip's channels have it at once */
};

/* For a channel's fault, and a BQ769x2's safety_status and permanent_fail_status */
extern const struct meaning fault_meanings[], safety_meanings[], permanent_meanings[];

/* NULL for a word of a later driver */
const struct meaning *meaning_of(const struct meaning *meanings, const char *word);

#endif
