// SPDX-License-Identifier: GPL-2.0-only
/* The MAX17852 as an I2C master. A transfer takes effect when it ends. */

#include "../common/wiring.h"
#include "max1785x.h"

/* I2CCFG */
#define FAST		BIT(15)
#define OTHER_LENGTHS	BIT(14)
#define COMBINED_READ	BIT(13)
#define TEN_BIT		BIT(12)
#define LONG_POINTER	BIT(11)
/* I2CSTAT */
#define STATE		GENMASK(15, 14)
#define REFUSED		BIT(8)
#define ADDRESS_NACK	BIT(7)
#define DATA_NACK	BIT(6)
/* I2CSEND */
#define UPPER_POINTER	BIT(15)
#define LENGTH		GENMASK(14, 13)
#define FIRST_BYTE	GENMASK(12, 11)
#define READS		BIT(0)

enum { STATE_BUSY = 1, STATE_FAILED, STATE_DONE };

static u32 clock_hz(const struct max_monitor *mon)
{
	return mon->regs[MAX_I2CCFG] & FAST ? 400000 : 100000;
}

static bool is_read(const struct max_monitor *mon)
{
	return mon->regs[MAX_I2CSEND] & READS;
}

static unsigned int pointer_bytes(const struct max_monitor *mon)
{
	if (is_read(mon) && !(mon->regs[MAX_I2CCFG] & COMBINED_READ))
		return 0;

	return mon->regs[MAX_I2CCFG] & LONG_POINTER ? 2 : 1;
}

static unsigned int data_bytes(const struct max_monitor *mon)
{
	unsigned int code = FIELD_GET(LENGTH, mon->regs[MAX_I2CSEND]);

	return code == 2 && !is_read(mon) && mon->regs[MAX_I2CCFG] & OTHER_LENGTHS ? 0 : code + 1;
}

static void set_state(struct max_monitor *mon, unsigned int state, u16 faults)
{
	mon->regs[MAX_I2CSTAT] &= ~STATE;
	mon->regs[MAX_I2CSTAT] |= FIELD_PREP(STATE, state) | faults;
	if (faults)
		mon->regs[MAX_STATUS2] |= MAX_ALRTI2C;
}

static bool send_byte(struct max_monitor *mon, u8 byte, ktime_t t)
{
	return bms_sim_mux_i2c_byte(mon->chip, &byte, clock_hz(mon), t);
}

static bool send_address(struct max_monitor *mon, bool read, ktime_t t)
{
	bms_sim_mux_i2c_start(mon->chip);

	return send_byte(mon, (mon->regs[MAX_I2CSEND] & 0xfe) | read, t);
}

/* Returns the fault bits. */
static u16 transfer(struct max_monitor *mon, ktime_t t)
{
	u16 *regs = mon->regs, *data = &regs[is_read(mon) ? MAX_I2CRDATA1 : MAX_I2CWDATA1];
	unsigned int place = FIELD_GET(FIRST_BYTE, regs[MAX_I2CSEND]);
	unsigned int pointers = pointer_bytes(mon);

	if (pointers && !send_address(mon, false, t))
		return ADDRESS_NACK;
	for (unsigned int n = pointers; n; n--) {
		bool upper = pointers == 2 ? n == 2 : regs[MAX_I2CSEND] & UPPER_POINTER;

		if (!send_byte(mon, regs[MAX_I2CPNTR] >> 8 * upper, t))
			return DATA_NACK;
	}
	if (is_read(mon) && !send_address(mon, true, t))
		return ADDRESS_NACK;

	/* Byte 3 is the top of the first data register, byte 0 the bottom of the second. */
	for (unsigned int n = 0; n < data_bytes(mon); n++, place = (place + 3) % 4) {
		unsigned int shift = 8 * (place % 2);
		u16 *word = &data[place < 2];
		u8 byte = 0xff;

		if (is_read(mon)) {
			bms_sim_mux_i2c_byte(mon->chip, &byte, clock_hz(mon), t);
			*word = (*word & ~(0xff << shift)) | byte << shift;
		} else if (!send_byte(mon, *word >> shift, t)) {
			return DATA_NACK;
		}
	}

	return 0;
}

void max_sim_end_i2c(struct max_monitor *mon, ktime_t t)
{
	u16 faults = transfer(mon, t);

	bms_sim_mux_i2c_stop(mon->chip, t);
	set_state(mon, faults ? STATE_FAILED : STATE_DONE, faults);
}

static void start(struct max_monitor *mon, ktime_t t)
{
	unsigned int addresses = !!pointer_bytes(mon) + is_read(mon);
	unsigned int clocks = 10 * addresses + 9 * (pointer_bytes(mon) + data_bytes(mon)) + 1;

	if (!(mon->regs[MAX_AUXGPIOCFG] & MAX_I2CEN) || mon->regs[MAX_I2CCFG] & TEN_BIT) {
		bms_sim_chip_violation(mon->chip, "I2CSEND with I2C off or a ten-bit address");
		set_state(mon, STATE_FAILED, REFUSED);
		return;
	}

	set_state(mon, STATE_BUSY, 0);
	mon->i2c_started_at = t;
	mon->due[MAX_TIMER_I2C] = t + clocks * (NSEC_PER_SEC / clock_hz(mon));
}

void max_sim_write_i2c(struct max_monitor *mon, unsigned int reg, u16 value, ktime_t t)
{
	bool busy = mon->due[MAX_TIMER_I2C] != BMS_SIM_NEVER;

	if (reg == MAX_I2CSTAT) {
		mon->regs[reg] &= busy ? value | STATE : value;
	} else if (busy) {
		if (mon->i2c_started_at > mon->mp->faulted_at)
			bms_sim_chip_violation(mon->chip, "write of %02x during an I2C transfer",
					       reg);
		set_state(mon, STATE_BUSY, REFUSED);
	} else {
		mon->regs[reg] = value;
		if (reg == MAX_I2CSEND)
			start(mon, t);
	}
}
