// SPDX-License-Identifier: GPL-2.0-only
/* Messages and units of the MAX1785x */

#include <linux/bitfield.h>
#include <linux/module.h>

#include "../core/compat.h"
#include "../crc/bms-crc.h"
#include "../max1785x/packet.h"
#include "../max1785x/registers.h"
#include "max1785x-vectors.h"

KUNIT_ARRAY_PARAM(pec, pec_vectors, vector_name);
KUNIT_ARRAY_PARAM(request, request_vectors, vector_name);
KUNIT_ARRAY_PARAM(reply, reply_vectors, vector_name);
KUNIT_ARRAY_PARAM(readall, readall_vectors, vector_name);
KUNIT_ARRAY_PARAM(scale, scale_vectors, vector_name);

static size_t get_bytes(const char *text, u8 *bytes)
{
	return vector_bytes(&text, bytes);
}

static void pec_gives_known_answers(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	u8 data[16];
	size_t len = get_bytes(vector->input, data);

	KUNIT_EXPECT_EQ(test, bms_crc8_uart(data, len), vector_number(vector->expected, 16));
}

static struct max1785x_packet parse_request(const struct vector *vector, const u8 *bytes, u8 alive)
{
	struct max1785x_packet packet = {
		.command = bytes[0] & 7,
		.address = bytes[0] >> 3,
		.reg = bytes[1],
		.count = vector_field(vector, "_n", 10, 0, 0),
		.alive = alive,
		.value = get_unaligned_le16(bytes + 2),
	};

	if (packet.command == MAX1785X_READBLOCK) {
		packet.count = bytes[0] >> 3;
		packet.address = bytes[1];
		packet.reg = bytes[2];
	} else if (packet.command < MAX1785X_WRITEALL || bytes[0] == MAX1785X_HELLOALL) {
		packet.command = bytes[0];
	}

	return packet;
}

/* The driver always sends an alive counter, so rows without one are a byte shorter. */
static void requests_give_known_answers(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	bool has_pec = !strstr(vector->name, "nopec"), has_alive = strstr(vector->name, "alive");
	u8 input[8] = { }, queue[1 + MAX1785X_REQUEST_BYTES];
	size_t len = get_bytes(vector->input, input);
	struct vector named = { .name = has_pec ? vector->name : "" };
	struct max1785x_packet packet = parse_request(&named, input, input[len - 1]);

	queue[0] = max1785x_packet_len(&packet) - (has_pec && !has_alive);
	len = 1 + max1785x_packet_build(&packet, queue + 1) - (has_pec && !has_alive);
	vector_expect_bytes(test, vector->expected, queue, len);
}

static void replies_pass_and_no_flipped_bit_does(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	u8 queue[8] = { }, reply[16];
	size_t len = get_bytes(vector->input, queue), bit;
	struct max1785x_packet packet = parse_request(vector, queue + 1, queue[len - 1]);
	bool is_hello = packet.command == MAX1785X_HELLOALL;

	len = get_bytes(vector->expected, reply);
	KUNIT_EXPECT_EQ(test, max1785x_packet_len(&packet), len);
	KUNIT_EXPECT_EQ(test, max1785x_packet_check(&packet, reply), is_hello ? 2 : 0);

	for (bit = 0; bit < (len - is_hello) * BITS_PER_BYTE; bit++) {
		reply[bit / 8] ^= BIT(bit % 8);
		KUNIT_EXPECT_LT_MSG(test, max1785x_packet_check(&packet, reply), 0, "bit %zu", bit);
		reply[bit / 8] ^= BIT(bit % 8);
	}
}

static long millivolts(u16 word, unsigned int full_scale_mv)
{
	return DIV_ROUND_CLOSEST(FIELD_GET(MAX1785X_CODE, word) * full_scale_mv, MAX1785X_CODES);
}

