// SPDX-License-Identifier: GPL-2.0-only
/* TI's defaults, from the BQ76952 Technical Reference Manual (SLUUBY2B) */

#include "defaults.h"

/* All other entries are 0. bq769x2_fields[] has the names. */
static const struct {
	u16 address;
	s32 value;
} defaults[] = {
	/* The floats 7.4768 and 2230042.463 */
	{ 0x91a8, 0x40ef41f2 }, { 0x91ac, 0x4a081c6a },
	{ 0x91c6, 64 }, { 0x91d4, 0xffff }, { 0x91d6, 0xffff }, { 0x91e2, 25390 },
	{ 0x91e4, 3032 }, { 0x91e6, 16383 }, { 0x91e8, 6379 }, { 0x91ea, -15524 },
	{ 0x91ec, 26423 }, { 0x91ee, -22664 }, { 0x91f0, 28834 }, { 0x91f2, 672 },
	{ 0x91f4, -371 }, { 0x91f6, 708 }, { 0x91f8, -3498 }, { 0x91fa, 5051 },
	{ 0x91fe, 11703 }, { 0x9200, -17513 }, { 0x9202, 25759 }, { 0x9204, -23593 },
	{ 0x9206, 32175 }, { 0x9208, 2090 }, { 0x920a, -2055 }, { 0x920c, 2955 },
	{ 0x920e, -3427 }, { 0x9210, 4385 }, { 0x9214, 17246 }, { 0x922d, 9 }, { 0x9231, 500 },
	{ 0x9233, 30 }, { 0x9234, 0x2982 }, { 0x923c, 0x20 }, { 0x9241, 600 }, { 0x9243, 1 },
	{ 0x9244, 85 }, { 0x9245, 5 }, { 0x9248, 20 }, { 0x924a, 5 }, { 0x924b, 500 },
	{ 0x924d, 10 }, { 0x924e, 2000 }, { 0x9250, 200 }, { 0x9255, 5 }, { 0x9257, 0x0414 },
	{ 0x9259, 0x3672 }, { 0x925b, 0xffff }, { 0x925d, 0xffff }, { 0x925f, 0x0002 },
	{ 0x9261, 0x88 }, { 0x9265, 0x98 }, { 0x9266, 0xd5 }, { 0x9267, 0x56 },
	{ 0x9269, 0xe4 }, { 0x926a, 0xe6 }, { 0x926b, 0xe2 }, { 0x926d, 0xf800 },
	{ 0x926f, 0xfc }, { 0x9270, 0xf7 }, { 0x9271, 0xf4 }, { 0x9273, 50 }, { 0x9275, 50 },
	{ 0x9276, 74 }, { 0x9278, 86 }, { 0x9279, 74 }, { 0x927b, 2 }, { 0x927c, 2 },
	{ 0x927e, 10 }, { 0x927f, 15 }, { 0x9280, 2 }, { 0x9281, 4 }, { 0x9282, 4 },
	{ 0x9283, 1 }, { 0x9284, 3 }, { 0x9285, 7 }, { 0x9287, 2 }, { 0x9288, -200 },
	{ 0x928a, -4000 }, { 0x928c, 2 }, { 0x928d, 200 }, { 0x9290, 10 }, { 0x9291, 15 },
	{ 0x9292, 200 }, { 0x9294, 5 }, { 0x9296, 10 }, { 0x9297, 15 }, { 0x9298, 200 },
	{ 0x929a, 55 }, { 0x929b, 2 }, { 0x929c, 50 }, { 0x929d, 60 }, { 0x929e, 2 },
	{ 0x929f, 55 }, { 0x92a0, 80 }, { 0x92a1, 2 }, { 0x92a2, 65 }, { 0x92a3, 85 },
	{ 0x92a4, 2 }, { 0x92a5, 80 }, { 0x92a7, 2 }, { 0x92a8, 5 }, { 0x92aa, 2 },
	{ 0x92ab, 5 }, { 0x92ac, -20 }, { 0x92ad, 2 }, { 0x92ae, -15 }, { 0x92af, 3 },
	{ 0x92b0, 200 }, { 0x92b2, 60 }, { 0x92b5, 50 }, { 0x92b6, 1 }, { 0x92ba, 250 },
	{ 0x92bc, 1800 }, { 0x92be, 2 }, { 0x92c2, 0x07 }, { 0x92c4, 0x5f }, { 0x92c5, 0x9f },
	{ 0x92c8, 1500 }, { 0x92ca, 2 }, { 0x92cb, 2200 }, { 0x92cd, 5 }, { 0x92ce, 4500 },
	{ 0x92d0, 5 }, { 0x92d1, 500 }, { 0x92d3, 5 }, { 0x92d4, 10000 }, { 0x92d6, 5 },
	{ 0x92d7, -32000 }, { 0x92d9, 5 }, { 0x92da, 65 }, { 0x92db, 5 }, { 0x92dc, 85 },
	{ 0x92dd, 5 }, { 0x92de, 3500 }, { 0x92e0, 10 }, { 0x92e2, 500 }, { 0x92e4, 5 },
	{ 0x92e5, 100 }, { 0x92e7, 3700 }, { 0x92e9, 50 }, { 0x92eb, 200 }, { 0x92ed, 5 },
	{ 0x92ee, 20 }, { 0x92f0, 5 }, { 0x92f1, -20 }, { 0x92f3, 5 }, { 0x92f4, 100 },
	{ 0x92f6, 5 }, { 0x92f7, 5 }, { 0x92f8, 5 }, { 0x92f9, 5 }, { 0x92fd, 0x07 },
	{ 0x9303, 0x05 }, { 0x9307, 80 }, { 0x9308, 0x0d }, { 0x9309, 0x01 }, { 0x930e, 5 },
	{ 0x930f, 50 }, { 0x9310, 100 }, { 0x9312, 50 }, { 0x9314, 5 }, { 0x9336, -20 },
	{ 0x9337, 60 }, { 0x9338, 70 }, { 0x9339, 20 }, { 0x933a, 1 }, { 0x933b, 3900 },
	{ 0x933d, 40 }, { 0x933e, 20 }, { 0x933f, 3900 }, { 0x9341, 40 }, { 0x9342, 20 },
	{ 0x9343, 0x0040 },
};

u32 default_bits(const struct bq769x2_field *field)
{
	for (size_t i = 0; i < ARRAY_SIZE(defaults); i++) {
		if (defaults[i].address == field->address)
			return defaults[i].value & GENMASK(8 * field->size - 1, 0);
	}
	return 0;
}

void default_settings(struct bq769x2_settings *set, u16 inputs)
{
	*set = (struct bq769x2_settings){};
	for (unsigned int i = 0; i < BQ769X2_NUM_FIELDS; i++) {
		const struct bq769x2_field *field = &bq769x2_fields[i];

		if (bq769x2_field_exists(field, inputs))
			bq769x2_settings_add(set, &(struct bq769x2_record){
				BQ769X2_RECORD_RAM, field->size, field->address, default_bits(field)
			});
	}
}

bool settings_bits(const struct bq769x2_settings *set, u16 address, u32 *bits)
{
	int index = bq769x2_settings_find(set, address);

	if (index >= 0)
		*bits = bq769x2_settings_get(set, index).value;
	return index >= 0;
}

u32 settings_bits_or_default(const struct bq769x2_settings *set, u16 address)
{
	u32 bits;

	return settings_bits(set, address, &bits) ? bits : default_bits(bq769x2_field_at(address));
}
