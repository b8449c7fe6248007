// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl top: the frame around its pages, and its keys */

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "commands.h"
#include "stop.h"
#include "views.h"

#define DEFAULT_INTERVAL_S	1
/* And one more for a supervisor */
#define HEADER_LINES		4
/* Of the header and the first faults: 576 cells and the footer need the rest of 24. */
#define FRAME_LINES		7
/* A narrower scale would make noise look like imbalance. */
#define MIN_SCALE_V		0.02

enum page {
	PAGE_CHIPS,
	PAGE_CHANNELS,
	PAGE_FAULTS,
	PAGES
};

static const struct {
	const char *name;
	int (*draw)(const struct canvas *canvas);
} pages[PAGES] = {
	[PAGE_CHIPS] = { "chips", view_chips },
	[PAGE_CHANNELS] = { "channels", view_channels },
	[PAGE_FAULTS] = { "faults", view_faults },
};

struct top {
	struct pack *pack;
	struct findings findings;
	struct canvas canvas;
	enum page page;
	bool quit;
};

static void draw_title(const struct top *top, const struct range *cells)
{
	const struct pack *pack = top->pack;
	attr_t alarm = COLOR_PAIR(STYLE_FAULT) | A_REVERSE;
	int faults = top->findings.count, balancing = 0, x;

	for (struct channel *cell = pack->channels; cell->iio; cell++)
		balancing += cell->balancing;

	x = put_at(0, 0, A_BOLD, "%s%s%.16s", pack->name, *pack->label ? " " : "", pack->label);
	x = put_at(0, x + 2, pack->chips_responding < pack->num_chips ? alarm : A_NORMAL,
		   "%d/%d chips", pack->chips_responding, pack->num_chips);
	/* The FETs need that room. */
	if (!pack->fets[0])
		x = put_at(0, x + 2, A_NORMAL, "%d cell%s", pack->num_cells,
			   plural(pack->num_cells));
	x = put_at(0, x + 2, faults ? alarm : A_NORMAL, "%d fault%s", faults, plural(faults));
	x = put_at(0, x + 2, COLOR_PAIR(balancing ? STYLE_BALANCING : STYLE_PLAIN),
		   "%d balancing", balancing);
	if (!cells->missing)
		x = put_at(0, x + 2, A_BOLD, "%.2f V", cells->sum);
	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (channel->kind == KIND_CURRENT && !isnan(channel->value)) {
			x = put_at(0, x + 2, A_BOLD, "%.3f A", channel->value);
			break;
		}
	}
	if (pack->fets[0] && strcmp(pack->fets, "no_data"))
		put_at(0, x + 2, A_NORMAL, "CHG %s  DSG %s",
		       has_word(pack->fets, "charge") ? "on" : "off",
		       has_word(pack->fets, "discharge") ? "on" : "off");
}

static int draw_extreme(int y, int x, const char *title, const struct channel *channel)
{
	int end;

	put_at(y, x, A_NORMAL, "%s", title);
	end = put_at(y, x + 4, A_BOLD, "%6.*f %s", MIN(channel->decimals, 4), channel->value,
		     channel_unit(channel, true));
	put_at(y, end + 1, A_NORMAL, "%.13s", channel->label);
	return x + 28;
}

static void draw_range(int y, const char *title, const struct range *range)
{
	int x;

	if (!range->min)
		return;

	x = put_at(y, 0, A_NORMAL, "%-6s", title);
	x = draw_extreme(y, x, "min", range->min);
	x = draw_extreme(y, x, "max", range->max);
	x = put_at(y, x, A_NORMAL, "spread ");
	if (range->min->kind == KIND_CELL)
		put_at(y, x, A_BOLD, "%.1f mV", range->spread * 1000);
	else
		put_at(y, x, A_BOLD, "%.1f %s", range->spread, channel_unit(range->min, true));
}

static void draw_supervisor(int y, const struct supervisor *supervisor)
{
	if (supervisor->name[0])
		put_at(y, put_at(y, 0, A_NORMAL, "%s ", supervisor->name),
		       supervisor->at_fault ? COLOR_PAIR(STYLE_FAULT) | A_REVERSE : A_BOLD, "%s",
		       supervisor_summary(supervisor));
}

static void draw_footer(const struct top *top, int lines)
{
	const struct canvas *canvas = &top->canvas;
	int y = LINES - 1, x;

	x = put_at(y, 0, A_NORMAL, "q quit  Tab");
	for (enum page page = 0; page < PAGES; page++)
		x = put_at(y, x + 1, page == top->page ? A_REVERSE : A_NORMAL, "%s",
			   pages[page].name);
	if (lines > canvas->height)
		x = put_at(y, x + 2, A_NORMAL, "PgDn %d/%d", canvas->scrolled + canvas->height,
			   lines);
	else
		x = put_at(y, x + 2, A_NORMAL, "B balancing  ! fault  X no value");
	if (top->page != PAGE_FAULTS && canvas->high)
		put_at(y, x + 2, A_NORMAL, "%.2f-%.2f V", canvas->low, canvas->high);
}

