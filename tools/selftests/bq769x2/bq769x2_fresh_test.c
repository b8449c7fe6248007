// SPDX-License-Identifier: GPL-2.0-only
/* A chip that has only the device tree to go by. Run on fresh.dts, with VOLTAGE_PIN 9. */

#include <unistd.h>

#include "family.h"

#define CC_GAIN		0x91a8
#define CAPACITY_GAIN	0x91ac
#define TS3_CONFIG	0x92ff
#define DCHG_CONFIG	0x9301
#define DA_CONFIG	0x9303
/* Long enough to wake the chip, and for all results to be new */
#define SETTLED_MS	2000

static bool configures_pins(void)
{
	return !access(bus_file("of_node/ti,configure-pins"), F_OK);
}

static void need_opt_in(bool wanted)
{
	if (configures_pins() != wanted)
		test_skip("the board is of the other kind");
}

static uint32_t gain_for(double milliohms, double constant)
{
	float gain = constant / milliohms;
	uint32_t bits;

	memcpy(&bits, &gain, sizeof(bits));

	return bits;
}

static void check_current(double amperes, double expected)
{
	chip_set(0, "current_ua", amperes * 1e6);
	pause_ms(SETTLED_MS);
	CHECK_NEAR(channel_read(extra("current")) / 1000, expected, 0.04);
}

/* 18 A for 20 s are 100 mAh. */
static void check_charge(double expected_mah)
{
	double before;

	check_current(-18, -18 * expected_mah / 100);
	before = file_number(device_file("charge_uah"));
	pause_ms(20000);
	CHECK_NEAR((before - file_number(device_file("charge_uah"))) / 1000, expected_mah, 1.5);
}

CASE(the_shunt_gives_current_and_charge_without_a_config_update)
{
	double updates = chip("config_updates");

	need_opt_in(false);
	start_afresh(NULL, 0);
	check_current(20, 20);
	check_current(-110, -110);
	check_charge(100);

	/* The register ends at 32.7 A in the chip's own scale. */
	chip_set(0, "current_ua", 111000000);
	pause_ms(SETTLED_MS);
	check_has_no_value(extra("current"), "out_of_range");

	check_has_no_value(pack_find(0, "temp", 2), "unconfigured");
	CHECK_EQ(chip("config_updates"), updates);
}

CASE(any_gains_in_the_settings_are_corrected_once_unless_they_are_a_calibration)
{
	static const struct {
		double current_mohm;
		double charge_mohm;
		double reading;
	} gains[] = {
		{ 0.3, 0.3, 1 }, { 1, 1, 1 }, { 0.1, 2, 1 }, { 0.3, 1, 1 },
		{ 0.315, 0.315, 300. / 315 },
	};

	need_opt_in(false);
	for (int i = 0; i < ARRAY_SIZE(gains); i++) {
		const struct record records[] = {
			RAM_FLOAT(CC_GAIN, gain_for(gains[i].current_mohm, 7.5684)),
			RAM_FLOAT(CAPACITY_GAIN, gain_for(gains[i].charge_mohm, 2257363.2)),
			RAM_BYTE(DA_CONFIG, 0x06),
		};

		test_context("gains for %g and %g milliohms", gains[i].current_mohm,
			     gains[i].charge_mohm);
		start_afresh(records, ARRAY_SIZE(records));
		check_current(20, 20 * gains[i].reading);
		if (gains[i].charge_mohm < 2)
			check_charge(100 * gains[i].reading);
	}
	CHECK(kernel_log_count("CC Gain is for a shunt of 100"));
}

CASE(a_refused_set_does_not_cost_the_current)
{
	const struct record burn_otp = SUBCOMMAND(0x00a1);

	start_afresh(&burn_otp, 1);
	CHECK_TEXT(file_read(bus_file("settings_state")), "refused");
	check_current(-20, -20);
}

static void check_pins_read_true(void)
{
	for (int i = 1; i <= 3; i++)
		channel_set_truth(pack_find(0, "temp", i), 11000 * i);
	chip_set(0, "gpio9_uv", 1234000);
	pause_ms(SETTLED_MS);
	check_pack_reads_true();
	CHECK_NEAR(channel_read(pack_find(0, "gpio", 9)), 1234, 1);
}

CASE(the_pins_are_configured_once_for_each_reset)
{
	double updates = chip("config_updates");

	need_opt_in(true);
	start_afresh(NULL, 0);
	check_pins_read_true();
	pack_unbind();
	CHECK_EQ(pack_bind(), 0);
	CHECK_EQ(chip("config_updates"), updates + 1);

	/* Nobody reads meanwhile. */
	pause_ms(10000);
	file_write(chip_file(0, "reset"), "1");
	pause_ms(SETTLED_MS);
	CHECK_EQ(memory_byte(DCHG_CONFIG), 0x0b);
	check_pins_read_true();
	CHECK_EQ(chip("config_updates"), updates + 2);
}

CASE(the_settings_keep_a_pin_that_they_use)
{
	const struct record unused[] = { RAM_BYTE(TS3_CONFIG, 0), RAM_BYTE(DCHG_CONFIG, 0x0f) };
	const struct record output = RAM_BYTE(DCHG_CONFIG, 0x22);
	double updates = chip("config_updates");

	need_opt_in(true);
	start_afresh(unused, ARRAY_SIZE(unused));
	CHECK_EQ(memory_byte(DCHG_CONFIG), 0x0f);
	check_pins_read_true();
	file_write(bus_file("settings_apply"), "1");
	CHECK_EQ(chip("config_updates"), updates + 1);

	start_afresh(&output, 1);
	pack_unbind();
	store_settings(NULL, 0);
	CHECK_EQ(pack_bind(), 0);
	CHECK_EQ(memory_byte(DCHG_CONFIG), 0x22);
	check_has_no_value(pack_find(0, "temp", 3), "unconfigured");
}

/* By polling, the driver would take up to a second to clear the alarm. */
CASE(alert_interrupts_with_the_polarity_of_the_device_tree)
{
	need_opt_in(true);
	start_afresh(NULL, 0);
	for (int i = 0; i < 4; i++) {
		int trips = kernel_log_count("the chip reports cov");

		pause_ms(6300);
		chip_set_mask(0, "raised_faults", 0x08);
		pause_ms(50);
		CHECK_EQ(kernel_log_count("the chip reports cov"), trips + 1);
		files_undo();
	}
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, finish_case_afresh);
}
