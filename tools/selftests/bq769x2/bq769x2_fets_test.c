// SPDX-License-Identifier: GPL-2.0-only
/* FET blocks when subcommands are lost. Run on the rig's part, on any bus. */

#include "family.h"

#define DCHG_CONFIG		0x9301
#define DDSG_CONFIG		0x9302
#define FET_OPTIONS		0x9308
#define MFG_STATUS_INIT		0x9343
#define ALL_FETS_OFF		0x0095
#define ALL_FETS_ON		0x0096
#define FET_CONTROL(bits)	{ 0x05, 0x0097, bits }
/* The chip turns FETs on every 250 ms. */
#define FET_ON_MS		300
#define WATCH_MS		1050

enum condition { AWAKE, ASLEEP, TRIPPED, CONDITIONS };

static const char *fet_file(int fet)
{
	return device_file(fet == CHARGE_FET ? "fet_charge_en" : "fet_discharge_en");
}

static void need_settings(void)
{
	if (is_sealed())
		test_skip("the chip is sealed");
}

static void apply(const struct record *records, int count)
{
	store_settings(records, count);
	file_write(bus_file("settings_apply"), "1");
}

static void wake(void)
{
	check_reads_true(pack_cell(0, 1));
}

static void prepare(enum condition condition, int blocked)
{
	file_write(fet_file(CHARGE_FET), blocked & CHARGE_FET ? "0" : "1");
	file_write(fet_file(DISCHARGE_FET), blocked & DISCHARGE_FET ? "0" : "1");
	wake();
	chip_set_mask(0, "raised_faults", condition == TRIPPED ? CUV_AND_COV : 0);
	pause_ms(condition == ASLEEP ? 13000 : FET_ON_MS);
	CHECK_TEXT(file_read(chip_file(0, "mode")), condition == ASLEEP ? "sleep" : "normal");
	CHECK_EQ(chip("fets"), ~blocked & (condition == AWAKE ? BOTH_FETS :
					   condition == ASLEEP ? DISCHARGE_FET : 0));
}

static void lose_commands(int after, int count)
{
	chip_set(0, "drop_comm_after", after);
	chip_set(0, "drop_comm", count);
}

/* Returns whether the chip had come as far as the first loss. */
static bool stop_losing(int count)
{
	bool lost = chip("drop_comm") < count;

	lose_commands(0, 0);

	return lost;
}

/* Take away all other reasons for a FET to be off. */
static void check_only_blocked_are_off(int blocked)
{
	chip_set_mask(0, "raised_faults", 0);
	wake();
	pause_ms(FET_ON_MS);
	CHECK_EQ(chip("fets"), BOTH_FETS & ~blocked);
	CHECK_EQ(file_number(fet_file(CHARGE_FET)), !(blocked & CHARGE_FET));
	CHECK_EQ(file_number(fet_file(DISCHARGE_FET)), !(blocked & DISCHARGE_FET));
}

/* Write to one FET's file, with each of the write's subcommands lost in turn. */
static void sweep_write(enum condition condition, int before, int fet, bool allow, int losses)
{
	int wanted = allow ? before & ~fet : before | fet, after = 0, ret;
	bool lost;

	do {
		test_context("condition %d, blocked %d, %d to FET %d, %d lost after %d", condition,
			     before, allow, fet, losses, after);
		prepare(condition, before);
		lose_commands(after++, losses);
		ret = file_try_write(fet_file(fet), allow ? "1" : "0");
		if (ret) {
			CHECK(ret == -EIO && losses > 1);
			chip_set_mask(0, "raised_faults", 0);
			pause_ms(FET_ON_MS);
			CHECK_EQ((int)chip("fets") & before & ~fet, 0);
		} else {
			CHECK_EQ(blocked_fets(), wanted);
		}
		lost = stop_losing(losses);

		/* After a failure the FET ends up blocked, whichever was written. */
		pause_ms(ret ? WATCH_MS : 0);
		check_only_blocked_are_off(ret ? before | fet : wanted);
	} while (lost);
	CHECK(after > 2);
}

static void sweep_writes(enum condition condition, int losses)
{
	int fet;

	for (fet = CHARGE_FET; fet <= DISCHARGE_FET; fet += DISCHARGE_FET - CHARGE_FET) {
		sweep_write(condition, 0, fet, false, losses);
		sweep_write(condition, BOTH_FETS & ~fet, fet, false, losses);
		sweep_write(condition, fet, fet, true, losses);
		sweep_write(condition, BOTH_FETS, fet, true, losses);
	}
}

