// SPDX-License-Identifier: GPL-2.0-only
/* What the emulated BQ769x2 measures, and its modes, protections and balancing */

#include <endian.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bq-host.h"

#define POWER_CONFIG		0x9234
#define ENABLED_PROTECTIONS	0x9261
#define COV_THRESHOLD		0x9278
#define TS2_CONFIG		0x92fe
#define DCHG_PIN_CONFIG		0x9301
#define DDSG_PIN_CONFIG		0x9302
#define DA_CONFIGURATION	0x9303
#define VCELL_MODE		0x9304
#define FET_OPTIONS		0x9308
#define MFG_STATUS_INIT		0x9343

enum { CFGUPDATE = 0x0001, POR = 0x0008, WD = 0x0010, PF = 0x1000, SLEEP = 0x8000 };
enum { ADSCAN = 0x0002, FULLSCAN = 0x0080, SSA = 0x4000 };
enum { CHG = 1, DSG = 4 };

#define CHECK_FETS(mask)	CHECK_EQ(bq_number("fets"), mask)

static int celsius_code(int degrees)
{
	return 2732 + 10 * degrees;
}

CASE(every_bus_gives_every_input)
{
	for (enum bq_board board = BQ_I2C; board <= BQ_OTHER_76942; board++) {
		bool small = board == BQ_OTHER_76942;
		uint16_t cells[16];
		int sum = 0;
		uint8_t data[32];

		bq_use(board);
		chip_set(0, "cell2_uv", -150000);
		chip_set(0, "pack_uv", 41230000);
		chip_set(0, "load_uv", 12340000);
		chip_set(0, "current_ua", -2500000);
		chip_set(0, "die_mdegc", 41000);
		chip_set(0, "temp1_mdegc", -7000);
		pause_ms(500);

		bq_read(CELL1, (uint8_t *)cells, sizeof(cells));
		for (int i = 0; i < (small ? 10 : 16); i++) {
			int mv = bq_number(text_of("cell%d_uv", i + 1)) / 1000;

			CHECK_EQ((int16_t)le16toh(cells[i]), mv);
			sum += mv;
		}
		CHECK_NEAR(bq_read16(STACK), sum / 10.0, 0.5);
		CHECK_EQ(bq_read16(PACK_PIN), 4123);
		CHECK_EQ(bq_read16(LD_PIN), 1234);
		/* The small one has the default gain. */
		CHECK_EQ((int16_t)bq_read16(CURRENT), small ? -2470 : -2500);
		CHECK_EQ(bq_read16(DIE), celsius_code(41));
		CHECK_EQ(bq_read16(TS1), celsius_code(-7));
		CHECK_EQ(bq_query(FW_VERSION, data), small ? 6 : 11);
	}
}

CASE(units_and_pins_follow_the_settings)
{
	bq_use(BQ_I2C);
	chip_set(0, "current_ua", 1234000);
	chip_set(0, "pack_uv", 20001000);
	chip_set(0, "gpio5_uv", 1357000);
	chip_set(0, "temp2_mdegc", 33000);
	bq_configure(DA_CONFIGURATION, 1, 0x00);
	CHECK_EQ(bq_read16(CURRENT), 12340);
	CHECK_EQ(bq_read16(PACK_PIN), 20001);
	CHECK_EQ(bq_read16(STACK), INT16_MAX);
	CHECK_EQ(bq_read16(TS3), 0);

	bq_configure(TS2_CONFIG, 2, 0x0bb3);
	CHECK_EQ(bq_read16(TS2), 1357);
	CHECK_EQ(bq_read16(TS3), celsius_code(33));
	file_change(chip_file(0, "temp2_fault"), "open", NULL);
	pause_ms(500);
	CHECK_EQ(bq_read16(TS3), celsius_code(-100));
}

