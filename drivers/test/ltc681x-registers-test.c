// SPDX-License-Identifier: GPL-2.0-only
/* LTC681x commands, registers and scaling */

#include <linux/module.h>
#include <linux/prandom.h>

#include "../isospi/comm.h"
#include "../ltc681x/registers.h"
#include "ltc681x-vectors.h"

#define MOST_VECTOR_CHIPS	3

KUNIT_ARRAY_PARAM(command, command_vectors, vector_name);
KUNIT_ARRAY_PARAM(config, config_vectors, vector_name);
KUNIT_ARRAY_PARAM(comm, comm_vectors, vector_name);
KUNIT_ARRAY_PARAM(read, read_vectors, vector_name);
KUNIT_ARRAY_PARAM(scale, scale_vectors, vector_name);
KUNIT_ARRAY_PARAM(pattern, pattern_vectors, vector_name);

/* By ADCOPT and MD */
static const unsigned int modes_hz[2][4] = {
	{ 422, 27000, 7000, 26 },
	{ 1000, 14000, 3000, 2000 },
};

static bool is_named(const struct vector *vector, const char *name)
{
	size_t len = str_has_prefix(vector->name, name);

	return len && (!vector->name[len] || vector->name[len] == ' ');
}

static unsigned int mode_hz(const struct vector *vector)
{
	return modes_hz[vector_field(vector, "ADCOPT=", 10, 0, 0)]
		       [vector_field(vector, "MD=", 10, 0, 0)];
}

/* The word that the driver builds for a named command, or -1 if it never sends that */
static int build_command(const struct vector *vector)
{
	static const char *const reads[LTC681X_GROUPS] = {
		"RDCVA", "RDCVB", "RDCVC", "RDCVD", "RDCVE", "RDCVF",
		"RDAUXA", "RDAUXB", "RDAUXC", "RDAUXD", "RDSTATA", "RDSTATB",
	};
	static const struct {
		const char *name;
		u16 code;
		int bank;
	} commands[] = {
#define COMMAND(name, bank)	{ #name, LTC681X_##name, bank }
		COMMAND(WRCFGA, -1), COMMAND(RDCFGA, -1), COMMAND(WRCFGB, -1), COMMAND(RDCFGB, -1),
		COMMAND(CLRCELL, -1), COMMAND(CLRAUX, -1), COMMAND(CLRSTAT, -1), COMMAND(DIAGN, -1),
		{ "WRCOMM", ISOSPI_WRCOMM, -1 }, { "RDCOMM", ISOSPI_RDCOMM, -1 },
		{ "STCOMM", ISOSPI_STCOMM, -1 },
		{ "MUTE", ISOSPI_MUTE, -1 }, { "UNMUTE", ISOSPI_UNMUTE, -1 }, COMMAND(CLRSCTRL, -1),
		COMMAND(ADCV, LTC681X_CELLS), COMMAND(ADOW, LTC681X_CELLS),
		COMMAND(ADOL, LTC681X_CELLS), COMMAND(CVST, LTC681X_CELLS),
		COMMAND(ADAX, LTC681X_AUX), COMMAND(ADAXD, LTC681X_AUX), COMMAND(AXST, LTC681X_AUX),
		COMMAND(ADSTAT, LTC681X_STATUS), COMMAND(ADSTATD, LTC681X_STATUS),
		COMMAND(STATST, LTC681X_STATUS),
	};
	static const char *const selectors[] = { " CH=", " CHG=", " CHST=" };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(reads); i++)
		if (is_named(vector, reads[i]))
			return ltc681x_read_command(i);

	for (i = 0; i < ARRAY_SIZE(commands); i++) {
		int bank = commands[i].bank;
		u16 code = commands[i].code;

		if (!is_named(vector, commands[i].name))
			continue;
		if (bank < 0)
			return code;

		code |= vector_field(vector, "PUP=", 10, 0, 0) ? LTC681X_PULL_UP : 0;
		code |= LTC681X_SELF_TEST(vector_field(vector, " ST=", 10, 0, 0));
		code |= vector_field(vector, "DCP=", 10, 0, 0) << 4;

		return ltc681x_conversion(&ltc6813_1_part, bank, code, mode_hz(vector),
					  vector_field(vector, selectors[bank], 10, 0, 0)).command;
	}

	return -1;
}

