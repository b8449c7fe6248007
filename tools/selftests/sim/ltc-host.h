/* SPDX-License-Identifier: GPL-2.0-only */
/* Just enough of an LTC681x host, over spidev, to test the emulator on packs.dts. */
#ifndef LTC_HOST_H
#define LTC_HOST_H

#include <linux/spi/spidev.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BLOCK		8
#define MAX_FRAME	1024

/* In the order of packs.dts */
enum pack {
	LTC6813, LTC6811, LTC6812, LTC6804, LTC6811_2, ADBMS1818,
	SHORT_SETUP, SHORT_HOLD, SHORT_HOLD_OF_32, SHORT_GAP_OF_32, SHORT_HOLD_ADDRESSED,
	BIG_FILTER,
};

enum code {
	WRCFGA = 0x001, RDCFGA = 0x002, WRCFGB = 0x024, RDCFGB = 0x026,
	RDCVA = 0x004, RDCVB = 0x006, RDCVC = 0x008, RDCVD = 0x00a, RDCVE = 0x009, RDCVF = 0x00b,
	RDAUXA = 0x00c, RDAUXB = 0x00e, RDAUXC = 0x00d, RDAUXD = 0x00f,
	RDSTATA = 0x010, RDSTATB = 0x012, WRPWM = 0x020, WRSCTRL = 0x014, CLRSCTRL = 0x018,
	STSCTRL = 0x019, RDSCTRL = 0x016, WRPSB = 0x01c, RDPSB = 0x01e,
	CLRCELL = 0x711, CLRAUX = 0x712, CLRSTAT = 0x713, PLADC = 0x714, DIAGN = 0x715,
	WRCOMM = 0x721, RDCOMM = 0x722, STCOMM = 0x723, MUTE = 0x028, UNMUTE = 0x029,
	/* With MD = 2 */
	ADCV = 0x360, ADOW = 0x328, CVST = 0x327, ADOL = 0x301, ADCVAX = 0x56f, ADCVSC = 0x567,
	ADAX = 0x560, ADAXD = 0x500, AXOW = 0x510, AXST = 0x527, ADSTAT = 0x568, STATST = 0x52f,
	DCP = 0x010, PUP = 0x040, MD = 0x180,
};

#define ADDRESS(chip)	(0x8000 | (chip) << 11)
#define REFON		"FC0000000000"

extern int spi;
/* What came back in the last frame, after the command. */
extern uint8_t reply[MAX_FRAME];

/* Starts from a pack that has just been powered; the second also wakes it and sets REFON. */
void fresh_pack(enum pack pack);
void ready_pack(enum pack pack);

const char *get_text(const char *file);
long long get(const char *file, ...);
int set_text(const char *file, const char *text);
void set(const char *file, long long value);
/* Each of these forgets the violations that it reports. */
int violations(void);
bool violated(const char *reason);

long long now_us(void);
size_t from_hex(const char *hex, uint8_t *bytes);
const char *reply_hex(size_t offset, size_t len);
size_t put_command(uint8_t *bytes, unsigned int code);
int frame(const uint8_t *bytes, size_t len, uint32_t hz);
void frame_hex(const char *hex);
void wake(void);
void stay_awake(int us);
void clock_after(unsigned int code, size_t bytes, uint32_t hz);
void command(unsigned int code);
void write_all(unsigned int code, const char *hex);
/* Returns how many chips in a row answer with a good PEC. */
int read_group(unsigned int code);
int result(unsigned int code, int chip, int index);
int cell(int chip, int number);
/* Polls, and returns the microseconds until MISO rose. */
int convert(unsigned int code);
void comm(const char *hex, uint32_t hz);

#endif