static void await_alarm(uint16_t bit)
{
	bq_write16(ALARM_ENABLE, bit);
	bq_write16(ALARM_STATUS, 0xffff);
	for (int ms = 0; !bq_read16(ALARM_STATUS); ms++) {
		CHECK(ms < 1000);
		pause_ms(1);
	}
}

CASE(the_loop_samples_cells_in_turn)
{
	double loops, start;

	bq_use(BQ_I2C);
	await_alarm(FULLSCAN);
	start = now_ms();
	loops = bq_number("conversions");
	chip_set(0, "cell2_uv", 3002000);
	chip_set(0, "cell15_uv", 3015000);
	pause_ms(20);
	CHECK_EQ(bq_read16(CELL1 + 2), 3002);
	CHECK_EQ(bq_read16(CELL1 + 28), 3315);
	await_alarm(ADSCAN);
	CHECK_NEAR(now_ms() - start, 57, 1.5);
	CHECK_EQ(bq_read16(CELL1 + 28), 3015);
	await_alarm(FULLSCAN);
	CHECK_NEAR(now_ms() - start, 3 * 57, 1.5);
	CHECK_EQ(bq_number("conversions") - loops, 3);

	/* FASTADC, and LOOP_SLOW of four */
	bq_configure(POWER_CONFIG, 2, 0x29ca);
	CHECK_EQ(bq_number("loop_us"), 19 * 1500 * 4);
}

CASE(an_idle_chip_sleeps_on_old_data)
{
	bq_use(BQ_I2C);
	bq_command(SLEEP_ENABLE);
	pause_ms(1000);
	CHECK(bq_read16(BATTERY_STATUS) & SLEEP);
	CHECK_FETS(DSG);
	chip_set(0, "cell1_uv", 3000000);
	pause_ms(4000);
	CHECK_EQ(bq_read16(CELL1), 3301);
	pause_ms(1000);
	CHECK_EQ(bq_read16(CELL1), 3000);

	chip_set(0, "current_ua", 600000);
	CHECK_TEXT(bq_text("mode"), "normal");
}

CASE(charge_accumulates)
{
	uint32_t block[8];

	bq_use(BQ_I2C);
	bq_command(RESET_PASSQ);
	chip_set(0, "current_ua", -3600000);
	pause_ms(100000);
	chip_set(0, "current_ua", 0);
	pause_ms(300);
	bq_query(DASTATUS6, (uint8_t *)block);
	CHECK_NEAR((int32_t)le32toh(block[0]) + le32toh(block[1]) / 4294967296.0, 0.5 - 100, 0.01);
	CHECK_EQ(le32toh(block[2]), 100);
}

CASE(subcommand_rules)
{
	bq_use(BQ_I2C);
	bq_write16(COMMAND, DASTATUS6);
	bq_read8(BUFFER);
	bq_check_violation("buffer read while");
	CHECK_EQ(bq_read16(COMMAND), 0xffff);
	bq_command(DEVICE_NUMBER);
	bq_check_violation("still running");
	CHECK_EQ(bq_read16(COMMAND), DASTATUS6);
	bq_command(0x0006);
	bq_check_violation("undefined");

	bq_store(COV_THRESHOLD, 1, 80);
	bq_check_violation("outside CONFIG_UPDATE");
	bq_command(SET_CFGUPDATE);
	bq_store(0x9264, 1, 1);
	bq_check_violation("undocumented");
	bq_command(COV_THRESHOLD);
	bq_write16(BUFFER, 70);
	bq_write16(CHECKSUM, 0x0500);
	bq_check_violation("wrong checksum");
	CHECK_EQ(bq_memory(COV_THRESHOLD, 1), 80);
}

