// SPDX-License-Identifier: GPL-2.0-only
/* A BQ769x2's FETs: a blocked one stays off, an allowed one conducts, and sysfs tells the truth. */

#include <stdio.h>

#include "soak.h"

/* The chip turns FETs on this often. */
#define TURN_ON_MS	250
#define TOGGLES		200

static PROMISE(fet_writes_succeed);
static PROMISE(a_blocked_fet_stays_off);
static PROMISE(a_blocked_fet_never_blips);
static PROMISE(an_allowed_fet_conducts);
static PROMISE(fets_are_shown_truly);

enum fet_state {
	ALLOWED,
	BLOCKED,
	UNKNOWN,	/* after a write that failed */
};

static struct fet {
	const char *file;
	long mask;	/* in the emulator's file, with the FET that precedes it */
	enum fet_state state;
	double since;
} fets[] = {
	{ .file = "fet_charge_en", .mask = 0x3 },
	{ .file = "fet_discharge_en", .mask = 0xc },
};

/* A reset lifts the blocks until the driver notices. */
static double excused_until;
/* The emulator's count at the last look, if no FET had a reason to open since; else NAN */
static double openings = NAN;

static long conducting(void)
{
	return strtol(file_read(chip_file(0, "fets")), NULL, 16);
}

static double count_openings(void)
{
	return file_number(chip_file(0, "fet_openings"));
}

void fets_init(void)
{
	int i;

	if (!board.is_bq769x2)
		return;

	/* Allowing one FET would block the other, if that is off and was never allowed. */
	for (i = 0; i < ARRAY_SIZE(fets); i++)
		file_write(device_file(fets[i].file), "1");

	make_promise(&fet_writes_succeed);
	make_promise(&a_blocked_fet_stays_off);
	make_promise(&a_blocked_fet_never_blips);
	make_promise(&an_allowed_fet_conducts);
	make_promise(&fets_are_shown_truly);
}

void excuse_fets(void)
{
	excused_until = INFINITY;
	openings = NAN;
}

void end_fet_excuse(double until)
{
	if (excused_until >= now_ms())
		excused_until = until;
}

/* In SLEEP the chip turns the charge FET off. */
static bool may_sleep(const struct fet *fet)
{
	return fet == fets && leg->pace == NO_STREAM;
}

/* One that conducts between two looks shows only in the count of openings. */
static void check_blips(void)
{
	double before = openings;
	bool blocked = false;
	int i;

	openings = count_openings();
	for (i = 0; i < ARRAY_SIZE(fets); i++) {
		blocked |= fets[i].state == BLOCKED;
		if (fets[i].state == UNKNOWN || (fets[i].state == ALLOWED && may_sleep(&fets[i])))
			openings = NAN;
	}

	if (blocked && !isnan(before + openings))
		judge(&a_blocked_fet_never_blips, openings == before,
		      "FETs have opened %.0f times for no reason", openings - before);
}

/* This reads nothing from the driver. */
void check_fets(void)
{
	const struct fet *fet;
	long on;

	if (!board.is_bq769x2 || now_ms() < excused_until)
		return;

	on = conducting();
	for (fet = fets; fet < fets + ARRAY_SIZE(fets); fet++) {
		if (fet->state == BLOCKED)
			judge(&a_blocked_fet_stays_off, !(on & fet->mask),
			      "it conducts, though %s has been 0 since %.0f ms", fet->file,
			      fet->since);
		else if (fet->state == ALLOWED && !may_sleep(fet) &&
			 now_ms() > fet->since + TURN_ON_MS)
			judge(&an_allowed_fet_conducts, on & fet->mask,
			      "it is off, though %s has been 1 since %.0f ms", fet->file,
			      fet->since);
	}
	check_blips();
}

static void switch_fet(struct fet *fet, bool allow)
{
	bool must_succeed = sound_for_ms() > 0;
	double bit_errors = file_number(sim_file("bit_errors"));
	int error;

	check_fets();
	error = file_try_write(device_file(fet->file), allow ? "1" : "0");
	note("%s %d: %s", fet->file, allow, strerror(-error));
	if (must_succeed && (!error || file_number(sim_file("bit_errors")) == bit_errors))
		judge(&fet_writes_succeed, !error, "%s: %s", fet->file, strerror(-error));

	/* If a write fails, a FET that was blocked stays so. */
	if (!error || fet->state != BLOCKED) {
		if (!allow || error)
			openings = NAN;
		fet->state = error ? UNKNOWN : allow ? ALLOWED : BLOCKED;
		fet->since = now_ms();
	}
	check_fets();
}

void switch_a_fet(void)
{
	if (board.is_bq769x2)
		switch_fet(&fets[pick(ARRAY_SIZE(fets))], pick(2));
}

/* The chip lifts both blocks together, and only now and then turns a FET on just then. */
void switch_fet_beside_block(void)
{
	int i;

	if (!board.is_bq769x2)
		return;

	pause_until(excused_until);
	switch_fet(&fets[0], false);
	for (i = 0; i < TOGGLES; i++) {
		switch_fet(&fets[1], false);
		switch_fet(&fets[1], true);
		pause_ms(TURN_ON_MS * drand48());
	}
}

static const char *status_text(long on)
{
	static const char *const names[] = { "charge", "precharge", "discharge", "predischarge" };
	const char *text = "";
	int bit;

	for (bit = 0; bit < ARRAY_SIZE(names); bit++)
		if (on & BIT(bit))
			text = text_of("%s %s", text, names[bit]);

	return on ? text + 1 : "off";
}

void compare_fets(void)
{
	const struct fet *fet;
	const char *shown;
	long on;

	if (!board.is_bq769x2 || sound_for_ms() < 0 || now_ms() < excused_until)
		return;

	on = conducting();
	shown = file_try_read(device_file("fet_status")) ?: "nothing";
	if (on == conducting())
		judge(&fets_are_shown_truly, !strcmp(shown, status_text(on)),
		      "fet_status says %s, not %s", shown, status_text(on));

	for (fet = fets; fet < fets + ARRAY_SIZE(fets); fet++) {
		shown = file_try_read(device_file(fet->file)) ?: "nothing";
		if (fet->state != UNKNOWN)
			judge(&fets_are_shown_truly,
			      !strcmp(shown, fet->state == ALLOWED ? "1" : "0"), "%s says %s",
			      fet->file, shown);
		else if (!strcmp(shown, "0"))
			judge(&fets_are_shown_truly, !(conducting() & fet->mask),
			      "%s says 0, but the FET conducts", fet->file);
	}
}
