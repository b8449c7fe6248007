// SPDX-License-Identifier: GPL-2.0-only
/* BQ769x2 data memory: its defaults, its holes and its image in OTP. */

#include <linux/of.h>
#include <linux/string.h>

#include "bq769x2.h"

#define OTP_PROPERTY	"bms-sim,otp"

/* From the BQ76952 Technical Reference Manual. Every other entry starts at 0. */
static const struct {
	u16 address;
	u8 size;
	s32 value;
} defaults[] = {
	/* Calibration */
	{ 0x91a8, 4, 0x40ef41f2 }, { 0x91ac, 4, 0x4a081c6a }, { 0x91c6, 2, 64 },
	{ 0x91d4, 2, 0xffff }, { 0x91d6, 2, 0xffff }, { 0x91e2, 2, 25390 }, { 0x91e4, 2, 3032 },
	{ 0x91e6, 2, 16383 }, { 0x91e8, 2, 6379 }, { 0x91ea, 2, -15524 }, { 0x91ec, 2, 26423 },
	{ 0x91ee, 2, -22664 }, { 0x91f0, 2, 28834 }, { 0x91f2, 2, 672 }, { 0x91f4, 2, -371 },
	{ 0x91f6, 2, 708 }, { 0x91f8, 2, -3498 }, { 0x91fa, 2, 5051 }, { 0x91fe, 2, 11703 },
	{ 0x9200, 2, -17513 }, { 0x9202, 2, 25759 }, { 0x9204, 2, -23593 }, { 0x9206, 2, 32175 },
	{ 0x9208, 2, 2090 }, { 0x920a, 2, -2055 }, { 0x920c, 2, 2955 }, { 0x920e, 2, -3427 },
	{ 0x9210, 2, 4385 }, { 0x9214, 2, 17246 }, { 0x922d, 1, 9 },
	/* Settings */
	{ 0x9231, 2, 500 }, { 0x9233, 1, 30 }, { 0x9234, 2, 0x2982 }, { 0x923c, 1, 0x20 },
	{ 0x925f, 2, 0x0002 }, { 0x9261, 1, 0x88 }, { 0x9265, 1, 0x98 }, { 0x9266, 1, 0xd5 },
	{ 0x9267, 1, 0x56 }, { 0x9269, 1, 0xe4 }, { 0x926a, 1, 0xe6 }, { 0x926b, 1, 0xe2 },
	{ 0x926d, 2, 0xf800 }, { 0x926f, 1, 0xfc }, { 0x9270, 1, 0xf7 }, { 0x9271, 1, 0xf4 },
	{ 0x9273, 2, 50 }, { 0x92c2, 1, 0x07 }, { 0x92c4, 1, 0x5f }, { 0x92c5, 1, 0x9f },
	{ 0x92fd, 1, 0x07 }, { 0x9303, 1, 0x05 }, { 0x9307, 1, 80 }, { 0x9308, 1, 0x0d },
	{ 0x9309, 1, 0x01 }, { 0x930e, 1, 5 }, { 0x930f, 1, 50 }, { 0x9310, 2, 100 },
	{ 0x9312, 2, 50 }, { 0x9314, 1, 5 }, { 0x9336, 1, -20 }, { 0x9337, 1, 60 },
	{ 0x9338, 1, 70 }, { 0x9339, 1, 20 }, { 0x933a, 1, 1 }, { 0x933b, 2, 3900 },
	{ 0x933d, 1, 40 }, { 0x933e, 1, 20 }, { 0x933f, 2, 3900 }, { 0x9341, 1, 40 },
	{ 0x9342, 1, 20 }, { 0x9343, 2, 0x0040 },
	/* Power */
	{ 0x9241, 2, 600 }, { 0x9243, 1, 1 }, { 0x9244, 1, 85 }, { 0x9245, 1, 5 },
	{ 0x9248, 2, 20 }, { 0x924a, 1, 5 }, { 0x924b, 2, 500 }, { 0x924d, 1, 10 },
	{ 0x924e, 2, 2000 }, { 0x9250, 2, 200 }, { 0x9255, 1, 5 },
	/* Protections */
	{ 0x9275, 1, 50 }, { 0x9276, 2, 74 }, { 0x9278, 1, 86 }, { 0x9279, 2, 74 },
	{ 0x927b, 1, 2 }, { 0x927c, 1, 2 }, { 0x927e, 1, 10 }, { 0x927f, 1, 15 }, { 0x9280, 1, 2 },
	{ 0x9281, 1, 4 }, { 0x9282, 1, 4 }, { 0x9283, 1, 1 }, { 0x9284, 1, 3 }, { 0x9285, 1, 7 },
	{ 0x9287, 1, 2 }, { 0x9288, 2, -200 }, { 0x928a, 2, -4000 }, { 0x928c, 1, 2 },
	{ 0x928d, 2, 200 }, { 0x9290, 1, 10 }, { 0x9291, 1, 15 }, { 0x9292, 2, 200 },
	{ 0x9294, 1, 5 }, { 0x9296, 1, 10 }, { 0x9297, 1, 15 }, { 0x9298, 2, 200 },
	{ 0x929a, 1, 55 }, { 0x929b, 1, 2 }, { 0x929c, 1, 50 }, { 0x929d, 1, 60 },
	{ 0x929e, 1, 2 }, { 0x929f, 1, 55 }, { 0x92a0, 1, 80 }, { 0x92a1, 1, 2 },
	{ 0x92a2, 1, 65 }, { 0x92a3, 1, 85 }, { 0x92a4, 1, 2 }, { 0x92a5, 1, 80 },
	{ 0x92a7, 1, 2 }, { 0x92a8, 1, 5 }, { 0x92aa, 1, 2 }, { 0x92ab, 1, 5 }, { 0x92ac, 1, -20 },
	{ 0x92ad, 1, 2 }, { 0x92ae, 1, -15 }, { 0x92af, 1, 3 }, { 0x92b0, 2, 200 },
	{ 0x92b2, 2, 60 }, { 0x92b5, 1, 50 }, { 0x92b6, 2, 1 }, { 0x92ba, 2, 250 },
	{ 0x92bc, 2, 1800 }, { 0x92be, 2, 2 },
	/* Permanent Fail */
	{ 0x92c8, 2, 1500 }, { 0x92ca, 1, 2 }, { 0x92cb, 2, 2200 }, { 0x92cd, 1, 5 },
	{ 0x92ce, 2, 4500 }, { 0x92d0, 1, 5 }, { 0x92d1, 2, 500 }, { 0x92d3, 1, 5 },
	{ 0x92d4, 2, 10000 }, { 0x92d6, 1, 5 }, { 0x92d7, 2, -32000 }, { 0x92d9, 1, 5 },
	{ 0x92da, 1, 65 }, { 0x92db, 1, 5 }, { 0x92dc, 1, 85 }, { 0x92dd, 1, 5 },
	{ 0x92de, 2, 3500 }, { 0x92e0, 2, 10 }, { 0x92e2, 2, 500 }, { 0x92e4, 1, 5 },
	{ 0x92e5, 2, 100 }, { 0x92e7, 2, 3700 }, { 0x92e9, 2, 50 }, { 0x92eb, 2, 200 },
	{ 0x92ed, 1, 5 }, { 0x92ee, 2, 20 }, { 0x92f0, 1, 5 }, { 0x92f1, 2, -20 },
	{ 0x92f3, 1, 5 }, { 0x92f4, 2, 100 }, { 0x92f6, 1, 5 }, { 0x92f7, 1, 5 }, { 0x92f8, 1, 5 },
	{ 0x92f9, 1, 5 },
	/* Security */
	{ 0x9257, 2, 0x0414 }, { 0x9259, 2, 0x3672 }, { 0x925b, 2, 0xffff }, { 0x925d, 2, 0xffff },
};