CASE(config_update_opens_the_fets_and_a_reset_undoes_it)
{
	double updates;

	bq_use(BQ_SPI);
	updates = bq_number("config_updates");
	CHECK_FETS(CHG | DSG);
	bq_command(SET_CFGUPDATE);
	CHECK_FETS(0);
	CHECK_EQ(bq_read16(BATTERY_STATUS) & (CFGUPDATE | POR), CFGUPDATE | POR);
	chip_set(0, "cell1_uv", 3000000);
	bq_store(COV_THRESHOLD, 1, 80);
	pause_ms(500);
	CHECK_EQ(bq_read16(CELL1), 3301);
	bq_command(EXIT_CFGUPDATE);
	pause_ms(300);
	CHECK_EQ(bq_read16(CELL1), 3000);
	CHECK_EQ(bq_read16(BATTERY_STATUS) & (CFGUPDATE | POR), 0);
	CHECK_FETS(CHG | DSG);
	CHECK_EQ(bq_number("config_updates") - updates, 1);
	CHECK_EQ(bq_memory(COV_THRESHOLD, 1), 80);

	bq_press("watchdog_reset");
	pause_ms(100);
	CHECK_EQ(bq_read16(BATTERY_STATUS) & (POR | WD), WD);
	CHECK_EQ(bq_memory(COV_THRESHOLD, 1), 86);
	bq_command(RESET);
	pause_ms(100);
	CHECK_EQ(bq_read16(BATTERY_STATUS) & (POR | WD), POR);
	bq_command(RESET_PASSQ);
	bq_check_violation("too soon");
}

static void check_takes(uint16_t code, double ms, const char *before, const char *after)
{
	bq_write16(COMMAND, code);
	pause_ms(ms - 0.05);
	CHECK_TEXT(bq_text("mode"), before);
	pause_ms(0.05);
	CHECK_TEXT(bq_text("mode"), after);
}

CASE(config_update_takes_the_time_of_ti_or_longer)
{
	bq_use(BQ_I2C);
	check_takes(SET_CFGUPDATE, 2, "normal", "config_update");
	check_takes(EXIT_CFGUPDATE, 1, "config_update", "normal");
	sim_set("update_entry_us", 4000);
	check_takes(SET_CFGUPDATE, 4, "normal", "config_update");
	check_takes(EXIT_CFGUPDATE, 2, "config_update", "normal");
}

/* LibreSolar's driver toggles FET_EN once, inside the mode, and enters the mode again later. */
CASE(fet_enable_may_outlast_an_update)
{
	for (int sticks = 0; sticks < 2; sticks++) {
		bq_use(BQ_I2C);
		sim_set("fet_enable_sticks", sticks);
		bq_configure(MFG_STATUS_INIT, 2, 0x0040);
		bq_command(SET_CFGUPDATE);
		bq_command(FET_ENABLE);
		bq_command(EXIT_CFGUPDATE);
		bq_configure(COV_THRESHOLD, 1, 80);
		CHECK_FETS(sticks ? CHG | DSG : 0);
		CHECK_EQ(bq_memory(MFG_STATUS_INIT, 2), sticks ? 0x0050 : 0x0040);
	}

	bq_use(BQ_I2C);
	bq_configure(MFG_STATUS_INIT, 2, 0x0040);
	bq_command(FET_ENABLE);
	pause_ms(250);
	CHECK_FETS(CHG | DSG);
	bq_configure(COV_THRESHOLD, 1, 80);
	CHECK_FETS(0);
}

CASE(memory_writes_can_fail_silently)
{
	bq_use(BQ_I2C);
	chip_set(0, "ignore_memory_writes", 1);
	bq_configure(VCELL_MODE, 2, 0x8123);
	CHECK_EQ(bq_memory(VCELL_MODE, 2), 0);
	files_undo();
	chip_set_mask(0, "stuck_address", VCELL_MODE + 1);
	bq_configure(VCELL_MODE, 2, 0x8123);
	CHECK_EQ(bq_memory(VCELL_MODE, 2), 0x0023);
}

