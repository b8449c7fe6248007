// SPDX-License-Identifier: GPL-2.0-only
/* Which mistakes the emulated BQ769x2 excuses, and for how long. Run first, on bq-packs.dts. */

#include "bq-host.h"

#define COMM_TYPE	0x9239
#define COV_THRESHOLD	0x9278
#define SWAP_COMM_MODE	0x29bc
#define UNDEFINED	0x0006

CASE(a_dropped_write_counts_from_boot)
{
	bq_open(BQ_I2C);
	bq_write16(COMMAND, SET_CFGUPDATE);
	bq_write(COMMAND, (uint8_t []){ 0x78, 0x92, 72 }, 3);
	bq_check_violation("still running");
	pause_ms(2);
	bq_write(CHECKSUM, (uint8_t []){ 0xad, 5 }, 2);
	bq_check_violation("takes no data");
	CHECK_EQ(bq_memory(COV_THRESHOLD, 1), 86);
}

static void check_mistake(bool counts)
{
	double before = file_number(sim_file("violations"));

	bq_command(UNDEFINED);
	if (counts)
		bq_check_violation("undefined");
	else
		CHECK_EQ(file_number(sim_file("violations")), before);
}

CASE(a_link_fault_excuses_until_a_clean_read)
{
	for (enum bq_board board = BQ_I2C; board <= BQ_SPI; board++) {
		bq_use(board);
		sim_set("reachable", 0);
		files_undo();
		/* On SPI the echo of each write is a clean read. */
		if (board != BQ_SPI)
			check_mistake(false);
		bq_read16(CELL1);
		check_mistake(true);
	}
}

CASE(a_reset_excuses_until_battery_status_is_read)
{
	bq_use(BQ_I2C);
	bq_press("reset");
	pause_ms(30);
	bq_read16(BATTERY_STATUS);
	pause_ms(40);
	check_mistake(false);

	/* The subcommand that is under way keeps its excuse. */
	bq_write16(COMMAND, DASTATUS6);
	bq_read16(BATTERY_STATUS);
	bq_read8(BUFFER);
	pause_ms(1);
	check_mistake(true);
}

CASE(no_earlier_fault_excuses_a_malformed_transfer)
{
	bq_use(BQ_I2C_CRC);
	bq_press("reset");
	pause_ms(100);
	CHECK_EQ(bq_i2c(BQ_ADDRESS, (uint8_t []){ ALARM_ENABLE, 0x82, 0xaf }, 3, NULL, 0), -EIO);
	bq_check_violation("bad CRC");
	bq_write(CELL1, (uint8_t []){ 0 }, 1);
	bq_check_violation("read-only");
}

CASE(a_reset_that_turns_crcs_on_excuses_their_absence)
{
	uint8_t plain[] = { ALARM_ENABLE, 0x82 };

	bq_use(BQ_I2C_CRC);
	bq_configure(COMM_TYPE, 1, 0x08);
	bq_command(SWAP_COMM_MODE);
	CHECK_TEXT(bq_text("bus"), "i2c");
	bq_press("reset");
	pause_ms(100);
	bq_i2c(BQ_ADDRESS, plain, sizeof(plain), NULL, 0);
	bq_read16(BATTERY_STATUS);
	bq_i2c(BQ_ADDRESS, plain, sizeof(plain), NULL, 0);
	bq_check_violation("without its CRC");
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, bq_finish_case);
}
