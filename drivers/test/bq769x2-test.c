// SPDX-License-Identifier: GPL-2.0-only
/* Frames and checksums of the BQ769x2. The records' known answers are with the tools' tests. */

#include <linux/module.h>

#include "../bq769x2/packet.h"
#include "../core/compat.h"
#include "../crc/bms-crc.h"
#include "bq769x2-vectors.h"

#define ADDRESS	0x08

KUNIT_ARRAY_PARAM(crc, crc_vectors, vector_name);
KUNIT_ARRAY_PARAM(checksum, checksum_vectors, vector_name);
KUNIT_ARRAY_PARAM(write, write_vectors, vector_name);
KUNIT_ARRAY_PARAM(read, read_vectors, vector_name);
KUNIT_ARRAY_PARAM(store, store_vectors, vector_name);
KUNIT_ARRAY_PARAM(frame, frame_vectors, vector_name);

static size_t get_input(struct kunit *test, u8 *bytes)
{
	const char *text = ((const struct vector *)test->param_value)->input;

	return vector_bytes(&text, bytes);
}

static const char *expected(struct kunit *test)
{
	return ((const struct vector *)test->param_value)->expected;
}

static void crc_gives_known_answers(struct kunit *test)
{
	u8 data[16];
	size_t len = get_input(test, data);

	KUNIT_EXPECT_EQ(test, bms_crc8_smbus(0, data, len), vector_number(expected(test), 16));
}

static void checksums_are_made_and_checked(struct kunit *test)
{
	u8 input[2 + BQ769X2_WINDOW_BYTES] = { }, *window = input + 2;
	size_t len = get_input(test, input) - 2;
	u16 address = get_unaligned_le16(input);

	put_unaligned_le16(bq769x2_window_trailer(address, window, len),
			   window + BQ769X2_BUFFER_BYTES);
	vector_expect_bytes(test, expected(test), window + BQ769X2_BUFFER_BYTES, 2);
	KUNIT_EXPECT_EQ(test, bq769x2_window_check(address, window), len);
	KUNIT_EXPECT_EQ(test, bq769x2_window_check(address + 1, window), -EBADMSG);
	window[len - 1] ^= 1;
	KUNIT_EXPECT_EQ(test, bq769x2_window_check(address, window), -EBADMSG);
	window[BQ769X2_BUFFER_BYTES + 1] = 0xff;
	KUNIT_EXPECT_EQ(test, bq769x2_window_check(address, window), -EBADMSG);
}

static void expect_write(struct kunit *test, const char **text, bool crc, u8 reg, const u8 *data,
			 size_t len)
{
	u8 wire[16] = { ADDRESS << 1 }, known[16];

	len = 1 + bq769x2_i2c_pack(wire + 1, ADDRESS, crc, reg, data, len);
	KUNIT_EXPECT_EQ(test, vector_bytes(text, known), len);
	KUNIT_EXPECT_EQ(test, memcmp(wire, known, len), 0);
}

static void i2c_writes_give_known_answers(struct kunit *test)
{
	const char *text = expected(test);
	u8 input[8];
	size_t len = get_input(test, input);

	expect_write(test, &text, true, input[0], input + 1, len - 1);
}

static void stores_give_known_answers(struct kunit *test)
{
	bool crc = strstr(((const struct vector *)test->param_value)->name, "crc");
	const char *text = expected(test);
	u8 input[8], trailer[2];
	size_t len = get_input(test, input);

	put_unaligned_le16(bq769x2_window_trailer(get_unaligned_le16(input), input + 2, len - 2),
			   trailer);
	expect_write(test, &text, crc, BQ769X2_SUBCOMMAND, input, len);
	expect_write(test, &text, crc, BQ769X2_CHECKSUM, trailer, sizeof(trailer));
}

static void i2c_reads_pass_and_no_flipped_bit_does(struct kunit *test)
{
	const char *text = expected(test);
	u8 input[8], wire[16], data[8];
	size_t len = get_input(test, input) - 1, bit;

	vector_bytes(&text, wire);
	KUNIT_EXPECT_EQ(test, bq769x2_i2c_unpack(wire, ADDRESS, true, input[0], data, len), 0);
	KUNIT_EXPECT_EQ(test, memcmp(data, input + 1, len), 0);

	for (bit = 0; bit < 2 * len * BITS_PER_BYTE; bit++) {
		wire[bit / 8] ^= BIT(bit % 8);
		KUNIT_EXPECT_EQ(test, bq769x2_i2c_unpack(wire, ADDRESS, true, input[0], data, len),
				-EBADMSG);
		wire[bit / 8] ^= BIT(bit % 8);
	}
}

