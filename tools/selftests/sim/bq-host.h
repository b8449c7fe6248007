/* SPDX-License-Identifier: GPL-2.0-only */
/* A BQ769x2 host on the raw buses of bq-packs.dts */
#ifndef BQ_HOST_H
#define BQ_HOST_H

#include <errno.h>
#include <stdint.h>

#include "pack.h"

#define BQ_ADDRESS	0x08

/* In the order of the board */
enum bq_board { BQ_I2C, BQ_I2C_CRC, BQ_SPI, BQ_OTHER_76942, BQ_FRESH_769142, BQ_OTHER_76972 };

enum bq_register {
	SAFETY_ALERT_A = 0x02, SAFETY_A, SAFETY_B = 0x05, SAFETY_C = 0x07, PF_A = 0x0b,
	BATTERY_STATUS = 0x12, CELL1 = 0x14, STACK = 0x34, PACK_PIN = 0x36, LD_PIN = 0x38,
	CURRENT = 0x3a, COMMAND = 0x3e, BUFFER = 0x40, CHECKSUM = 0x60, ALARM_STATUS = 0x62,
	ALARM_RAW = 0x64, ALARM_ENABLE = 0x66, DIE = 0x68, TS1 = 0x70, TS2 = 0x72, TS3 = 0x74,
	FET_STATUS = 0x7f,
};

enum bq_subcommand {
	DEVICE_NUMBER = 0x01, FW_VERSION, DEEPSLEEP = 0x0f, SHUTDOWN, RESET = 0x12,
	FUSE_TOGGLE = 0x1d, FET_ENABLE = 0x22, SEAL = 0x30, DASTATUS6 = 0x76,
	RESET_PASSQ = 0x82, CB_ACTIVE_CELLS,
	SET_CFGUPDATE = 0x90, EXIT_CFGUPDATE = 0x92, DSG_PDSG_OFF, CHG_PCHG_OFF, ALL_FETS_OFF,
	ALL_FETS_ON, FET_CONTROL,
	SLEEP_ENABLE = 0x99, SLEEP_DISABLE, OTP_WRITE = 0xa1, SWAP_TO_SPI = 0x7c35,
};

/* Takes the board as it is, and sends nothing. */
void bq_open(enum bq_board board);
/* Gives the board a new chip that has measured everything and does not sleep. */
void bq_use(enum bq_board board);
/* For tests_run(): takes back all changes and expects no violation. */
void bq_finish_case(void);
void bq_check_violation(const char *reason);

/* The chip's files in debugfs */
double bq_number(const char *name);
const char *bq_text(const char *name);
void bq_press(const char *name);
uint32_t bq_memory(unsigned int address, size_t size);

/* Bytes as they are on the wire. I2C gives 0 or a negative errno, SPI the frame on MISO. */
int bq_i2c(unsigned int address, const uint8_t *out, size_t out_len, uint8_t *in, size_t in_len);
uint32_t bq_spi(uint32_t frame, size_t len);
uint32_t bq_spi_frame(uint8_t command, uint8_t data);

/* These work on every bus. */
void bq_read(unsigned int reg, uint8_t *data, size_t len);
void bq_write(unsigned int reg, const uint8_t *data, size_t len);
uint8_t bq_read8(unsigned int reg);
uint16_t bq_read16(unsigned int reg);
void bq_write16(unsigned int reg, uint16_t value);
void bq_command(uint16_t code);
/* Returns how many of the 32 bytes at @data the subcommand gave. */
size_t bq_query(uint16_t code, uint8_t *data);
void bq_store(uint16_t code, size_t size, uint32_t value);
/* Changes one setting in CONFIG_UPDATE, and waits for measurements and FETs. */
void bq_configure(uint16_t address, size_t size, uint32_t value);

#endif
