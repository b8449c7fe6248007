// SPDX-License-Identifier: GPL-2.0-only
/* The pages of bmsctl top */

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#include "views.h"

#define EIGHTHS			8
#define MAX_BAR_HEIGHT		6
#define MAX_BAR_WIDTH		4
/* A chip's number is to the left of its bars; its lowest cell and highest temperature follow. */
#define CHIP_LEFT		3
#define CHIP_RIGHT		15
#define MAX_LABEL_WIDTH		24
/* A channel's label is followed by its value, unit and mark, then by its bar and a gap. */
#define VALUE_WIDTH		14
#define MIN_BAR_LENGTH		10

int put_at(int y, int x, attr_t attributes, const char *format, ...)
{
	va_list arguments;
	char text[1024];
	wchar_t wide;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);

	attrset(attributes);
	for (const char *next = text; *next;) {
		int length = mbtowc(&wide, next, MB_CUR_MAX);
		int width = length > 0 ? wcwidth(wide) : -1;

		if (x + abs(width) > COLS)
			break;
		mvaddnstr(y, x, width < 0 ? "?" : next, width < 0 ? 1 : length);
		x += abs(width);
		next += MAX(length, 1);
	}
	return x;
}

/* The row of the screen for a line of the view; ncurses draws nothing at -1. */
static int row_of(const struct canvas *canvas, int line)
{
	line -= canvas->scrolled;
	return line >= 0 && line < canvas->height ? canvas->top + line : -1;
}

static attr_t style_of(const struct channel *channel, enum style otherwise)
{
	if (channel->faults[0])
		return COLOR_PAIR(STYLE_FAULT);
	return COLOR_PAIR(channel->balancing ? STYLE_BALANCING : otherwise);
}

/* So that nothing depends on colour */
static char mark_of(const struct channel *channel)
{
	if (isnan(channel->value))
		return 'X';
	return channel->faults[0] ? '!' : channel->balancing ? 'B' : 0;
}

/* From 1, so that the lowest cell still has a bar, to @most */
static int bar_size(const struct canvas *canvas, const struct channel *cell, int most)
{
	if (isnan(cell->value))
		return 0;
	return 1 + lround((cell->value - canvas->low) / (canvas->high - canvas->low) * (most - 1));
}

static const char *block(int eighths, bool upright)
{
	static const char *const blocks[2][2][EIGHTHS + 1] = {
		{
			{ " ", "-", "-", "-", "-", "#", "#", "#", "#" },
			{ " ", "_", ".", "-", "=", "+", "*", "#", "#" },
		}, {
			{ " ", "▏", "▎", "▍", "▌", "▋", "▊", "▉", "█" },
			{ " ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" },
		},
	};

	return blocks[locale_is_utf8()][upright][MAX(MIN(eighths, EIGHTHS), 0)];
}

static void draw_upright_bar(const struct canvas *canvas, const struct channel *cell,
			     int bottom, int x, int height, int width)
{
	/* One short of full, to keep it apart from the bar above */
	int size = bar_size(canvas, cell, height * EIGHTHS - 1);
	attr_t style = style_of(cell, STYLE_BAR);

	for (int up = 0; up < height; up++)
		for (int across = 0; across < width; across++)
			put_at(row_of(canvas, bottom - up), x + across, style, "%s",
			       block(size - up * EIGHTHS, true));
	if (mark_of(cell))
		put_at(row_of(canvas, bottom), x, style | A_REVERSE, "%-*c", width, mark_of(cell));
}

struct chip_layout {
	int most_cells;
	int pitch;	/* from one bar to the next */
	int height;
};

static void draw_chip(const struct canvas *canvas, const struct chip_layout *layout, int chip,
		      int bottom, int left)
{
	struct range cells = { }, thermistors = { }, die = { };
	int x = left + CHIP_LEFT, y = row_of(canvas, bottom);
	const struct channel *hottest;
	bool at_fault = false;

	for (struct channel *channel = canvas->pack->channels; channel->iio; channel++) {
		if (channel->chip != chip)
			continue;

		at_fault |= !!channel->faults[0];
		if (channel->kind == KIND_THERMISTOR)
			range_add(&thermistors, channel);
		if (channel->kind == KIND_DIE)
			range_add(&die, channel);
		if (channel->kind != KIND_CELL)
			continue;

		range_add(&cells, channel);
		draw_upright_bar(canvas, channel, bottom, x, layout->height,
				 MAX(layout->pitch - 1, 1));
		x += layout->pitch;
	}

	put_at(y, left, at_fault ? COLOR_PAIR(STYLE_FAULT) | A_REVERSE : A_BOLD, "%2d", chip);
	x = left + CHIP_LEFT + layout->most_cells * layout->pitch;
	if (cells.min)
		put_at(y, x, style_of(cells.min, STYLE_PLAIN), "%6.3fV", cells.min->value);
	hottest = thermistors.max || thermistors.missing ? thermistors.max : die.max;
	if (hottest)
		put_at(y, x + 8, style_of(hottest, STYLE_PLAIN), "%4.0f%s", hottest->value,
		       channel_unit(hottest, true));
}

