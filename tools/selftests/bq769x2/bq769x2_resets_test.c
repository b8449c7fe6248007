// SPDX-License-Identifier: GPL-2.0-only
/*
 * A reset at each moment of a set-up. Run on the rig's part, on any bus and
 * with either source of settings. STEP_MS in the environment sets the step.
 */

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "family.h"

#define DA_CONFIGURATION	0x9303
#define FUSE_BLOW_TIMEOUT	0x9233
#define SLEEP_DISABLE		0x009a
#define ALARM_ENABLE		0x66
#define CURRENT_MA		2000
#define FEWEST_STEPS		25
/* Longer than the chip takes to start, so that the host sees no bus error */
#define STALL_US		"100000"
/* The driver looks once a second, and then has to load. */
#define NOTICE_MS		1500

/* Steps of 10 mA: with TI's default of 1 mA in the chip, the current would read ten times high. */
static struct record settings[] = {
	RAM_BYTE(FUSE_BLOW_TIMEOUT, 0),
	RAM_BYTE(DA_CONFIGURATION, 0x06),
	RAM_BYTE(COV_THRESHOLD, 80),
};

static double longest_step_ms;

struct reset {
	double after_ms;
	bool stalls;
	int reset_fd;
	int stall_fd;
};

static void *reset_later(void *data)
{
	const struct reset *reset = data;
	const char *stall_us = reset->stalls ? STALL_US : "0";

	pause_ms(reset->after_ms);
	if (write(reset->reset_fd, "1", 1) < 0 ||
	    write(reset->stall_fd, stall_us, strlen(stall_us)) < 0)
		abort();

	return NULL;
}

/*
 * Time @sequence, then run it again and again with a reset that comes half a
 * step later each time. Every other time the host stalls just then.
 */
static void sweep(void (*prepare)(void), void (*sequence)(void), void (*check)(void))
{
	struct reset reset = {
		.reset_fd = open(chip_file(0, "reset"), O_WRONLY),
		.stall_fd = open(sim_file("stall_us"), O_WRONLY),
	};
	double length_ms, step_ms;
	pthread_t thread;

	prepare();
	length_ms = now_ms();
	sequence();
	length_ms = now_ms() - length_ms;
	step_ms = fmin(longest_step_ms, length_ms / FEWEST_STEPS);

	for (; reset.after_ms < length_ms + step_ms; reset.after_ms += step_ms / 2) {
		reset.stalls = !reset.stalls;
		test_context("reset after %.2f of %.2f ms%s", reset.after_ms, length_ms,
			     reset.stalls ? ", with a stall" : "");
		prepare();
		CHECK_EQ(pthread_create(&thread, NULL, reset_later, &reset), 0);
		sequence();
		pthread_join(thread, NULL);
		check();
	}
	close(reset.reset_fd);
	close(reset.stall_fd);
}

static void check_loaded(void)
{
	unsigned int i;

	pause_ms(NOTICE_MS);
	for (i = 0; i < ARRAY_SIZE(settings); i++)
		CHECK_EQ(memory_byte(settings[i].address), settings[i].value);
	CHECK_TEXT(file_read(bus_file("settings_state")), "applied");
	CHECK_NEAR(channel_read(extra("current")), CURRENT_MA, 10);
}

static void check_loaded_and_blocked(void)
{
	pause_ms(NOTICE_MS);
	CHECK_EQ(blocked_fets(), DISCHARGE_FET);
	check_loaded();
}

/* A read may fail, but none may be wrong. */
static void check_reading_meanwhile(void)
{
	struct channel *current = extra("current");
	const char *code;
	int i;

	channel_describe(current);
	for (i = 0; i < 3; i++) {
		code = file_try_read(channel_file(current, "raw"));
		if (code)
			CHECK_NEAR(channel_from_code(current, atof(code)), CURRENT_MA, 10);
		pause_ms(STALE_MS);
	}
	check_loaded_and_blocked();
}

/* A protection keeps the FET off, so that FET Status does not show a lost block. */
static void start_blocked(void)
{
	chip_set(0, "current_ua", CURRENT_MA * 1000);
	start_afresh(settings, ARRAY_SIZE(settings));
	chip_set_mask(0, "raised_faults", CUV_AND_COV);
	file_write(device_file("fet_discharge_en"), "0");
}