static void commands_are_built_and_framed(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	int address = vector_field(vector, "ADDR=", 10, 0, -1);
	u16 word = vector_number(vector->input, 16);
	int built = build_command(vector);
	u8 frame[ISOSPI_COMMAND_BYTES];

	if (built >= 0)
		KUNIT_EXPECT_EQ(test, address < 0 ? built : ltc681x_addressed(built, address),
				word);

	isospi_put_command(frame, word);
	vector_expect_bytes(test, vector->expected, frame, sizeof(frame));
}

static unsigned int take_payloads(const struct vector *vector, struct isospi_data *payloads)
{
	const char *input = vector->input;
	unsigned int chips = 0;

	while (*input)
		vector_bytes(&input, payloads[chips++].bytes);

	return chips;
}

static void expect_write(struct kunit *test, u16 command, const struct isospi_data *data,
			 unsigned int chips)
{
	const struct vector *vector = test->param_value;
	u8 frame[ISOSPI_FRAME_BYTES(MOST_VECTOR_CHIPS)];

	isospi_put_command(frame, command);
	isospi_put_blocks(frame, ISOSPI_PEC15, data, chips);
	vector_expect_bytes(test, vector->expected, frame, ISOSPI_FRAME_BYTES(chips));
}

static void configuration_is_packed_and_framed(struct kunit *test)
{
	struct isospi_data a[MOST_VECTOR_CHIPS], b[MOST_VECTOR_CHIPS];
	const struct vector *vector = test->param_value;
	unsigned int chips = take_payloads(vector, a), chip;

	for (chip = 0; chip < chips; chip++) {
		struct ltc681x_config config = {
			.dcc = vector_field(vector, "dcc=", 16, chip, 0),
			.released_pins = vector_field(vector, "gpio=", 16, 0, 0) |
					 vector_field(vector, "gpio6to9=", 16, 0, 0) << 5,
			.vuv = ltc681x_vuv(vector_field(vector, "uv_100uV=", 10, 0, 16) * 100),
			.vov = vector_field(vector, "ov_100uV=", 10, 0, 0) / 16,
			.refon = vector_field(vector, "refon=", 10, 0, 0),
			.adcopt = vector_field(vector, "adcopt=", 10, 0, 0),
		};

		ltc681x_pack_config(&config, &a[chip], &b[chip]);
	}

	if (is_named(vector, "WRCFGA"))
		expect_write(test, LTC681X_WRCFGA, a, chips);
	else
		expect_write(test, LTC681X_WRCFGB, b, chips);
}

static void configuration_survives_a_round_trip(struct kunit *test)
{
	struct ltc681x_config config, back;
	struct isospi_data a, b;
	struct rnd_state random;
	unsigned int round;

	prandom_seed_state(&random, 0x6811);
	for (round = 0; round < 1000; round++) {
		u32 bits = prandom_u32_state(&random);

		memset(&config, 0, sizeof(config));
		memset(&back, 0, sizeof(back));
		config.dcc = prandom_u32_state(&random) & GENMASK(17, 0);
		config.released_pins = prandom_u32_state(&random) & GENMASK(8, 0);
		config.vuv = prandom_u32_state(&random) & GENMASK(11, 0);
		config.vov = prandom_u32_state(&random) & GENMASK(11, 0);
		config.dcto = bits & 15;
		config.redundant_adc = bits >> 4 & 3;
		config.refon = bits & BIT(6);
		config.adcopt = bits & BIT(7);
		config.dtmen = bits & BIT(8);
		config.force_mismatch = bits & BIT(9);

		ltc681x_pack_config(&config, &a, &b);
		ltc681x_unpack_config_a(&a, &back);
		ltc681x_unpack_config_b(&b, &back);
		KUNIT_ASSERT_EQ(test, memcmp(&config, &back, sizeof(config)), 0);
	}
}

