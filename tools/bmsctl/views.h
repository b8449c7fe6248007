/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_VIEWS_H
#define BMSCTL_VIEWS_H

#include <curses.h>

#include "findings.h"

/* The numbers of colour pairs */
enum style {
	STYLE_PLAIN,
	STYLE_BAR,
	STYLE_BALANCING,
	STYLE_FAULT,
};

/* The part of the screen that a view fills, and what it shows */
struct canvas {
	const struct pack *pack;
	const struct findings *findings;
	int top;		/* the row above is free for headings */
	int height;
	int scrolled;		/* lines hidden above */
	/* The voltages of an empty bar and a full one */
	double low;
	double high;
};

/* Cut off at the screen's edge; returns the column after the text. */
__printf(4, 5) int put_at(int y, int x, attr_t attributes, const char *format, ...);

/* Each returns how many lines it has in all. With a height of 0 it draws none. */
int view_chips(const struct canvas *canvas);
int view_channels(const struct canvas *canvas);
int view_faults(const struct canvas *canvas);

#endif