static void change_settings(void)
{
	settings[0].value ^= 1;
	store_settings(settings, ARRAY_SIZE(settings));
}

static void apply(void)
{
	file_write(bus_file("settings_apply"), "1");
}

CASE(a_reset_during_settings_apply)
{
	start_blocked();
	sweep(change_settings, apply, check_reading_meanwhile);
}

static void nothing(void)
{
}

CASE(a_reset_during_a_settings_apply_that_finds_nothing_to_change)
{
	start_blocked();
	sweep(nothing, apply, check_reading_meanwhile);
}

static void reset_chip(void)
{
	file_write(chip_file(0, "reset"), "1");
	pause_ms(70);
}

/* This read makes the driver look at the chip. Whether it succeeds does not matter. */
static void reload(void)
{
	file_try_read(device_file("charge_uah"));
}

CASE(a_reset_during_the_load_after_a_reset)
{
	start_blocked();
	sweep(reset_chip, reload, check_loaded_and_blocked);
}

static void reset_and_suspend(void)
{
	reset_chip();
	file_write("/sys/class/rtc/rtc0/wakealarm", "+2");
	file_write("/sys/power/state", "mem");
}

CASE(a_reset_during_the_load_after_a_resume)
{
	if (!access("/sys/module/9p", F_OK))
		test_skip("a 9p root does not outlive a suspend");

	start_blocked();
	sweep(reset_and_suspend, reload, check_loaded_and_blocked);
}

static void unbind_and_reset(void)
{
	pack_unbind();
	reset_chip();
}

static void bind_driver(void)
{
	CHECK_EQ(pack_bind(), 0);
}

CASE(a_reset_during_probe)
{
	chip_set(0, "current_ua", CURRENT_MA * 1000);
	start_afresh(settings, ARRAY_SIZE(settings));
	sweep(unbind_and_reset, bind_driver, check_loaded);
}

static void check_subcommand_ran(void)
{
	pause_ms(NOTICE_MS);
	CHECK_EQ(blocked_fets(), CHARGE_FET);
}

static void wake(void)
{
	file_try_write(device_file("charge_uah"), "0");
}

static void wake_and_let_idle(void)
{
	wake();
	pause_ms(5000);
}

/* A set of subcommands needs no CONFIG_UPDATE, so POR stays set and tells of no new reset. */
CASE(a_reset_while_por_is_still_set)
{
	static const struct record records[] = {
		SUBCOMMAND(CHG_PCHG_OFF),
		SUBCOMMAND(SLEEP_DISABLE),
		DIRECT_WORD(ALARM_ENABLE, 0xf800),
	};

	start_afresh(records, ARRAY_SIZE(records));
	sweep(nothing, apply, check_subcommand_ran);
	sweep(wake_and_let_idle, wake, check_subcommand_ran);
}

/* The chip is soon back, but its voltages and temperatures take longer than its current. */
CASE(no_current_from_before_a_reset_is_streamed_after_it)
{
	static struct stream stream;
	double reset_at;

	start_afresh(NULL, 0);
	stream_add(&stream, extra("current"));
	stream_add(&stream, pack_cell(0, 1));
	file_change(device_file("sampling_frequency"), "100", "100");
	stream_start(&stream, 4096);
	for (int ma = 100; ma <= 10000; ma += 100) {
		CHECK(stream_next(&stream, 2000));
		pause_ms(ma % 6100 / 100);
		file_write(chip_file(0, "reset"), "1");
		chip_set(0, "current_ua", ma * 1000);
		reset_at = now_ms();
		pause_ms(1500);
		while (stream_next(&stream, 0))
			if (stream.time_ms > reset_at)
				CHECK_NEAR(stream.values[0], ma, 10);
	}
}

CASE(settings_state_knows_of_a_reset_at_once)
{
	start_afresh(settings, ARRAY_SIZE(settings));
	reset_chip();
	CHECK_TEXT(file_read(bus_file("settings_state")), "pending");
}

static void finish_case(void)
{
	pack_finish_case();
	CHECK_EQ(chip("writes_outside_update"), 0);
}

int main(int argc, char **argv)
{
	longest_step_ms = atof(getenv("STEP_MS") ?: "3");
	pack_use(0);

	return tests_run(argc, argv, finish_case);
}