static void mux_writes_are_packed_and_framed(struct kunit *test)
{
	struct isospi_data payloads[MOST_VECTOR_CHIPS], packed;
	const struct vector *vector = test->param_value;
	unsigned int chips = take_payloads(vector, payloads), chip;
	bool adg728 = strstr(vector->name, "ADG728");

	expect_write(test, ISOSPI_WRCOMM, payloads, chips);

	for (chip = 0; chip < chips && strstr(vector->name, "mux="); chip++) {
		struct bms_mux_write write = {
			.bus = BMS_MUX_I2C,
			.address = (adg728 ? 0x4c : 0x48) +
				   vector_field(vector, "mux=", 10, chip, 0),
		};

		if (!strstr(vector->name, "ch=off")) {
			unsigned int channel = vector_field(vector, "ch=", 10, chip, 0);

			write.value = adg728 ? BIT(channel) : 8 + channel;
		}

		/* The third slot sends nothing, and the sources differ on how to say that. */
		isospi_pack_comm(ISOSPI_ICOM_DATA_FCOM, &write, false, &packed);
		KUNIT_EXPECT_EQ(test, memcmp(&packed, &payloads[chip], adg728 ? 6 : 4), 0);
	}
}

static enum isospi_comm_result judge(const struct bms_mux_write *write, const char *reply)
{
	struct isospi_data comm;

	vector_bytes(&reply, comm.bytes);

	return isospi_check_comm(ISOSPI_ICOM_DATA_FCOM, write, &comm);
}

static void mux_replies_are_judged_by_every_byte(struct kunit *test)
{
	struct bms_mux_write i2c = { .bus = BMS_MUX_I2C, .address = 0x50, .value = 0x01 };
	struct bms_mux_write spi = { .bus = BMS_MUX_SPI, .value = 0x55 };

	/* The data sheet's I2C example goes on for a third byte, so it has no stop here. */
	KUNIT_EXPECT_EQ(test, judge(&i2c, comm_reply_vectors[0].expected), ISOSPI_COMM_FAILED);
	KUNIT_EXPECT_EQ(test, judge(&i2c, "6A0770117FFF"), ISOSPI_COMM_DONE);
	KUNIT_EXPECT_EQ(test, judge(&i2c, "6A0F70197FFF"), ISOSPI_COMM_NO_DEVICE);
	/* The address is acknowledged but not the data; another byte; STCOMM was lost. */
	KUNIT_EXPECT_EQ(test, judge(&i2c, "6A0770197FFF"), ISOSPI_COMM_FAILED);
	KUNIT_EXPECT_EQ(test, judge(&i2c, "6A0770217FFF"), ISOSPI_COMM_FAILED);
	KUNIT_EXPECT_EQ(test, judge(&i2c, comm_reply_vectors[0].input), ISOSPI_COMM_FAILED);

	KUNIT_EXPECT_EQ(test, judge(&spi, comm_reply_vectors[1].expected), ISOSPI_COMM_DONE);
	KUNIT_EXPECT_EQ(test, judge(&spi, comm_reply_vectors[1].input), ISOSPI_COMM_FAILED);
	KUNIT_EXPECT_EQ(test, judge(&spi, "FFFFFFFFFFFF"), ISOSPI_COMM_FAILED);
}

static void replies_are_read_nearest_chip_first(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	u8 frame[ISOSPI_FRAME_BYTES(MOST_VECTOR_CHIPS)];
	const char *input = vector->input;
	unsigned int chips, chip, len = 0;
	struct isospi_data data;
	char text[80];

	chips = vector_bytes(&input, frame + ISOSPI_COMMAND_BYTES) / ISOSPI_BLOCK_BYTES;
	for (chip = 0; chip < chips; chip++) {
		if (isospi_get_block(frame, ISOSPI_PEC15, chip, &data))
			len += sprintf(text + len, " PEC_ERROR");
		else
			len += sprintf(text + len, " %u,%u,%u", isospi_word(&data, 0),
				       isospi_word(&data, 1), isospi_word(&data, 2));
	}

	KUNIT_EXPECT_STREQ(test, text + 1, vector->expected);
}

static long microvolts(const struct bms_scale *scale, long code)
{
	return (code + scale->offset) * scale->numerator * 1000 / scale->denominator;
}

