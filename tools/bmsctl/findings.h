/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_FINDINGS_H
#define BMSCTL_FINDINGS_H

#include "pack.h"

struct findings {
	char **lines;
	int count;
};

/* Replaces @findings with those of a pack that has just been measured. */
int findings_collect(struct findings *findings, const struct pack *pack);
void findings_clear(struct findings *findings);

#endif
