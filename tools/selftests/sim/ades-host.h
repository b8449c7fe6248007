/* SPDX-License-Identifier: GPL-2.0-only */
/* Just enough of an ADES1830 host, over spidev, to test the emulator on ades-packs.dts. */
#ifndef ADES_HOST_H
#define ADES_HOST_H

#include "pack.h"

#define ADES_BLOCK	8
#define ADES_MAX_TAIL	3000
#define ADES_HZ		1000000
#define ADES_REFON	"810000FF0300"
#define ADES_NEVER	(-1)

/* In the order of ades-packs.dts */
enum ades_pack { CHAIN, MUXES, SINGLE, LONGEST, SHORT_SETUP, SHORT_HOLD, SHORT_GAP, MIXED };

enum {
	WRCFGA = 0x001, RDCFGA = 0x002, WRCFGB = 0x024, RDCFGB = 0x026, WRPWMA = 0x020,
	RDPWMA = 0x022, RDCVA = 0x004, RDACA = 0x044, RDFCA = 0x012, RDSVA = 0x003, RDAUXA = 0x019,
	RDAUXD = 0x01f, RDRAXA = 0x01c, RDSTATA = 0x030, RDSTATB = 0x031, RDSTATC = 0x032,
	RDSTATD = 0x033, RDSTATE = 0x034, RDSID = 0x02c, RDCVALL = 0x00c, SRST = 0x027,
	MUTE = 0x028, UNMUTE = 0x029, SNAP = 0x02d, RSTCC = 0x02e, UNSNAP = 0x02f, CLRCELL = 0x711,
	CLRAUX = 0x712, CLOVUV = 0x715, CLRFLAG = 0x717, PLADC = 0x718, PLCADC = 0x71c,
	PLSADC = 0x71d, PLAUX = 0x71e, PLAUX2 = 0x71f, WRCOMM = 0x721, RDCOMM = 0x722,
	STCOMM = 0x723, ADCV = 0x260, ADSV = 0x168, ADAX = 0x410, ADAX2 = 0x400,
	/* Options */
	RD = 0x100, CONT = 0x080, DCP = 0x010, RSTF = 0x004,
	AUX_OW = 0x100, PUP = 0x080, INTERNAL = 0x040,
};

/* What came back in the last frame, after the command */
extern uint8_t ades_reply[ADES_MAX_TAIL];

/* Starts from a pack that has just been powered; the second also wakes it and sets REFON. */
void ades_fresh(enum ades_pack which);
void ades_ready(enum ades_pack which);
/* For tests_run(): a case fails on any violation that it has not asked for. */
void ades_finish_case(void);
/* The number of violations since the last call, the last of which must be for @reason */
int ades_violations(const char *reason);

size_t ades_from_hex(const char *hex, uint8_t *bytes);
const char *ades_reply_hex(size_t offset, size_t len);
unsigned int ades_pec15(const uint8_t *data, size_t len);
unsigned int ades_pec10(const uint8_t *data, size_t len, unsigned int counter);
size_t ades_put_command(uint8_t *bytes, unsigned int code);
/* @blocks: in hex, with commas between them, nearest chip first */
size_t ades_put_write(uint8_t *bytes, unsigned int code, const char *blocks);

void ades_frame(const uint8_t *bytes, size_t len, uint32_t hz);
void ades_wake(void);
/* Keeps the ports awake meanwhile, but does not feed the watchdog. */
void ades_wait(double ms);
void ades_clock(unsigned int code, size_t bytes, uint32_t hz);
void ades_command(unsigned int code);
void ades_write(unsigned int code, const char *blocks);
void ades_write_all(unsigned int code, const char *block);
/* Returns how many chips in a row answer with a good PEC. */
int ades_read(unsigned int code);

/* Each of these reads, and fails the case unless the chip answers. */
const char *ades_group(unsigned int code, int chip);
int ades_word(unsigned int code, int chip, int index);
int ades_counter(int chip);
double ades_uv(unsigned int code, int chip, int index);
double ades_pin_uv(int chip, int pin);

/* Microseconds from the command to "done", to the next 4; ADES_NEVER if that takes over 96 ms. */
int ades_poll(unsigned int code);

/* The emulator's own state */
double ades_truth(int chip, const char *name);

#endif