static void codes_are_scaled(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	long number = vector_field(vector, "part=", 10, 0, 6813);
	const struct ltc681x_part *part = number == 6811 ? &ltc6811_1_part :
					  number == 1818 ? &adbms1818_part : &ltc6813_1_part;
	long expected = vector_number(vector->expected, 10);
	u16 code = vector_number(vector->input, 16);

	if (is_named(vector, "itmp_mC"))
		KUNIT_EXPECT_LE(test, abs(ltc681x_die_millicelsius(part, code) - expected), 1);
	else if (is_named(vector, "sc_uV"))
		KUNIT_EXPECT_EQ(test, microvolts(&part->info.extras[LTC681X_EXTRA_SUM].scale, code),
				expected);
	else if (is_named(vector, "vuv_uV"))
		KUNIT_EXPECT_EQ(test, ltc681x_vuv(expected), code);
	else if (is_named(vector, "vov_uV"))
		/* The same step, without the offset of one */
		KUNIT_EXPECT_EQ(test, ltc681x_vuv(expected) + 1, code);
	else if (is_named(vector, "cell_uV"))
		KUNIT_EXPECT_EQ(test, microvolts(&part->info.cell_scale, code), expected);
	else
		KUNIT_EXPECT_EQ(test, code * LTC681X_UV_PER_CODE, expected);
}

static void self_test_patterns_follow_the_mode(struct kunit *test)
{
	const struct vector *vector = test->param_value;

	KUNIT_EXPECT_EQ(test, build_command(vector), vector_number(vector->input, 16));
	KUNIT_EXPECT_EQ(test, ltc681x_test_pattern(mode_hz(vector),
						   vector_field(vector, " ST=", 10, 0, 0)),
			vector_number(vector->expected, 16));
}

static void every_mode_has_its_own_md_and_adcopt(struct kunit *test)
{
	unsigned int adcopt, md;

	for (adcopt = 0; adcopt < 2; adcopt++) {
		for (md = 0; md < 4; md++) {
			struct ltc681x_conversion conversion;

			conversion = ltc681x_conversion(&ltc6811_1_part, LTC681X_CELLS,
							LTC681X_ADCV, modes_hz[adcopt][md], 0);
			KUNIT_EXPECT_EQ(test, conversion.command, 0x260 | md << 7);
			KUNIT_EXPECT_EQ(test, conversion.adcopt, adcopt);
		}
	}
}

static void the_discharge_timer_is_never_longer_than_asked(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, ltc681x_dcto(-5), 0);
	KUNIT_EXPECT_EQ(test, ltc681x_dcto(29), 0);
	KUNIT_EXPECT_EQ(test, ltc681x_dcto(30), 1);
	KUNIT_EXPECT_EQ(test, ltc681x_dcto(599), 6);
	KUNIT_EXPECT_EQ(test, ltc681x_dcto(4500), 13);
	KUNIT_EXPECT_EQ(test, ltc681x_dcto(86400), 15);
}

static struct kunit_case ltc681x_registers_cases[] = {
	KUNIT_CASE_PARAM(commands_are_built_and_framed, command_gen_params),
	KUNIT_CASE_PARAM(configuration_is_packed_and_framed, config_gen_params),
	KUNIT_CASE(configuration_survives_a_round_trip),
	KUNIT_CASE_PARAM(mux_writes_are_packed_and_framed, comm_gen_params),
	KUNIT_CASE(mux_replies_are_judged_by_every_byte),
	KUNIT_CASE_PARAM(replies_are_read_nearest_chip_first, read_gen_params),
	KUNIT_CASE_PARAM(codes_are_scaled, scale_gen_params),
	KUNIT_CASE_PARAM(self_test_patterns_follow_the_mode, pattern_gen_params),
	KUNIT_CASE(every_mode_has_its_own_md_and_adcopt),
	KUNIT_CASE(the_discharge_timer_is_never_longer_than_asked),
	{ }
};

static struct kunit_suite ltc681x_registers_suite = {
	.name = "ltc681x-registers",
	.test_cases = ltc681x_registers_cases,
};

kunit_test_suite(ltc681x_registers_suite);

MODULE_DESCRIPTION("Tests of the LTC681x driver's registers and scan plans");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