/* The first faults show under the other pages too. Returns the lines that they take. */
static int draw_first_faults(const struct top *top)
{
	int count = top->findings.count, header = top->canvas.top;
	int lines = MIN(count, MIN(FRAME_LINES - header, (LINES - header) / 4));

	if (top->page == PAGE_FAULTS || lines < 1)
		return 0;

	for (int i = 0; i < lines; i++)
		if (i && i == lines - 1 && count > lines)
			put_at(LINES - 2, 0, COLOR_PAIR(STYLE_FAULT), "and %d more faults",
			       count - i);
		else
			put_at(LINES - 1 - lines + i, 0, COLOR_PAIR(STYLE_FAULT), "%s: %s",
			       top->findings.list[i].text, top->findings.list[i].advice);
	return lines;
}

/* In whole 10 mV, so that the scale holds still while the cells move a little */
static void set_scale(struct canvas *canvas, const struct range *cells)
{
	canvas->low = cells->min ? floor(cells->min->value * 100) / 100 : 0;
	canvas->high = cells->min ? fmax(ceil(cells->max->value * 100) / 100,
					 canvas->low + MIN_SCALE_V) : 0;
}

static void draw(struct top *top)
{
	struct range cells = pack_range(top->pack, KIND_CELL);
	struct range temperatures = pack_range(top->pack, KIND_THERMISTOR);
	struct canvas *canvas = &top->canvas;
	int lines, most_scrolled;

	if (!temperatures.min && !temperatures.missing)
		temperatures = pack_range(top->pack, KIND_DIE);
	set_scale(canvas, &cells);

	erase();
	draw_title(top, &cells);
	draw_range(1, "cells", &cells);
	draw_range(2, "temps", &temperatures);
	draw_supervisor(3, &top->pack->supervisor);
	canvas->height = MAX(LINES - canvas->top - 1 - draw_first_faults(top), 0);
	lines = pages[top->page].draw(canvas);
	draw_footer(top, lines);

	most_scrolled = MAX(lines - canvas->height, 0);
	if (canvas->scrolled > most_scrolled) {
		canvas->scrolled = most_scrolled;
		draw(top);
	}
}

static void take_key(struct top *top, int key)
{
	struct canvas *canvas = &top->canvas;

	switch (key) {
	case 'q':
	case 'Q':
		top->quit = true;
		break;
	case '\t':
	case KEY_RIGHT:
		top->page = (top->page + 1) % PAGES;
		canvas->scrolled = 0;
		break;
	case KEY_BTAB:
	case KEY_LEFT:
		top->page = (top->page + PAGES - 1) % PAGES;
		canvas->scrolled = 0;
		break;
	case KEY_DOWN:
		canvas->scrolled++;
		break;
	case KEY_UP:
		canvas->scrolled--;
		break;
	case ' ':
	case KEY_NPAGE:
		canvas->scrolled += canvas->height;
		break;
	case KEY_PPAGE:
		canvas->scrolled -= canvas->height;
		break;
	case KEY_HOME:
		canvas->scrolled = 0;
		break;
	case KEY_END:
		canvas->scrolled = top->pack->num_channels + 2 * top->findings.count;
		break;
	case 'L' & 0x1f:
		clearok(curscr, true);
		break;
	}
	canvas->scrolled = MAX(canvas->scrolled, 0);
}

/* Takes the keys that wait, even if @end has passed. */
static void show_until(struct top *top, double end)
{
	int key;

	do {
		draw(top);
		timeout(fmax(end - now(), 0) * 1000);
		key = getch();
		take_key(top, key);
	} while (key != ERR && !top->quit && !stop_requests());

	/* A terminal that has gone fails every read at once. */
	top->quit |= !isatty(STDIN_FILENO);
}

static void set_up_screen(void)
{
	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, true);
	if (start_color() == OK) {
		short background = use_default_colors() == OK ? -1 : COLOR_BLACK;

		init_pair(STYLE_BAR, COLOR_GREEN, background);
		init_pair(STYLE_BALANCING, COLOR_CYAN, background);
		init_pair(STYLE_FAULT, COLOR_RED, background);
	}
}

static int measure(struct top *top)
{
	return pack_measure(top->pack) ?: findings_collect(&top->findings, top->pack);
}

static int watch(struct top *top, double interval)
{
	double start = now();

	if (view_channels(&top->canvas) < LINES - top->canvas.top)
		top->page = PAGE_CHANNELS;

	for (;;) {
		show_until(top, start + interval);
		if (top->quit || stop_requests())
			return top->findings.count ? STATUS_FAULT : STATUS_OK;
		start = now();
		if (measure(top))
			return STATUS_ERROR;
	}
}

static void leave_screen(void)
{
	if (!isendwin())
		endwin();
}

int command_top(struct pack *pack, const struct options *options)
{
	struct top top = {
		.pack = pack,
		.canvas = {
			.pack = pack,
			.findings = &top.findings,
			.top = HEADER_LINES + !!pack->supervisor.name[0],
		},
	};
	SCREEN *screen;
	int status;

	if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
		return fail("top needs a terminal. In a script, use read or log");
	if (measure(&top))
		return STATUS_ERROR;

	stop_catch_signals();
	screen = newterm(NULL, stdout, stdin);
	if (screen && tigetstr("cup")) {
		before_message = leave_screen;
		set_up_screen();
		status = watch(&top, options->interval ?: DEFAULT_INTERVAL_S);
		before_message = NULL;
	} else {
		status = fail("cannot draw on a terminal of type '%s'. Try TERM=xterm",
			      getenv("TERM") ?: "");
	}

	if (screen) {
		leave_screen();
		delscreen(screen);
	}
	findings_clear(&top.findings);
	return status;
}
