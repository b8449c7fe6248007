// SPDX-License-Identifier: GPL-2.0-only
/* ADES1830 commands, registers and scaling. The PEC10 rows are in isospi-test.c. */

#include <linux/module.h>

#include "../ades1830/registers.h"
#include "../crc/bms-crc.h"
#include "../isospi/comm.h"
#include "ades1830-vectors.h"

#define MOST_VECTOR_CHIPS	3

KUNIT_ARRAY_PARAM(pec15, pec15_vectors, vector_name);
KUNIT_ARRAY_PARAM(command, command_vectors, vector_name);
KUNIT_ARRAY_PARAM(option, option_vectors, vector_name);
KUNIT_ARRAY_PARAM(config, config_vectors, vector_name);
KUNIT_ARRAY_PARAM(write, write_vectors, vector_name);
KUNIT_ARRAY_PARAM(read, read_vectors, vector_name);
KUNIT_ARRAY_PARAM(scale, scale_vectors, vector_name);

/* The @index'th of the input's hex numbers */
static long field(const struct vector *vector, unsigned int index)
{
	const char *text = vector->input;

	while (index--)
		text = strchr(text, ',') + 1;

	return vector_number(text, 16);
}

static void expect_command(struct kunit *test, u16 command)
{
	const struct vector *vector = test->param_value;
	u8 frame[ISOSPI_COMMAND_BYTES];

	isospi_put_command(frame, command);
	vector_expect_bytes(test, vector->expected, frame, sizeof(frame));
}

static void pec15_gives_known_answers(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	const char *input = vector->input;
	u8 data[ISOSPI_DATA_BYTES];
	size_t len = vector_bytes(&input, data);

	KUNIT_EXPECT_EQ(test, bms_crc15(data, len) << 1, vector_number(vector->expected, 16));
}

static void commands_have_their_codes_and_frames(struct kunit *test)
{
	static const char *const sets[] = { "RDCV", "RDAC", "RDFC", "RDSV", "RDAUX", "RDRAX" };
	static const struct {
		const char *name;
		u16 code;
	} commands[] = {
#define COMMAND(name)	{ #name, ADES1830_##name }
		COMMAND(WRCFGA), COMMAND(WRCFGB), COMMAND(RDCFGA), COMMAND(RDCFGB), COMMAND(WRPWMA),
		COMMAND(WRPWMB), COMMAND(RDPWMA), COMMAND(RDSTATC), COMMAND(RDSTATD), COMMAND(SRST),
		COMMAND(CLRAUX), COMMAND(CLRFLAG), COMMAND(CLOVUV),
		{ "MUTE", ISOSPI_MUTE }, { "UNMUTE", ISOSPI_UNMUTE },
		COMMAND(RSTCC), COMMAND(SNAP), COMMAND(UNSNAP), COMMAND(RDSID),
		{ "RDSTATC with ERR", ADES1830_RDSTATC_ERR },
	};
	const struct vector *vector = test->param_value;
	u16 code = field(vector, 0);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(vector->name, commands[i].name))
			code = commands[i].code;
	for (i = 0; i < ARRAY_SIZE(sets); i++) {
		size_t len = str_has_prefix(vector->name, sets[i]);

		if (len && strlen(vector->name) == len + 1)
			code = ades1830_read_command(i, vector->name[len] - 'A');
	}
	if (!strcmp(vector->name, "RDSTATA") || !strcmp(vector->name, "RDSTATB"))
		code = ades1830_read_command(ADES1830_AUX, 4 + vector->name[6] - 'A');

	expect_command(test, code);
}

/* DCP, RD and the channel of ADAX are spelled out. */
static void conversions_take_their_options(struct kunit *test)
{
	const struct vector *v = test->param_value;

	if (!strcmp(v->name, "adcv"))
		expect_command(test, ADES1830_ADCV | field(v, 0) << 8 |
			       field(v, 1) * ADES1830_CONTINUOUS | field(v, 2) << 4 |
			       field(v, 3) * ADES1830_RESET_FILTER | field(v, 4));
	else if (!strcmp(v->name, "adsv"))
		expect_command(test, ADES1830_ADSV | field(v, 0) * ADES1830_CONTINUOUS |
			       field(v, 1) << 4 | (field(v, 2) == 1) * ADES1830_TEST_EVEN |
			       (field(v, 2) == 2) * ADES1830_TEST_ODD);
	else if (!strcmp(v->name, "adax"))
		expect_command(test, ADES1830_ADAX | field(v, 0) * ADES1830_TEST_CURRENT |
			       field(v, 1) * ADES1830_PULL_UP | (field(v, 2) & 16) << 2 |
			       (field(v, 2) & 15));
	else
		expect_command(test, ADES1830_ADAX2 | field(v, 0));
}

