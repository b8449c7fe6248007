/* SPDX-License-Identifier: GPL-2.0-only */
/* Just enough of a MAX1785x host, over spidev and GPIO lines, for max-packs.dts. */
#ifndef MAX_HOST_H
#define MAX_HOST_H

#include <stdint.h>

#include "check.h"
#include "files.h"

/* In the order of max-packs.dts */
enum max_pack { THREE_CHIPS, TWO_CHIPS, TWO_BRIDGES, LONGEST, EIGHT_CHIPS, ALERTED };

enum max_register {
	VERSION = 0x00, ADDRESS = 0x01, STATUS1 = 0x02, STATUS2 = 0x03, STATUS3 = 0x04,
	FMEA1 = 0x05, FMEA2 = 0x06,
	ALRTOVCELL = 0x08, ALRTCOMPUV = 0x0f, ALRTBALSW = 0x12, DEVCFG1 = 0x14, AUXGPIOCFG = 0x16,
	ALRTOVEN = 0x1a, ALRTUVEN = 0x1b, OVTHCLR = 0x1f, OVTHSET = 0x20, COMPOPNTH = 0x3e,
	BALSHRTTHR = 0x43, BALLOWTHR = 0x44, BALHIGHTHR = 0x45, CELL1 = 0x47, BLOCK = 0x55,
	DIAG1 = 0x57, DIAG2 = 0x58, AUX0 = 0x59, AUXTIME = 0x61, BALSWDLY = 0x63, MEASUREEN1 = 0x64,
	MEASUREEN2 = 0x65, SCANCTRL = 0x66, DIAGCFG = 0x6b, CTSTCFG = 0x6c, BALSWCTRL = 0x6f,
	BALEXP1 = 0x70, BALCTRL = 0x80, I2CPNTR = 0x84, I2CRDATA2 = 0x88, I2CCFG = 0x89,
	I2CSTAT = 0x8a, I2CSEND = 0x8b, POLARITYCTRL = 0x5f, GPIOCFG = 0x17,
};

extern struct max_host {
	enum max_pack pack;
	int chips;
	/* The one in use */
	int bridge;
	int spi[2];
	int shdn[2];
	int interrupt[2];
	/* The data of the last SPI frame */
	uint8_t data[256];
} host;

/* Each goes one step further: nothing sent; bridges reset; chain awake; enumerated, no alert. */
void max_open(enum max_pack pack);
void max_power(enum max_pack pack);
void max_wake(enum max_pack pack);
void max_start(enum max_pack pack);
/* Fails on any violation that the test has not asked for. */
void max_finish(void);

const char *max_file(const char *name);
void max_set(const char *name, long value);
void max_set_mask(const char *name, int mask);
double max_get(const char *name);
void max_violated(const char *reason);

void max_shdn(bool high);
bool max_interrupting(void);

/* Bytes are written as in "C0 03". Each of these returns what was read, in the same way. */
const char *max_frame(const char *hex, int more);
const char *max_collect(int len);
const char *max_exchange(const char *queue);
/* Adds the PEC and the alive byte, and leaves room for so many words. */
const char *max_request(const char *hex, int words);

void max_write_all(int reg, int value);
int max_read(int chip, int reg);
int max_data_check(int chip);
void max_scan(int control);

#endif
