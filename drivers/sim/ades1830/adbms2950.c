// SPDX-License-Identifier: GPL-2.0-only
/*
 * An ADBMS2950 in the place of a cell monitor. This pack monitor has the same frames and
 * command counter, but other registers. Only what tells the two apart is modelled.
 */

#include <linux/of.h>
#include <linux/string.h>

#include "../common/knob.h"
#include "ades1830.h"

#define RDCVA			0x004
#define RDFCA			0x012
/* Read from a real chip */
#define SERIAL_NUMBER		0x8cb4e55c024cULL
#define DEVICE_ID		GENMASK_ULL(46, 41)
#define SHUNT_MICRO_OHMS	100

static const u8 cfga[ISOSPI_DATA_LEN] = { 0x00, 0x00, 0x00, 0x3f, 0x3f, 0x11 };
static const u8 cfgb[ISOSPI_DATA_LEN] = { 0x00, 0x00, 0x00, 0x00, 0x01, 0xf0 };

u64 ades_sim_serial_number(const struct ades_chip *ac)
{
	if (!ac->is_adbms2950)
		return ac->serial_number;
	if (!ac->ades->serial_numbers_given)
		return SERIAL_NUMBER + ac->chip->index;

	return (ac->serial_number & ~DEVICE_ID) | (SERIAL_NUMBER & DEVICE_ID);
}

void adbms2950_sim_reset(struct ades_chip *ac)
{
	memcpy(ac->adbms2950_cfga, cfga, ISOSPI_DATA_LEN);
	memcpy(ac->adbms2950_cfgb, cfgb, ISOSPI_DATA_LEN);
}

void adbms2950_sim_read(const struct ades_chip *ac, u16 code, u8 *data, ktime_t t)
{
	s32 shunt_uv = ac->chip->pack->current_ua / (1000000 / SHUNT_MICRO_OHMS);

	switch (code) {
	case RDCFGA:
		memcpy(data, ac->adbms2950_cfga, ISOSPI_DATA_LEN);
		break;
	case RDCFGB:
		memcpy(data, ac->adbms2950_cfgb, ISOSPI_DATA_LEN);
		break;
	case RDSID:
		ades_sim_read(ac, code, data, t);
		break;
	case RDCVA:
	case RDFCA:
		for (unsigned int n = 0; n < ISOSPI_DATA_LEN; n++)
			data[n] = shunt_uv >> (BITS_PER_BYTE * (n % 3));
		break;
	default:
		memset(data, 0, ISOSPI_DATA_LEN);
	}
}

/* Returns whether it has that command. Its outputs may switch a board's high-voltage dividers. */
bool adbms2950_sim_write(struct ades_chip *ac, u16 code, const u8 *data)
{
	u8 *config = code == WRCFGA ? ac->adbms2950_cfga : ac->adbms2950_cfgb;

	switch (code) {
	case WRCFGA:
	case WRCFGB:
		if (memcmp(config, data, ISOSPI_DATA_LEN))
			bms_sim_isospi_violation(ac->chip, "ADBMS2950 configured with %6phN", data);
		memcpy(config, data, ISOSPI_DATA_LEN);
		return true;
	case WRPWMA:
	case WRPWMB:
		if (memchr_inv(data, 0, ISOSPI_DATA_LEN))
			bms_sim_isospi_violation(ac->chip, "ADBMS2950 sent the PWM %6phN", data);
		return false;
	default:
		return true;
	}
}

static void part_written(void *context)
{
	struct ades_chip *ac = context;

	bms_sim_disturb_from(ac->chip->pack, ac->chip->index);
	ades_sim_sleep(ac, true, ac->chip->pack->now);
}

int adbms2950_sim_probe(struct bms_sim_pack *pack)
{
	u32 mask = 0;
	int ret;

	ret = bms_sim_read_u32(pack, pack->dev->of_node, "bms-sim,adbms2950-mask", 0,
			       GENMASK(pack->num_chips - 1, 0), &mask);
	if (ret)
		return ret;

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		struct ades_chip *ac = to_ades_chip(chip);

		ac->is_adbms2950 = mask >> chip->index & 1;
		bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &ac->is_adbms2950, .max = 1,
						     .written = part_written, .context = ac),
				  "adbms2950");
	}

	return 0;
}