CASE(protections_trip_and_recover)
{
	static const struct {
		const char *input;
		int bad, nearly_good, good, delay_ms, reg, bit, fets;
	} trips[] = {
		{ "cell7_uv", 4360000, 4300000, 4200000, 250, SAFETY_A, 0x08, DSG },
		{ "cell9_uv", 2520000, 2600000, 2700000, 250, SAFETY_A, 0x04, CHG },
		{ "current_ua", 4100000, 0, -300000, 19, SAFETY_A, 0x10, DSG },
		{ "current_ua", -6100000, 0, 300000, 29, SAFETY_A, 0x40, CHG },
		{ "temp1_mdegc", 56000, 51000, 49000, 2000, SAFETY_B, 0x10, DSG },
	};

	for (size_t i = 0; i < ARRAY_SIZE(trips); i++) {
		bq_use(BQ_I2C);
		test_context("%s at %d", trips[i].input, trips[i].bad);
		bq_configure(ENABLED_PROTECTIONS, 2, 0xf7fc);
		chip_set(0, trips[i].input, trips[i].bad);
		pause_ms(trips[i].delay_ms - 1);
		CHECK_EQ(bq_read16(trips[i].reg - 1), trips[i].bit);
		pause_ms(trips[i].reg == SAFETY_A ? 2 : 1100);
		CHECK_EQ(bq_read16(trips[i].reg - 1), trips[i].bit << 8);
		CHECK_FETS(trips[i].fets);

		chip_set(0, trips[i].input, trips[i].nearly_good);
		pause_ms(6000);
		chip_set(0, trips[i].input, trips[i].good);
		pause_ms(2900);
		CHECK_EQ(bq_read8(trips[i].reg), trips[i].bit);
		pause_ms(1600);
		CHECK_EQ(bq_read8(trips[i].reg), 0);
		CHECK_FETS(CHG | DSG);
	}
}

CASE(a_charge_overcurrent_ends_when_the_charger_goes)
{
	bq_use(BQ_I2C);
	bq_configure(ENABLED_PROTECTIONS, 1, 0x10);
	chip_set(0, "current_ua", 4100000);
	pause_ms(100);
	chip_set(0, "current_ua", 0);
	chip_set(0, "pack_uv", 10000 * (bq_read16(STACK) - 190));
	pause_ms(6000);
	CHECK_FETS(DSG);
	chip_set(0, "pack_uv", 10000 * (bq_read16(STACK) - 210));
	pause_ms(4500);
	CHECK_FETS(CHG | DSG);
}

CASE(forced_faults_act_and_a_permanent_one_stays)
{
	bq_use(BQ_I2C);
	chip_set_mask(0, "raised_faults", 0x200000);
	pause_ms(250);
	CHECK_EQ(bq_read8(SAFETY_C), 0x20);
	CHECK_FETS(CHG);
	chip_set_mask(0, "raised_pf", 0x02);
	files_undo();
	pause_ms(5000);
	CHECK_EQ(bq_read8(PF_A), 0x02);
	CHECK(bq_read16(BATTERY_STATUS) & PF);
	CHECK_FETS(0);
}

CASE(the_host_blocks_fets)
{
	bq_use(BQ_I2C);
	bq_command(DSG_PDSG_OFF);
	CHECK_EQ(bq_read8(FET_STATUS), CHG);
	bq_command(ALL_FETS_ON);
	pause_ms(250);
	CHECK_FETS(CHG | DSG);
	bq_configure(FET_OPTIONS, 1, 0x09);
	bq_command(DSG_PDSG_OFF);
	bq_check_violation("HOST_FET_EN");
	CHECK_FETS(CHG | DSG);
}

static void control_fets(uint8_t blocks)
{
	bq_write(COMMAND, (uint8_t []){ FET_CONTROL, 0, blocks }, 3);
	pause_ms(2);
	bq_write(CHECKSUM, (uint8_t []){ ~(FET_CONTROL + blocks), 5 }, 2);
	pause_ms(260);
}