CASE(a_write_outlasts_the_loss_of_any_one_command)
{
	enum condition condition;

	for (condition = 0; condition < CONDITIONS; condition++)
		sweep_writes(condition, 1);
}

CASE(a_write_that_fails_lifts_no_block)
{
	sweep_writes(TRIPPED, 1000);
}

CASE(a_block_that_the_chip_has_not_got_is_not_shown)
{
	prepare(ASLEEP, 0);
	lose_commands(0, 1000);
	CHECK_EQ(file_try_write(fet_file(CHARGE_FET), "0"), -EIO);
	CHECK(!file_try_read(fet_file(CHARGE_FET)));
	lose_commands(0, 0);
	pause_ms(WATCH_MS);
	CHECK_EQ(blocked_fets(), CHARGE_FET);
}

CASE(allowing_one_fet_disturbs_neither)
{
	double openings;
	int step;

	/* The write comes at each moment of the chip's 250 ms. */
	for (step = 0; step < 50; step++) {
		test_context("step %d", step);
		prepare(AWAKE, BOTH_FETS);
		pause_ms(250 - fmod(now_ms(), 250) + 5 * step);
		openings = chip("fet_openings");
		file_write(fet_file(DISCHARGE_FET), "1");
		pause_ms(FET_ON_MS);
		file_write(fet_file(DISCHARGE_FET), "1");
		CHECK_EQ(chip("fets"), DISCHARGE_FET);
		CHECK_EQ(chip("fet_openings"), openings);
	}
}

/* Whichever message the host is held up after, the chip then has time to turn a FET on. */
CASE(a_stall_while_one_fet_is_allowed_does_not_free_the_other)
{
	double openings;

	for (int us = 0; us < 30000; us += 500) {
		test_context("a stall after %d us", us);
		prepare(AWAKE, BOTH_FETS);
		openings = chip("fet_openings");
		file_write_after(us / 1000.0, sim_file("stall_us"), "400000");
		file_write(fet_file(DISCHARGE_FET), "1");
		file_await_write();
		pause_ms(400 + FET_ON_MS);
		CHECK_EQ(chip("fets"), DISCHARGE_FET);
		CHECK_EQ(chip("fet_openings"), openings);
	}
}

CASE(blocking_one_fet_keeps_the_block_of_an_earlier_binding)
{
	prepare(AWAKE, CHARGE_FET);
	pack_unbind();
	CHECK_EQ(pack_bind(), 0);
	file_write(fet_file(DISCHARGE_FET), "0");
	CHECK_EQ(blocked_fets(), BOTH_FETS);
}

CASE(a_sealed_chip_that_keeps_a_fet_off_says_so)
{
	if (!is_sealed())
		test_skip("the chip is not sealed");

	/* With the charge FET off for no known reason, the block cannot be FET_CONTROL's. */
	sim_set("fet_control_apart", 1);
	start_afresh(NULL, 0);
	pause_ms(20000);
	file_write(fet_file(DISCHARGE_FET), "0");
	file_write(fet_file(CHARGE_FET), "0");
	CHECK_EQ(file_try_write(fet_file(DISCHARGE_FET), "1"), -EACCES);
	CHECK_EQ(file_number(fet_file(DISCHARGE_FET)), 0);
	CHECK_EQ(chip("fets"), 0);
	file_write(fet_file(CHARGE_FET), "1");
	check_only_blocked_are_off(0);
}

CASE(no_record_frees_a_blocked_fet_even_for_a_moment)
{
	static const struct record records[] = { SUBCOMMAND(ALL_FETS_ON), FET_CONTROL(0) };
	double openings;

	for (int i = 0; i < ARRAY_SIZE(records); i++) {
		for (int ms = 0; ms < 150; ms += 2) {
			test_context("record %d, a stall after %d ms", i, ms);
			prepare(AWAKE, CHARGE_FET);
			/* Somebody else's block gives the record something to do. */
			file_write(chip_file(0, "fet_blocks"), "f");
			pause_ms(FET_ON_MS);
			openings = chip("fet_openings");
			file_write_after(ms, sim_file("stall_us"), "400000");
			apply(&records[i], 1);
			file_await_write();
			CHECK_EQ(blocked_fets(), CHARGE_FET);
			CHECK_EQ(chip("fet_openings"), openings);
		}
	}
	start_afresh(NULL, 0);
}