static void readall_lists_the_farthest_first(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	struct max1785x_packet packet = { .command = MAX1785X_READALL };
	const char *expected = vector->expected;
	u8 reply[MAX1785X_LONGEST_MESSAGE];
	unsigned int device;
	size_t len;

	if (!strcmp(vector->name, "readall_words")) {
		packet.count = get_bytes(vector->input, reply + 2) / 2;
		while ((expected = strstr(expected, "dev"))) {
			device = vector_number(expected + 3, 10);
			expected = strchr(expected, '=') + 1;
			KUNIT_EXPECT_EQ(test, max1785x_packet_word(&packet, reply, device),
					vector_number(expected, 16));
		}
		return;
	}

	len = get_bytes(vector->input, reply);
	packet.reg = reply[1];
	packet.count = (len - 4) / 2;
	reply[len] = packet.count;
	KUNIT_EXPECT_EQ(test, max1785x_packet_check(&packet, reply), reply[len - 2]);

	for (device = 0; device < packet.count; device++) {
		u16 word = max1785x_packet_word(&packet, reply, device);
		long mv = millivolts(word, MAX1785X_CELL_MV);

		KUNIT_EXPECT_LE(test, abs(mv - vector_number(expected, 10)), 1);
		expected = strchrnul(expected, ',') + 1;
	}
}

static void results_have_their_units(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	u16 word = vector_number(vector->input, 16);

	if (!strcmp(vector->name, "version"))
		KUNIT_EXPECT_EQ(test, FIELD_GET(MAX1785X_MODEL, word),
				vector_number(vector->expected + strlen("model="), 16));
	else
		KUNIT_EXPECT_EQ(test, millivolts(word, vector->name[0] == 'c' ? MAX1785X_CELL_MV :
										 MAX1785X_BLOCK_MV),
				vector_number(vector->expected, 10));
}

static int check_read(u8 command, u8 reg, u8 data_check, u8 alive)
{
	struct max1785x_packet packet = { MAX1785X_READALL, .reg = 0x47, .count = 2, .alive = 255 };
	u8 reply[] = { command, reg, 0x90, 0xbc, 0xf8, 0xb9, data_check, 0, alive };

	reply[7] = bms_crc8_uart(reply, 7);

	return max1785x_packet_check(&packet, reply);
}

static void a_good_pec_is_not_enough(struct kunit *test)
{
	struct max1785x_packet unanswered = { MAX1785X_READDEVICE, .address = 5, .alive = 9 };
	u8 reply[] = { 0, 0, 0, 0, 0, 0, 0 };

	KUNIT_EXPECT_EQ(test, check_read(3, 0x47, 0x20, 1), MAX1785X_CHECK_STATUS);
	KUNIT_EXPECT_EQ(test, check_read(3, 0x47, 0x80, 1), -ECOMM);
	KUNIT_EXPECT_EQ(test, check_read(3, 0x48, 0, 1), -EPROTO);
	KUNIT_EXPECT_EQ(test, check_read(5, 0x47, 0, 1), -EPROTO);
	KUNIT_EXPECT_EQ(test, check_read(3, 0x47, 0, 0), -ENXIO);
	KUNIT_EXPECT_EQ(test, check_read(3, 0x47, 0, 190), -EPROTO);

	KUNIT_EXPECT_EQ(test, max1785x_packet_check(&unanswered, reply), -ENODATA);
	max1785x_packet_build(&unanswered, reply);
	reply[5] = 0xc2;
	reply[6] = 0xd3;
	KUNIT_EXPECT_EQ(test, max1785x_packet_check(&unanswered, reply), -ENXIO);
}

static struct kunit_case max1785x_cases[] = {
	KUNIT_CASE_PARAM(pec_gives_known_answers, pec_gen_params),
	KUNIT_CASE_PARAM(requests_give_known_answers, request_gen_params),
	KUNIT_CASE_PARAM(replies_pass_and_no_flipped_bit_does, reply_gen_params),
	KUNIT_CASE_PARAM(readall_lists_the_farthest_first, readall_gen_params),
	KUNIT_CASE_PARAM(results_have_their_units, scale_gen_params),
	KUNIT_CASE(a_good_pec_is_not_enough),
	{ }
};

static struct kunit_suite max1785x_suite = {
	.name = "max1785x",
	.test_cases = max1785x_cases,
};

kunit_test_suite(max1785x_suite);

MODULE_DESCRIPTION("KUnit tests for the MAX1785x's messages");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