CASE(fet_control_may_leave_the_other_commands_blocks)
{
	for (int apart = 0; apart < 2; apart++) {
		bq_use(BQ_I2C);
		sim_set("fet_control_apart", apart);
		control_fets(0x03);
		CHECK_FETS(CHG);
		control_fets(0x0c);
		CHECK_FETS(DSG);
		bq_command(DSG_PDSG_OFF);
		CHECK_FETS(0);
		control_fets(0);
		CHECK_FETS(apart ? CHG : CHG | DSG);
	}
}

CASE(boards_that_use_dchg_or_ddsg_switch_all_fets_together)
{
	for (int ddsg = 0; ddsg < 2; ddsg++) {
		const char *pin = ddsg ? "DDSG" : "DCHG";

		bq_use(BQ_I2C);
		bq_configure(ddsg ? DDSG_PIN_CONFIG : DCHG_PIN_CONFIG, 1, 0x2a);
		bq_command(ddsg ? CHG_PCHG_OFF : DSG_PDSG_OFF);
		bq_command(ddsg ? DSG_PDSG_OFF : CHG_PCHG_OFF);
		bq_check_violation(pin);
		control_fets(0);
		bq_check_violation(pin);
		bq_command(ALL_FETS_OFF);
		CHECK_FETS(0);
		bq_command(ALL_FETS_ON);
	}
}

CASE(alert_interrupts_a_host_that_is_not_looking)
{
	struct gpio_v2_line_request line = {
		.num_lines = 1,
		.config.flags = GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING,
	};
	int chip = open("/dev/gpiochip0", O_RDWR);
	struct gpio_v2_line_event event;
	struct pollfd edge;
	double start;

	bq_use(BQ_I2C);
	CHECK_EQ(ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &line), 0);
	edge = (struct pollfd){ .fd = line.fd, .events = POLLIN };
	bq_write16(ALARM_ENABLE, SSA);
	chip_set(0, "cell3_uv", 4400000);
	start = now_ms();
	CHECK_EQ(poll(&edge, 1, 1000), 1);
	CHECK_NEAR(now_ms() - start, 76 * 3.3, 0.1);
	CHECK_EQ(read(line.fd, &event, sizeof(event)), sizeof(event));

	bq_write16(ALARM_STATUS, SSA);
	CHECK_EQ(poll(&edge, 1, 1000), 0);
	CHECK_EQ(bq_read16(ALARM_RAW) & SSA, SSA);
	sim_set("alarms_relatch", 1);
	CHECK_EQ(poll(&edge, 1, 1000), 1);
	close(line.fd);
	close(chip);
}

static void check_balancing(uint16_t asked, uint16_t closed)
{
	uint8_t data[32];

	bq_store(CB_ACTIVE_CELLS, 2, asked);
	pause_ms(1000);
	CHECK_EQ(bq_number("switches"), closed);
	bq_query(CB_ACTIVE_CELLS, data);
	CHECK_EQ(data[0] | data[1] << 8, closed);
}

CASE(balancing_is_late_lapses_and_has_bars)
{
	bq_use(BQ_I2C_CRC);
	bq_store(CB_ACTIVE_CELLS, 2, 0x8006);
	CHECK_EQ(bq_number("switches"), 0);
	pause_ms(19990);
	CHECK_EQ(bq_number("switches"), 0x8006);
	pause_ms(10);
	CHECK_EQ(bq_number("switches"), 0);

	check_balancing(0x0010, 0x0010);
	chip_set(0, "cell1_uv", 4400000);
	CHECK_EQ(bq_number("switches"), 0);
	files_undo();
	chip_set(0, "die_mdegc", 71000);
	pause_ms(200);
	check_balancing(0x0020, 0);
	files_undo();
	bq_command(SLEEP_ENABLE);
	check_balancing(0x0040, 0);

	bq_configure(VCELL_MODE, 2, 0x8007);
	check_balancing(0x000c, 0x0004);
	bq_check_violation("outside Vcell Mode");
	check_balancing(0, 0);
}