CASE(only_the_allowed_fet_comes_back_after_a_load_or_a_reset)
{
	static const struct record off[] = {
		RAM_WORD(MFG_STATUS_INIT, 0x40), RAM_BYTE(FET_OPTIONS, 0x2d),
		SUBCOMMAND(ALL_FETS_OFF),
	};

	need_settings();
	for (int i = 0; i < ARRAY_SIZE(off); i++) {
		const struct record records[] = { off[i], RAM_BYTE(COV_THRESHOLD, 80) };

		test_context("record %d", i);
		start_afresh(NULL, 0);
		file_write(fet_file(DISCHARGE_FET), "1");
		apply(records, ARRAY_SIZE(records));
		wake();
		pause_ms(FET_ON_MS);
		CHECK_EQ(chip("fets"), DISCHARGE_FET);

		file_write(chip_file(0, "reset"), "1");
		pause_ms(3000);
		CHECK_EQ(chip("fets"), DISCHARGE_FET);
	}
	start_afresh(NULL, 0);
}

CASE(a_board_that_uses_dchg_or_ddsg_can_turn_its_fets_off)
{
	need_settings();
	for (int pins = 1; pins <= 3; pins++) {
		const struct record records[] = {
			RAM_BYTE(DCHG_CONFIG, pins & 1 ? 2 : 0), RAM_BYTE(DDSG_CONFIG, pins & 2),
		};

		for (int fet = CHARGE_FET; fet <= DISCHARGE_FET; fet <<= 2) {
			test_context("pins %d, FET %d", pins, fet);
			start_afresh(records, ARRAY_SIZE(records));
			check_only_blocked_are_off(0);
			file_write(fet_file(fet), "0");
			check_only_blocked_are_off(pins & (fet == CHARGE_FET ? 1 : 2) ? BOTH_FETS :
											 fet);
			file_write(fet_file(fet), "1");
			check_only_blocked_are_off(0);
		}
	}
	start_afresh(NULL, 0);
}

/* The FETs are off through a protection, so FET Status cannot lead the driver to a lost block. */
static void sweep_load(bool by_reset)
{
	int after = 0;
	bool lost;

	need_settings();
	start_afresh(NULL, 0);
	prepare(TRIPPED, CHARGE_FET);
	do {
		struct record record = RAM_BYTE(COV_THRESHOLD, 80 + after % 2);

		test_context("lost after %d", after);
		store_settings(&record, 1);
		lose_commands(after++, 1);
		if (by_reset) {
			file_write(chip_file(0, "reset"), "1");
			pause_ms(1500);
		} else {
			file_write(bus_file("settings_apply"), "1");
		}
		lost = stop_losing(1);
		CHECK_EQ(blocked_fets(), CHARGE_FET);
		CHECK_EQ(memory_byte(COV_THRESHOLD), record.value);
	} while (lost);
	CHECK(after > 30);
	check_only_blocked_are_off(CHARGE_FET);
}

CASE(a_block_outlasts_settings_apply_with_any_one_command_lost)
{
	sweep_load(false);
}

CASE(a_block_outlasts_a_reset_with_any_one_command_lost)
{
	sweep_load(true);
}

CASE(a_block_in_the_settings_outlasts_any_one_lost_command_at_probe)
{
	struct record record = SUBCOMMAND(CHG_PCHG_OFF);
	int after = 0;
	bool lost;

	start_afresh(&record, 1);
	do {
		test_context("lost after %d", after);
		pack_unbind();
		file_write(chip_file(0, "fet_blocks"), "0");
		lose_commands(after++, 1);
		CHECK_EQ(pack_bind(), 0);
		lost = stop_losing(1);
		CHECK_EQ(blocked_fets(), CHARGE_FET);
	} while (lost);
	start_afresh(NULL, 0);
}

CASE(a_blocked_fet_that_conducts_is_turned_off_with_nobody_reading)
{
	static const struct {
		enum condition condition;
		int fet;
		const char *line;
	} cases[] = {
		{ AWAKE, CHARGE_FET, "the blocked charge FET was conducting" },
		{ ASLEEP, DISCHARGE_FET, "the blocked discharge FET was conducting" },
	};
	unsigned int i;
	int lines, ms;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		prepare(cases[i].condition, cases[i].fet);
		lines = kernel_log_count(cases[i].line);
		file_write(chip_file(0, "fet_blocks"), "0");
		for (ms = 0; !((int)chip("fets") & cases[i].fet); ms += 5) {
			CHECK(ms < WATCH_MS);
			pause_ms(5);
		}
		pause_ms(WATCH_MS);
		CHECK_EQ((int)chip("fets") & cases[i].fet, 0);
		CHECK_EQ(kernel_log_count(cases[i].line), lines + 1);
	}
}

