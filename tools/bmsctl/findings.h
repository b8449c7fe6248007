/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_FINDINGS_H
#define BMSCTL_FINDINGS_H

#include "pack.h"

struct finding {
	char fault[32];		/* the driver's word for it */
	int first_chip;		/* or -1 */
	int last_chip;
	char text[512];
	const char *advice;
};

struct findings {
	struct finding *list;
	int count;
};

/* Replaces @findings with those of a pack that has just been measured. */
int findings_collect(struct findings *findings, const struct pack *pack);
void findings_clear(struct findings *findings);

/* After pack_read_state(): say on standard error what is wrong with the pack as a whole. */
int pack_verdict(const struct pack *pack);
/* Also counts the channels at fault, for a command that has shown none. */
int pack_full_verdict(const struct pack *pack);
/* Reads the state, and gives the full verdict. */
int pack_check(struct pack *pack);

#endif