static const struct {
	u16 first;
	u16 last;
} holes[] = {
	{ 0x91b4, 0x91c5 }, { 0x91d8, 0x91df }, { 0x91fc, 0x91fd }, { 0x9212, 0x9213 },
	{ 0x922c, 0x922c }, { 0x922e, 0x9230 }, { 0x923b, 0x923b }, { 0x923e, 0x923e },
	{ 0x9246, 0x9247 }, { 0x9264, 0x9264 }, { 0x9268, 0x9268 }, { 0x926c, 0x926c },
	{ 0x9272, 0x9272 }, { 0x92b8, 0x92b9 }, { 0x9306, 0x9306 },
};

static bool is_for_missing_cell(const struct bq_sim *bq, unsigned int address, unsigned int table)
{
	return address >= table + 2 * bq_num_channels(bq) && address < table + 2 * BQ_MAX_CELLS;
}

bool bq_sim_is_documented(const struct bq_sim *bq, unsigned int address)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(holes); i++) {
		if (address >= holes[i].first && address <= holes[i].last)
			return false;
	}

	return bq_in_memory(address) && !is_for_missing_cell(bq, address, BQ_CELL_GAINS) &&
	       !is_for_missing_cell(bq, address, BQ_INTERCONNECTS);
}

/* The factory's trim of the voltage gain at @address, as read from one real chip. */
unsigned int bq_sim_trim(unsigned int address)
{
	static const u16 others[] = { 33986, 34049, 33461, 4039 };

	if (address < BQ_PACK_GAIN)
		return 12120 + (address - BQ_CELL_GAINS) / 2 % 11;

	return others[(address - BQ_PACK_GAIN) / 2];
}