static void configuration_is_packed(struct kunit *test)
{
	const struct vector *v = test->param_value;
	struct ades1830_config config = { };
	bool group_a = !strcmp(v->name, "cfga");
	struct isospi_data a, b;

	if (group_a) {
		config.refon = field(v, 0);
		config.comparison = field(v, 1);
		config.forced_flags = field(v, 2);
		config.soak = field(v, 3) << 4 | field(v, 4) << 3 | field(v, 5);
		config.released_pins = field(v, 6);
		config.break_chain = field(v, 7);
		config.filter = field(v, 8);
	} else {
		config.vuv = field(v, 0);
		config.vov = field(v, 1);
		config.timer = field(v, 2) << 7 | field(v, 3) << 6 | field(v, 4);
		config.dcc = field(v, 5);
	}

	ades1830_pack_config(&config, &a, &b);
	vector_expect_bytes(test, v->expected, group_a ? &a : &b, ISOSPI_DATA_BYTES);
}

static void writes_go_farthest_chip_first(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	const char *input = strchr(vector->input, ':') + 1;
	u8 frame[ISOSPI_FRAME_BYTES(MOST_VECTOR_CHIPS)];
	struct isospi_data data[MOST_VECTOR_CHIPS];
	unsigned int chips = 0;

	while (*input)
		vector_bytes(&input, data[chips++].bytes);

	isospi_put_command(frame, field(vector, 0));
	isospi_put_blocks(frame, ISOSPI_PEC10, data, chips);
	vector_expect_bytes(test, vector->expected, frame, ISOSPI_FRAME_BYTES(chips));
}

static void reads_give_counter_and_codes(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	u8 frame[ISOSPI_FRAME_BYTES(MOST_VECTOR_CHIPS)];
	const char *input = vector->input;
	unsigned int chips, chip, len = 0;
	struct isospi_data data;
	char text[80];

	chips = vector_bytes(&input, frame + ISOSPI_COMMAND_BYTES) / ISOSPI_BLOCK_BYTES;
	for (chip = 0; chip < chips; chip++) {
		int counter = isospi_get_block(frame, ISOSPI_PEC10, chip, &data);

		if (counter < 0)
			len += sprintf(text + len, ";BADPEC");
		else
			len += sprintf(text + len, ";%02X/%04X,%04X,%04X", counter,
				       isospi_word(&data, 0), isospi_word(&data, 1),
				       isospi_word(&data, 2));
	}

	KUNIT_EXPECT_STREQ(test, text + 1, vector->expected);
}

static void codes_are_scaled(struct kunit *test)
{
	static const struct bms_scale cell = ADES1830_SCALE, sum = ADES1830_SUM_SCALE;
	const struct vector *vector = test->param_value;
	const struct bms_scale *scale = strcmp(vector->name, "vpv_uv") ? &cell : &sum;
	/* A threshold is the upper twelve bits of a cell's code. */
	s16 code = field(vector, 0) << (strcmp(vector->name, "thr_uv") ? 0 : 4);
	long found = (code + scale->offset) * scale->numerator;

	KUNIT_ASSERT_EQ(test, scale->denominator, 1000);
	if (!strcmp(vector->name, "itmp_mc"))
		found = ades1830_die_millicelsius(code);
	else if (!strcmp(vector->name, "cell_mv"))
		found /= 1000;
	KUNIT_EXPECT_EQ(test, found, vector_number(vector->expected, 10));
}

static void the_counter_wraps_to_one_and_ffff_is_a_voltage(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, ades1830_next_counter(0), 1);
	KUNIT_EXPECT_EQ(test, ades1830_next_counter(62), 63);
	KUNIT_EXPECT_EQ(test, ades1830_next_counter(63), 1);
	KUNIT_EXPECT_TRUE(test, ades1830_is_result(0xffff));
	KUNIT_EXPECT_FALSE(test, ades1830_is_result(0x8000));
	KUNIT_EXPECT_FALSE(test, ades1830_is_result(0x7fff));
}

static void codes_beyond_the_input_range_are_railed(struct kunit *test)
{
	/* 5.49990 V and -1.99995 V */
	KUNIT_EXPECT_FALSE(test, ades1830_is_railed(26666));
	KUNIT_EXPECT_FALSE(test, ades1830_is_railed(-23333));
	KUNIT_EXPECT_TRUE(test, ades1830_is_railed(26667));
	KUNIT_EXPECT_TRUE(test, ades1830_is_railed(-23334));
	KUNIT_EXPECT_TRUE(test, ades1830_is_railed(S16_MAX));
}

