/* SPDX-License-Identifier: GPL-2.0-only */
/* What the BQ769x2's tests share */
#ifndef SELFTESTS_BQ769X2_FAMILY_H
#define SELFTESTS_BQ769X2_FAMILY_H

#include "stream.h"

/* As in the emulator's file "fets" */
#define CHARGE_FET	1
#define DISCHARGE_FET	4
#define BOTH_FETS	(CHARGE_FET | DISCHARGE_FET)

/* A record of the settings. @kind holds its type and its size. */
struct record {
	uint8_t kind;
	uint16_t address;
	uint32_t value;
};

#define RAM_BYTE(address, value)	{ 0x06, address, value }
#define RAM_WORD(address, value)	{ 0x0a, address, value }
#define RAM_FLOAT(address, bits)	{ 0x12, address, bits }
#define SUBCOMMAND(code)		{ 0x01, code, 0 }
#define DIRECT_WORD(address, value)	{ 0x08, address, value }

#define COV_THRESHOLD	0x9278
#define ALERT_CONFIG	0x92fc
#define CHG_PCHG_OFF	0x0094
/* Undervoltage turns off the discharge FET, and overvoltage the charge FET. */
#define CUV_AND_COV	0x0c

double chip(const char *name);
const char *attribute(const char *name);
const char *bus_file(const char *name);
struct channel *extra(const char *kind);
bool has_interrupt(void);
bool is_on_spi(void);
bool is_sealed(void);
/* The ALERT pin is in use, but not by the driver, which then cannot see the loops end. */
bool alert_is_foreign(void);

/* The FETs that the host has blocked in the chip, whether or not they would conduct */
int blocked_fets(void);
int memory_byte(int address);

/* Into the EEPROM or the firmware file, whichever the board has */
void store_settings(const struct record *records, int count);
/* Bind anew, to a chip that has just had its first power. */
void start_afresh(const struct record *records, int count);
/* For tests_run(): as pack_finish_case(), and leaves no settings behind either. */
void finish_case_afresh(void);

#endif