static int most_cells_on_a_chip(const struct pack *pack)
{
	int most = 1, count = 0, chip = -1;

	for (struct channel *cell = pack->channels; cell->iio; cell++) {
		if (cell->kind != KIND_CELL)
			continue;

		count = cell->chip == chip ? count + 1 : 1;
		chip = cell->chip;
		most = MAX(most, count);
	}
	return most;
}

/* A row of bars for each chip, in as few columns and as large as the screen allows */
int view_chips(const struct canvas *canvas)
{
	struct chip_layout layout = { .most_cells = most_cells_on_a_chip(canvas->pack) };
	int chips = MAX(canvas->pack->num_chips, 1);
	int most_columns = MAX(COLS / (CHIP_LEFT + layout.most_cells + CHIP_RIGHT), 1);
	int columns = MIN(howmany(chips, MAX(canvas->height, 1)), most_columns);
	int rows = howmany(chips, columns), width = COLS / columns;

	layout.pitch = MAX(MIN((width - CHIP_LEFT - CHIP_RIGHT) / layout.most_cells,
			       MAX_BAR_WIDTH), 1);
	layout.height = MAX(MIN(canvas->height / rows, MAX_BAR_HEIGHT), 1);

	for (int x = 0; x < columns * width; x += width) {
		put_at(canvas->top - 1, x, A_DIM, "chip");
		put_at(canvas->top - 1, x + CHIP_LEFT + layout.most_cells * layout.pitch, A_DIM,
		       "  min V max %s", locale_is_utf8() ? "°C" : "C");
	}
	for (int i = 0; i < canvas->pack->num_chips; i++)
		draw_chip(canvas, &layout, canvas->pack->first_chip + i,
			  (i % rows + 1) * layout.height - 1, i / rows * width);
	return rows * layout.height;
}

static void draw_channel(const struct canvas *canvas, const struct channel *channel, int y, int x,
			 int label_width, int bar_length)
{
	attr_t style = style_of(channel, STYLE_PLAIN);

	/* What follows overwrites the end of a label that is too long. */
	put_at(y, x, style, "%.*s", MAX_LABEL_WIDTH + VALUE_WIDTH, channel->label);
	x += label_width;
	put_at(y, x, A_NORMAL, "%*s", VALUE_WIDTH, "");
	if (!isnan(channel->value))
		put_at(y, x, style, " %8.*f %s", MIN(channel->decimals, 4), channel->value,
		       channel_unit(channel, true));
	x += VALUE_WIDTH;
	if (mark_of(channel))
		put_at(y, x - 2, style | A_REVERSE, "%c", mark_of(channel));

	if (channel->faults[0]) {
		put_at(y, x, style, "%.*s", bar_length, channel->faults);
	} else if (channel->kind == KIND_CELL) {
		int size = bar_size(canvas, channel, bar_length * EIGHTHS);

		for (int i = 0; i < bar_length; i++)
			put_at(y, x + i, style_of(channel, STYLE_BAR), "%s",
			       block(size - i * EIGHTHS, false));
	}
}

/* Every channel with its value */
int view_channels(const struct canvas *canvas)
{
	const struct pack *pack = canvas->pack;
	int label_width = 0, columns, width, rows;

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		label_width = MAX(label_width, MIN(text_width(channel->label), MAX_LABEL_WIDTH));

	columns = MAX(COLS / (label_width + VALUE_WIDTH + MIN_BAR_LENGTH + 1), 1);
	width = COLS / columns;
	rows = howmany(pack->num_channels, columns);

	for (int i = 0; i < pack->num_channels; i++) {
		int y = row_of(canvas, i % rows);

		if (y >= 0)
			draw_channel(canvas, &pack->channels[i], y, i / rows * width, label_width,
				     MAX(width - label_width - VALUE_WIDTH - 1, 1));
	}
	return rows;
}

int view_faults(const struct canvas *canvas)
{
	const struct findings *findings = canvas->findings;

	if (!findings->count)
		put_at(row_of(canvas, 0), 0, A_NORMAL,
		       "No faults. 'bmsctl diagnose' also tests the wires and the chips.");
	for (int i = 0; i < findings->count; i++) {
		put_at(row_of(canvas, 2 * i), 0, COLOR_PAIR(STYLE_FAULT), "%s",
		       findings->list[i].text);
		put_at(row_of(canvas, 2 * i + 1), 4, A_NORMAL, "%s", findings->list[i].advice);
	}
	return MAX(2 * findings->count, 1);
}
