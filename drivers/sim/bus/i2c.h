/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_I2C_H
#define BMS_SIM_I2C_H

#include "../common/sim.h"

/**
 * struct bms_sim_i2c_target - what answers at one address
 * @address: 7 bits
 * @max_hz: its fastest clock
 * @stretch_us: how long it holds SCL before the first byte of a read
 * @start: a START or repeated START with its address; returns whether it acknowledges
 * @write: returns whether it acknowledges the byte
 * @read: returns the next byte
 * @stop: a STOP, or a repeated START with another address, after a @start that it acknowledged
 */
struct bms_sim_i2c_target {
	u32 address;
	u32 max_hz;
	int stretch_us;
	bool (*start)(struct bms_sim_i2c_target *target, bool read, ktime_t t);
	bool (*write)(struct bms_sim_i2c_target *target, u8 byte, ktime_t t);
	u8 (*read)(struct bms_sim_i2c_target *target, ktime_t t);
	void (*stop)(struct bms_sim_i2c_target *target, ktime_t t);
};

/* i2c.c */
int bms_sim_i2c_register(struct bms_sim_pack *pack, struct bms_sim_i2c_target *monitor);

/* eeprom.c */
struct bms_sim_i2c_target *bms_sim_eeprom_probe(struct bms_sim_pack *pack);

#endif
