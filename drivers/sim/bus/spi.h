/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_SPI_H
#define BMS_SIM_SPI_H

#include "../common/sim.h"

/* Eight clocks, MSB first, from @start to @end. */
struct bms_sim_spi_byte {
	ktime_t start;
	ktime_t end;
	u32 hz;
	u8 mosi;
};

/**
 * struct bms_sim_spi_target - what sits on one chip select
 * @modes: BIT(SPI_MODE_n) for each mode that it understands
 * @max_hz: its fastest clock
 * @setup_ns: least time from CS falling to the first clock
 * @hold_ns: least time from the last clock to CS rising
 * @gap_ns: least time with CS high
 * @select: CS falls
 * @exchange: returns the byte on MISO. Not called once the mode or clock is wrong.
 * @deselect: CS rises
 */
struct bms_sim_spi_target {
	unsigned int modes;
	u32 max_hz;
	u32 setup_ns;
	u32 hold_ns;
	u32 gap_ns;
	void (*select)(struct bms_sim_spi_target *target, ktime_t t);
	u8 (*exchange)(struct bms_sim_spi_target *target, const struct bms_sim_spi_byte *byte);
	void (*deselect)(struct bms_sim_spi_target *target, ktime_t t);
};

int bms_sim_spi_register(struct bms_sim_pack *pack, struct bms_sim_spi_target *const *targets,
			 unsigned int count);
bool bms_sim_spi_has_far_bus(const struct bms_sim_pack *pack);
int bms_sim_spi_register_far(struct bms_sim_pack *pack, struct bms_sim_spi_target *target);

#endif
