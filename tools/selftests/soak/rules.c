// SPDX-License-Identifier: GPL-2.0-only
/* The floor and the heat rules: each in turn is broken under a running discharge. */

#include "soak.h"

/* How far beyond the limit an input goes */
#define BEYOND_MV	5
#define BEYOND_MC	500
/* All multiplexed thermistors are checked within this time. */
#define MUX_ROUND_MS	1000
/* With TI's defaults a BQ769x2 stops balancing by itself here, and later shuts down. */
#define BQ_MAX_DIE_MC	70000

static PROMISE(the_floor_ends_a_discharge);
static PROMISE(a_hot_die_ends_a_discharge);
static PROMISE(a_hot_thermistor_ends_a_discharge);
static PROMISE(a_broken_thermistor_ends_a_discharge);

/* Those that leave all inputs with a value come first. */
static struct promise *rules[4];
static int num_rules, turn;

static struct {
	struct promise *rule;
	struct channel *cell;
	struct channel *input;
	double level;
	double deadline;
} broken;

static void add_rule(struct promise *rule)
{
	rules[num_rules++] = rule;
	make_promise(rule);
}

void rules_init(void)
{
	add_rule(&the_floor_ends_a_discharge);
	if (!board.is_bq769x2 || board.max_die_mc < BQ_MAX_DIE_MC)
		add_rule(&a_hot_die_ends_a_discharge);
	if (board.max_thermistor_mc < INFINITY) {
		add_rule(&a_hot_thermistor_ends_a_discharge);
		add_rule(&a_broken_thermistor_ends_a_discharge);
	}
}

/* The next check, then a scan and a write: as long as a paced stream's period, each. */
double notice_ms(const struct channel *input)
{
	bool muxed = board.mux_steps && is_kind(input, "temp");

	return (muxed ? MUX_ROUND_MS : CHECK_MS + 2 * board.period_ms) +
	       (is_kind(input, "cell") ? 0 : board.timing->temp_age);
}

/* The check may take @grace_ms longer. */
static void break_rule(struct promise *rule, double grace_ms)
{
	bool floor = rule == &the_floor_ends_a_discharge, die = rule == &a_hot_die_ends_a_discharge;
	int chip = pick(pack->chips);
	struct channel *cell = pick_channel(chip, "cell");
	struct channel *input = floor ? cell : pick_channel(chip, die ? "die" : "temp");

	await_settled();
	if (!balance_cell(cell))
		return;
	pause_ms(pack->family->switch_delay_ms + CHECK_MS * (0.5 + drand48()));
	check_no_event();

	begin_trouble();
	broken.rule = rule;
	broken.cell = cell;
	broken.input = input;
	broken.level = input_level(input);
	if (floor)
		set_input_level(input, board.floor_mv - WAVE_MV - BEYOND_MV);
	else if (rule == &a_broken_thermistor_ends_a_discharge)
		set_thermistor_fault(input, pick(2) ? "open" : "short");
	else
		set_input_level(input,
				(die ? board.max_die_mc : board.max_thermistor_mc) + BEYOND_MC);

	broken.deadline = now_ms() + notice_ms(input) + grace_ms + pack->family->switch_delay_ms;
	end_discharges(BIT(chip), floor ? cell : NULL, broken.deadline, rule);
}

void break_next_rule(void)
{
	break_rule(rules[turn++ % num_rules], 0);
}

/* Just before a fault, which may slow the check. No input loses its value. */
void cross_a_limit(void)
{
	break_rule(rules[pick(num_rules - (board.max_thermistor_mc < INFINITY))],
		   board.recovery_ms);
}

/* The switch must open and stay so. Then the input goes back to what it was. */
void check_broken_rule(void)
{
	bool has_value = broken.rule != &a_broken_thermistor_ends_a_discharge;

	if (!broken.rule)
		return;

	pause_until(fmax(broken.deadline + CHECK_MS, now_ms() + FRESH_MS));
	check_switches();
	check_request_is_refused(broken.cell, has_value ? -ERANGE : -EIO);

	if (has_value)
		set_input_level(broken.input, broken.level);
	else
		set_thermistor_fault(broken.input, "ok");
	pause_ms(notice_ms(broken.input));
	/* The input may have crossed a threshold too. */
	drop_events(broken.input);
	end_trouble(now_ms());
	broken.rule = NULL;
}