CASE(a_blocked_fet_that_cannot_be_turned_off_is_logged)
{
	prepare(AWAKE, DISCHARGE_FET);
	chip_set(0, "current_ua", -2000000);
	lose_commands(0, 1000);
	file_write(chip_file(0, "fet_blocks"), "0");
	pause_ms(2 * WATCH_MS);
	CHECK(kernel_log_has("the blocked discharge FET conducts and cannot be turned off"));
	lose_commands(0, 0);
	pause_ms(WATCH_MS);
	CHECK_EQ(blocked_fets(), DISCHARGE_FET);
}

CASE(the_body_diode_is_still_protected_and_that_is_no_fault)
{
	int lines = kernel_log_count("the blocked"), fet;
	double openings;

	for (fet = CHARGE_FET; fet <= DISCHARGE_FET; fet += DISCHARGE_FET - CHARGE_FET) {
		prepare(AWAKE, fet);
		openings = chip("fet_openings");
		chip_set(0, "current_ua", fet == CHARGE_FET ? -2000000 : 2000000);
		pause_ms(10000);
		CHECK_EQ(chip("fets"), BOTH_FETS);
		CHECK_EQ(chip("fet_openings"), openings);
		CHECK_EQ(file_try_write(fet_file(fet), "0"), -EBUSY);
		chip_set(0, "current_ua", 0);
		pause_ms(2 * FET_ON_MS);
		CHECK_EQ((int)chip("fets") & fet, 0);
	}
	CHECK_EQ(kernel_log_count("the blocked"), lines);
}

CASE(waiting_for_a_fet_makes_no_discharge_late)
{
	double closed, opened, end;

	prepare(AWAKE, CHARGE_FET);
	chip_set(0, "current_ua", -2000000);
	for (int i = 0; i < 12; i++) {
		test_context("round %d", i);
		/* The deadline falls on each part of the chip's second. */
		pause_ms(1000 - fmod(now_ms(), 1000) + 83 * i);
		CHECK_EQ(balance(pack_cell(0, 4), 5), 0);
		end = now_ms() + 5000;
		pause_ms(3880);
		CHECK_EQ(file_try_write(fet_file(CHARGE_FET), "0"), -EBUSY);
		pause_ms(3000);
		switch_history(pack_cell(0, 4), &closed, &opened);
		CHECK_IN(opened, end - 2000, end);
	}
}

CASE(a_block_that_new_settings_void_is_not_shown)
{
	struct record no_host_control = RAM_BYTE(FET_OPTIONS, 0x09);

	need_settings();
	sim_set("update_keeps_blocks", 0);
	prepare(AWAKE, CHARGE_FET);
	store_settings(&no_host_control, 1);
	file_write(bus_file("settings_apply"), "1");
	check_only_blocked_are_off(0);
	CHECK(kernel_log_has("settings forbid blocking a FET"));
	start_afresh(NULL, 0);
}

/* After an outage the switches and the FETs are due to be written, which takes over 10 ms. */
CASE(no_finished_scan_waits_for_a_block_to_be_repeated)
{
	static struct stream stream;
	double usual_ms = 0;

	need_settings();
	if (is_on_spi())
		test_skip("on SPI the health checks vary a scan's age by more than that");

	for (int cell = 1; cell <= pack->cells; cell++)
		stream_add(&stream, pack_cell(0, cell));
	stream_add(&stream, pack_find(0, "temp", 2));
	stream_start(&stream, 4096);
	for (int scan = 0; scan < 30; scan++) {
		CHECK(stream_next(&stream, 5000));
		usual_ms = fmax(usual_ms, now_ms() - stream.time_ms);
	}

	for (int ms = 100; ms < 400; ms += 13) {
		test_context("cut for %d ms", ms);
		CHECK_EQ(balance(pack_cell(0, 4), 10), 0);
		sim_set("reachable", 0);
		file_try_write(fet_file(CHARGE_FET), "0");
		pause_ms(ms);
		stream_drain(&stream);
		sim_set("reachable", 1);
		CHECK(stream_next(&stream, 5000));
		CHECK_IN(now_ms() - stream.time_ms, 0, usual_ms + 10);
		file_write(fet_file(CHARGE_FET), "1");
		pause_ms(1000);
	}
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
