/* SPDX-License-Identifier: GPL-2.0-only */
/* The entries of data memory that the tools treat specially */
#ifndef BQ_ENTRIES_H
#define BQ_ENTRIES_H

#include "kernel-shim.h"

#define MEM_CC_GAIN		0x91a8
#define MEM_CAPACITY_GAIN	0x91ac
#define MEM_CUV_OVERRIDE	0x91d4
#define MEM_COV_OVERRIDE	0x91d6
#define MEM_REG12_CONFIG	0x9236
#define   REG1_EN		BIT(0)
#define MEM_REG0_CONFIG		0x9237
#define   REG0_EN		BIT(0)
/* Each of these three is followed by its B and C. */
#define MEM_PROTECTIONS_A	0x9261
#define MEM_CHG_PROTECTIONS_A	0x9265
#define MEM_DSG_PROTECTIONS_A	0x9269
#define MEM_CUV_DELAY		0x9276
#define MEM_COV_THRESHOLD	0x9278
#define MEM_COV_DELAY		0x9279
#define MEM_OCD1_THRESHOLD	0x9282
#define MEM_OCD2_THRESHOLD	0x9284
#define MEM_SCD_THRESHOLD	0x9286
#define MEM_FIRST_PIN_CONFIG	0x92fa
#define MEM_TS1_CONFIG		0x92fd
#define MEM_LAST_PIN_CONFIG	0x9302
#define   PIN_USE		GENMASK(3, 0)
#define   PIN_CELL_THERMISTOR	0x07
#define MEM_DA_CONFIG		0x9303
#define   USER_AMPS		GENMASK(1, 0)
#define   USER_VOLTS		BIT(2)
#define   TINT_EN		BIT(3)
#define   TINT_FETT		BIT(4)
#define MEM_FET_OPTIONS		0x9308
#define   FET_CTRL_EN		BIT(3)

/* Each gain is this over the shunt's resistance in milliohms. */
#define CC_GAIN_CONSTANT	7.5684
#define CAPACITY_GAIN_CONSTANT	2257363.227

static inline float float_of(u32 bits)
{
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

static inline u32 bits_of(float value)
{
	u32 bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits;
}

#endif