CASE(a_sealed_chip_needs_its_keys)
{
	uint8_t data[32];

	bq_use(BQ_I2C);
	bq_command(SEAL);
	CHECK_EQ(bq_read16(BATTERY_STATUS) >> 8, 3);
	CHECK_EQ(bq_query(DEVICE_NUMBER, data), 2);
	bq_command(COV_THRESHOLD);
	bq_check_violation("sealed");
	bq_command(0x0414);
	bq_command(0x3672);
	CHECK_TEXT(bq_text("security"), "unsealed");
	bq_command(SET_CFGUPDATE);
	bq_check_violation("needs FULLACCESS");
	bq_command(0xffff);
	bq_command(0xffff);
	CHECK_TEXT(bq_text("security"), "full_access");
}

static void check_recorded(uint16_t code, const char *counter)
{
	double before = bq_number(counter);

	bq_command(code);
	CHECK_EQ(bq_number(counter), before + 1);
}

CASE(dangerous_operations_are_recorded)
{
	uint8_t byte;

	bq_use(BQ_I2C);
	bq_command(SET_CFGUPDATE);
	bq_store(COV_THRESHOLD, 1, 80);
	check_recorded(OTP_WRITE, "otp_writes");
	check_recorded(FUSE_TOGGLE, "fuse_blown");
	check_recorded(SWAP_TO_SPI, "bus_swaps");
	CHECK_EQ(bq_i2c(BQ_ADDRESS, NULL, 0, &byte, 1), -ENXIO);
	bq_press("reset");
	pause_ms(100);
	CHECK_EQ(bq_memory(COV_THRESHOLD, 1), 80);
	check_recorded(SEAL, "seals");
}

CASE(deepsleep_and_shutdown_end_with_a_charger)
{
	bq_use(BQ_I2C);
	bq_command(DEEPSLEEP);
	CHECK_TEXT(bq_text("mode"), "normal");
	bq_command(DEEPSLEEP);
	CHECK_TEXT(bq_text("mode"), "deepsleep");
	CHECK_FETS(0);
	bq_press("charger");
	chip_set(0, "die_mdegc", 90000);
	pause_ms(8000);
	CHECK_TEXT(bq_text("mode"), "shutdown");
	bq_press("charger");
	CHECK_TEXT(bq_text("mode"), "normal");
}

#define SD_CMD	0x2000

/* The FETs open after 1 s, and the chip stops after 2 s. */
static void use_shutdown_delays(void)
{
	bq_use(BQ_I2C);
	bq_configure(0x9252, 2, 8 << 8 | 4);
}

CASE(shutdown_opens_the_fets_and_then_stops_by_its_delays)
{
	uint8_t reg = BATTERY_STATUS, byte;

	use_shutdown_delays();
	bq_command(SHUTDOWN);
	pause_ms(950);
	CHECK(bq_read16(BATTERY_STATUS) & SD_CMD);
	CHECK_FETS(5);
	pause_ms(100);
	CHECK_FETS(0);
	pause_ms(900);
	CHECK_TEXT(bq_text("mode"), "normal");
	CHECK_FETS(0);
	pause_ms(100);
	CHECK_TEXT(bq_text("mode"), "shutdown");
	CHECK_EQ(bq_i2c(BQ_ADDRESS, &reg, 1, &byte, 1), -ENXIO);

	chip_set(0, "ts2_low", 1);
	pause_ms(300);
	CHECK_EQ(bq_read16(BATTERY_STATUS) & (SD_CMD | 0x08), 0x08);
	CHECK_EQ(bq_memory(0x9252, 2), 0);
	CHECK_FETS(5);
}

