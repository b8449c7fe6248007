/* SPDX-License-Identifier: GPL-2.0-only */
/* What is wired to a chip's auxiliary pins. Pins count from 0 here, from 1 in the device tree. */
#ifndef BMS_SIM_WIRING_H
#define BMS_SIM_WIRING_H

#include "sim.h"

#define BMS_SIM_MAX_SOURCES	64
#define BMS_SIM_MAX_MUXES	16
#define BMS_SIM_MAX_CHANNELS	32
#define BMS_SIM_MAX_SELECTS	5
#define BMS_SIM_FLOATING	U32_MAX

enum bms_sim_source_kind { BMS_SIM_THERMISTOR, BMS_SIM_VOLTAGE, BMS_SIM_FEEDBACK };
enum bms_sim_sensor { BMS_SIM_SENSOR_OK, BMS_SIM_SENSOR_OPEN, BMS_SIM_SENSOR_SHORT };
enum bms_sim_mux_type { BMS_SIM_LTC1380, BMS_SIM_ADG728, BMS_SIM_ADG731, BMS_SIM_SELECT_LINES };

struct bms_sim_source {
	enum bms_sim_source_kind kind;
	/* The J of its file; for feedback the cell, or 0 for any cell. */
	u32 number;
	const struct bms_sim_thermistor *ntc;
	u32 open_uv;
	u32 closed_uv;
};

struct bms_sim_mux {
	u32 phandle;
	enum bms_sim_mux_type type;
	u32 address;
	u32 pin;
	u32 settling_us;
	unsigned int channels;
	u32 select_pins[BMS_SIM_MAX_SELECTS];
	const struct bms_sim_source *sources[BMS_SIM_MAX_CHANNELS];
};

/* The same for every chip of a pack. */
struct bms_sim_wiring {
	unsigned int num_sources;
	unsigned int num_muxes;
	u32 muxed_pins;
	u32 select_pins;
	struct bms_sim_source sources[BMS_SIM_MAX_SOURCES];
	struct bms_sim_mux muxes[BMS_SIM_MAX_MUXES];
	const struct bms_sim_source *direct[BMS_SIM_MAX_PINS];
};

struct bms_sim_mux_state {
	u32 closed;
	/* What an LTC1380 will switch to at the next STOP. */
	u32 latched;
	bool pending;
	int nack;
	/* A fault has left it as it is, and the host has not reached it since. */
	bool stranded;
};

/* One chip's share of the state. */
struct bms_sim_board {
	struct {
		int value;
		int fault;
	} sources[BMS_SIM_MAX_SOURCES];
	struct {
		/* The voltage of an unwired pin, or of a muxed one when it was last switched. */
		int uv;
		ktime_t switched_at;
		s64 settling_ns;
	} pins[BMS_SIM_MAX_PINS];
	struct bms_sim_mux_state muxes[BMS_SIM_MAX_MUXES];
	/* The I2C transaction: the mux that is addressed, or -1. */
	int i2c_mux;
	bool i2c_started;
	bool i2c_reading;
};

/* wiring.c */
int bms_sim_wiring_probe(struct bms_sim_pack *pack);
int bms_sim_pin_uv(const struct bms_sim_chip *chip, unsigned int pin, ktime_t moment, ktime_t t);
u32 bms_sim_pin_ohms(const struct bms_sim_chip *chip, unsigned int pin, ktime_t moment);
enum bms_sim_sensor bms_sim_pin_mdegc(const struct bms_sim_chip *chip, unsigned int pin,
				      ktime_t moment, int *mdegc);

/* mux.c: the buses on which a chip is the master */
int bms_sim_mux_probe(struct bms_sim_pack *pack, const struct device_node *node);
void bms_sim_mux_init(struct bms_sim_chip *chip);
void bms_sim_mux_i2c_start(struct bms_sim_chip *chip);
bool bms_sim_mux_i2c_byte(struct bms_sim_chip *chip, u8 *byte, u32 hz, ktime_t t);
void bms_sim_mux_i2c_stop(struct bms_sim_chip *chip, ktime_t t);
void bms_sim_mux_spi_byte(struct bms_sim_chip *chip, u8 byte, ktime_t t);
void bms_sim_mux_select_lines(struct bms_sim_chip *chip, u32 high_pins, ktime_t t);

#endif