/* Outside CONFIG_UPDATE a voltage gain of 0 reads as the trim that stands in for it. */
u8 bq_sim_memory_byte(const struct bq_sim *bq, unsigned int address)
{
	unsigned int entry = round_down(address, 2);

	if (!bq_sim_is_documented(bq, address))
		return bq->unlisted_byte;
	if (address < BQ_CC_GAIN && bq->mode != BQ_CONFIG_UPDATE && !bq_u16(bq, entry))
		return bq_sim_trim(entry) >> 8 * (address - entry);

	return bq_u8(bq, address);
}

static void preset(struct bq_sim *bq, unsigned int address, unsigned int size, u32 value)
{
	for (unsigned int i = 0; i < size; i++)
		bq->first_otp[address - BQ_MEMORY + i] = value >> 8 * i;
}

static bool preset_from_node(struct bq_sim *bq, const struct device_node *node)
{
	int count = of_property_count_u32_elems(node, OTP_PROPERTY);

	if (count < 0 || count % 3)
		return false;

	for (int i = 0; i < count; i += 3) {
		u32 address = 0, size = 0, value = 0;

		of_property_read_u32_index(node, OTP_PROPERTY, i, &address);
		of_property_read_u32_index(node, OTP_PROPERTY, i + 1, &size);
		of_property_read_u32_index(node, OTP_PROPERTY, i + 2, &value);
		if (!size || size > sizeof(value))
			return false;
		if (size < sizeof(value) && value >> 8 * size &&
		    sign_extend32(value, 8 * size - 1) != value)
			return false;

		for (unsigned int byte = 0; byte < size; byte++) {
			if (!bq_sim_is_documented(bq, address + byte))
				return false;
		}
		preset(bq, address, size, value);
	}

	return true;
}

int bq_sim_memory_probe(struct bq_sim *bq)
{
	struct device *dev = bq->chip->pack->dev;

	for (unsigned int i = 0; i < ARRAY_SIZE(defaults); i++)
		preset(bq, defaults[i].address, defaults[i].size, defaults[i].value);

	if (of_find_property(dev->of_node, OTP_PROPERTY, NULL) &&
	    !preset_from_node(bq, dev->of_node))
		return dev_err_probe(dev, -EINVAL,
				     "%pOF: %s must be rows of a data memory address, a size of 1 to 4 and a value that fits\n",
				     dev->of_node, OTP_PROPERTY);

	return 0;
}