CASE(a_second_shutdown_skips_the_delays_unless_the_chip_is_sealed)
{
	use_shutdown_delays();
	bq_command(SHUTDOWN);
	bq_command(SHUTDOWN);
	CHECK_TEXT(bq_text("mode"), "shutdown");

	use_shutdown_delays();
	bq_command(SEAL);
	bq_command(SHUTDOWN);
	CHECK(!(bq_read16(BATTERY_STATUS) & SD_CMD));
	bq_command(SHUTDOWN);
	CHECK(bq_read16(BATTERY_STATUS) & SD_CMD);
	pause_ms(2000);
	CHECK_TEXT(bq_text("mode"), "shutdown");
}

CASE(a_delayed_shutdown_closes_fets_that_the_host_has_not_blocked)
{
	for (int blocked = 0; blocked < 2; blocked++) {
		use_shutdown_delays();
		bq_command(DEEPSLEEP);
		bq_command(DEEPSLEEP);
		if (blocked)
			bq_command(ALL_FETS_OFF);
		bq_command(SHUTDOWN);
		pause_ms(900);
		CHECK_FETS(blocked ? 0 : 5);
	}
}

CASE(a_charger_or_a_thermistor_on_ts2_holds_a_shutdown_up)
{
	bq_use(BQ_I2C);
	chip_set(0, "charger_attached", 1);
	bq_command(SHUTDOWN);
	CHECK_TEXT(bq_text("mode"), "soft_shutdown");
	CHECK_FETS(0);
	chip_set(0, "ts2_low", 1);
	chip_set(0, "charger_attached", 0);
	CHECK_TEXT(bq_text("mode"), "soft_shutdown");
	chip_set(0, "ts2_low", 0);
	CHECK_TEXT(bq_text("mode"), "shutdown");
	chip_set(0, "charger_attached", 1);
	CHECK_TEXT(bq_text("mode"), "normal");

	bq_use(BQ_FRESH_769142);
	bq_command(SHUTDOWN);
	CHECK_TEXT(bq_text("mode"), "soft_shutdown");

	bq_use(BQ_FRESH_769142);
	bq_configure(0x9234, 2, 0x3882);
	bq_command(SHUTDOWN);
	chip_set(0, "ts2_low", 1);
	CHECK_TEXT(bq_text("mode"), "shutdown");
}

CASE(the_bq769142_has_its_top_cells_on_channels_14_and_16)
{
	static const int cells[16] = { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 0, 13, 0, 14 };
	uint8_t data[32];

	bq_use(BQ_FRESH_769142);
	for (int channel = 0; channel < 16; channel++)
		CHECK_EQ(bq_read16(CELL1 + 2 * channel),
			 cells[channel] ? 3300 + cells[channel] : 0);
	CHECK_EQ(bq_number("loop_us"), 19 * 3000);

	bq_store(CB_ACTIVE_CELLS, 2, 0xa001);
	pause_ms(1000);
	CHECK_EQ(bq_number("switches"), 0x3001);
	bq_query(CB_ACTIVE_CELLS, data);
	CHECK_EQ(data[0] | data[1] << 8, 0xa001);
	bq_store(CB_ACTIVE_CELLS, 2, 0x1000);
	bq_check_violation("outside Vcell Mode");
}

CASE(the_bq76972_has_sixteen_cells_and_any_device_number)
{
	uint8_t data[32];

	bq_use(BQ_OTHER_76972);
	CHECK_EQ(bq_read16(CELL1 + 2 * 15), 3316);
	bq_query(DEVICE_NUMBER, data);
	CHECK_EQ(data[0] | data[1] << 8, 0x7697);
}

CASE(a_fresh_chip_misreads_another_shunt_and_measures_only_ts1)
{
	bq_use(BQ_FRESH_769142);
	chip_set(0, "current_ua", 10000000);
	pause_ms(100);
	CHECK_EQ(bq_read16(CURRENT), 2964);
	CHECK_NEAR(bq_read16(TS1), (bq_number("temp1_mdegc") + 273150) / 100, 0.5);
	CHECK_EQ(bq_read16(TS3), 0);
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, bq_finish_case);
}