static void single_channels_have_their_commands(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, ades1830_adax_command(0), 0x411);
	KUNIT_EXPECT_EQ(test, ades1830_adax_command(9), 0x41a);
	KUNIT_EXPECT_EQ(test, ades1830_adax_command(ADES1830_SLOT_VREF2), 0x450);
	KUNIT_EXPECT_EQ(test, ades1830_adax_command(ADES1830_SLOT_ITMP), 0x453);
	KUNIT_EXPECT_EQ(test, ades1830_adax_command(ADES1830_SLOT_VRES), 0x456);
}

static struct isospi_data block(const char *hex)
{
	struct isospi_data data;

	vector_bytes(&hex, data.bytes);

	return data;
}

static void comm_slots_have_their_codes_first(struct kunit *test)
{
	struct bms_mux_write write = { .bus = BMS_MUX_I2C, .address = 0x4c, .value = 0x04 };
	struct isospi_data comm;

	isospi_pack_comm(ISOSPI_ICOM_FCOM_DATA, &write, false, &comm);
	vector_expect_bytes(test, "689809047000", comm.bytes, sizeof(comm));
	KUNIT_EXPECT_EQ(test, isospi_check_comm(ISOSPI_ICOM_FCOM_DATA, &write, &comm),
			ISOSPI_COMM_FAILED);
	comm = block("679871047FFF");
	KUNIT_EXPECT_EQ(test, isospi_check_comm(ISOSPI_ICOM_FCOM_DATA, &write, &comm),
			ISOSPI_COMM_DONE);
	comm = block("6F9879047FFF");
	KUNIT_EXPECT_EQ(test, isospi_check_comm(ISOSPI_ICOM_FCOM_DATA, &write, &comm),
			ISOSPI_COMM_NO_DEVICE);
}

static void parts_are_told_apart(struct kunit *test)
{
	static const struct {
		const char *id, *a, *b;
		enum ades1830_kind kind;
	} parts[] = {
		/* Published readings of real chips */
		{ "AD066825DB15", "010000FF0300", "00F87F000000", ADES1830_CELL_MONITOR },
		{ "4C025CE5B48C", "0000003F3F11", "0000000001F0", ADES1830_ADBMS2950 },
		/* Each with the other's device ID in its serial number */
		{ "AD066825DB8C", "010000FF0300", "00F87F000000", ADES1830_CELL_MONITOR },
		{ "4C065CE5B48C", "0000003F3F11", "0000000001F0", ADES1830_ADBMS2950 },
		/* One sign is enough: either group, or the device ID. */
		{ "AD7E6825DB15", "010000FF0300", "000000000000", ADES1830_CELL_MONITOR },
		{ "AD7E6825DB15", "8200003F0304", "00F87F000100", ADES1830_CELL_MONITOR },
		{ "AD066825DB15", "000000000000", "000000000000", ADES1830_CELL_MONITOR },
		{ "AD7E6825DB15", "000000000000", "000000000000", ADES1830_OTHER_PART },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(parts); i++) {
		struct isospi_data id = block(parts[i].id);
		struct isospi_data a = block(parts[i].a), b = block(parts[i].b);

		KUNIT_EXPECT_EQ_MSG(test, ades1830_kind(&id, &a, &b), parts[i].kind, "row %u", i);
	}
}

static struct kunit_case ades1830_cases[] = {
	KUNIT_CASE_PARAM(pec15_gives_known_answers, pec15_gen_params),
	KUNIT_CASE_PARAM(commands_have_their_codes_and_frames, command_gen_params),
	KUNIT_CASE_PARAM(conversions_take_their_options, option_gen_params),
	KUNIT_CASE_PARAM(configuration_is_packed, config_gen_params),
	KUNIT_CASE_PARAM(writes_go_farthest_chip_first, write_gen_params),
	KUNIT_CASE_PARAM(reads_give_counter_and_codes, read_gen_params),
	KUNIT_CASE_PARAM(codes_are_scaled, scale_gen_params),
	KUNIT_CASE(the_counter_wraps_to_one_and_ffff_is_a_voltage),
	KUNIT_CASE(codes_beyond_the_input_range_are_railed),
	KUNIT_CASE(single_channels_have_their_commands),
	KUNIT_CASE(comm_slots_have_their_codes_first),
	KUNIT_CASE(parts_are_told_apart),
	{ }
};

static struct kunit_suite ades1830_suite = {
	.name = "ades1830",
	.test_cases = ades1830_cases,
};

kunit_test_suite(ades1830_suite);

MODULE_DESCRIPTION("Tests of the ADES1830 driver's registers");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