static void spi_frames_give_known_answers(struct kunit *test)
{
	u8 input[2], frame[3];

	get_input(test, input);
	bq769x2_spi_pack(frame, input[0], input[1]);
	vector_expect_bytes(test, expected(test), frame, sizeof(frame));
	KUNIT_EXPECT_EQ(test, bq769x2_spi_unpack(frame, true, input[0]), input[1]);
	KUNIT_EXPECT_EQ(test, bq769x2_spi_unpack(frame, true, input[0] ^ 1), -EBADMSG);
	frame[1] ^= 0x10;
	KUNIT_EXPECT_EQ(test, bq769x2_spi_unpack(frame, true, input[0]), -EBADMSG);
}

static void a_chip_that_is_not_ready_is_told_from_a_damaged_frame(struct kunit *test)
{
	static const u8 not_ready[] = { 0xff, 0xff, 0x00 }, no_clock[] = { 0xff, 0xff, 0xff };
	static const u8 bad_crc[] = { 0xff, 0xff, 0xaa };

	KUNIT_EXPECT_EQ(test, bq769x2_spi_unpack(not_ready, true, 0x14), -EBUSY);
	KUNIT_EXPECT_EQ(test, bq769x2_spi_unpack(no_clock, true, 0x14), -EBUSY);
	KUNIT_EXPECT_EQ(test, bq769x2_spi_unpack(bad_crc, true, 0x14), -EBADMSG);
	KUNIT_EXPECT_EQ(test, bq769x2_spi_unpack(bad_crc, false, 0x14), -EBUSY);
}

static void gains_are_read_without_floating_point(struct kunit *test)
{
	/* TI's defaults, and the gains for 300 microohms */
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x40ef41f2, 100000), 747679);
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x4a081c6a, 1), 2230042);
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x41c9d2f2, 1000), 25228);
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x4ae5a180, 1), 7524544);
	/* 2^31, 2^32, -1, 0 and infinity */
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x4f000000, 1), 0x80000000);
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x4f800000, 1), 0);
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0xbf800000, 1000), 0);
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x00000000, 1000000), 0);
	KUNIT_EXPECT_EQ(test, bq769x2_float_to_fixed(0x7f800000, 1), 0);
}

static void charge_has_its_whole_units_first(struct kunit *test)
{
	/* Read from a chip just after RESET_PASSQ (TI's forum, thread 970294) */
	static const u8 half[] = { 0x00, 0x00, 0x00, 0x00, 0xff, 0xff, 0xff, 0x7f };
	static const u8 negative[] = { 0xfe, 0xff, 0xff, 0xff, 0x00, 0x00, 0x00, 0x40 };
	static const u8 most[] = { 0xff, 0xff, 0xff, 0x7f, 0x00, 0x00, 0x00, 0x00 };

	KUNIT_EXPECT_EQ(test, bq769x2_charge_uah(half, 1000), 500);
	KUNIT_EXPECT_EQ(test, bq769x2_charge_uah(negative, 100), -175);
	KUNIT_EXPECT_EQ(test, bq769x2_charge_uah(most, 100000), 214748364700000LL);
}

static struct kunit_case bq769x2_cases[] = {
	KUNIT_CASE_PARAM(crc_gives_known_answers, crc_gen_params),
	KUNIT_CASE_PARAM(checksums_are_made_and_checked, checksum_gen_params),
	KUNIT_CASE_PARAM(i2c_writes_give_known_answers, write_gen_params),
	KUNIT_CASE_PARAM(stores_give_known_answers, store_gen_params),
	KUNIT_CASE_PARAM(i2c_reads_pass_and_no_flipped_bit_does, read_gen_params),
	KUNIT_CASE_PARAM(spi_frames_give_known_answers, frame_gen_params),
	KUNIT_CASE(a_chip_that_is_not_ready_is_told_from_a_damaged_frame),
	KUNIT_CASE(gains_are_read_without_floating_point),
	KUNIT_CASE(charge_has_its_whole_units_first),
	{ }
};

static struct kunit_suite bq769x2_suite = {
	.name = "bq769x2",
	.test_cases = bq769x2_cases,
};

kunit_test_suite(bq769x2_suite);

MODULE_DESCRIPTION("KUnit tests for the BQ769x2's frames");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
