// SPDX-License-Identifier: GPL-2.0-only
/* The CRCs, isoSPI frames with either of them, and the fit of a host's costs */

#include <linux/module.h>
#include <linux/prandom.h>

#include "../crc/bms-crc.h"
#include "../isospi/isospi.h"
#include "crc-vectors.h"

#define SEED	0x6813

KUNIT_ARRAY_PARAM(pec15, pec15_vectors, vector_name);
KUNIT_ARRAY_PARAM(pec10, pec10_vectors, vector_name);

static const enum isospi_pec pecs[] = { ISOSPI_PEC15, ISOSPI_PEC10 };

static void pec_name(const enum isospi_pec *pec, char *description)
{
	strscpy(description, *pec == ISOSPI_PEC15 ? "PEC15" : "PEC10", KUNIT_PARAM_DESC_SIZE);
}

KUNIT_ARRAY_PARAM(pec, pecs, pec_name);

static void crc15_gives_known_answers(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	const char *input = vector->input;
	u8 data[32];
	size_t len = vector_bytes(&input, data);

	KUNIT_EXPECT_EQ(test, bms_crc15(data, len) << 1, vector_number(vector->expected, 16));
}

static void crc10_gives_known_answers(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	const char *input = vector->input;
	u8 data[32], counter = 0;
	size_t len = vector_bytes(&input, data);

	vector_bytes(&input, &counter);
	KUNIT_EXPECT_EQ(test, bms_crc10(data, len, counter), vector_number(vector->expected, 16));
}

/* What is written for the farthest chip is what a read would take for the nearest. */
static void write_order_is_the_reverse_of_read_order(struct kunit *test)
{
	const enum isospi_pec *pec = test->param_value;
	struct isospi_data sent[BMS_MAX_CHIPS], got;
	u8 frame[ISOSPI_FRAME_BYTES(BMS_MAX_CHIPS)];
	struct rnd_state random;
	unsigned int chips, chip;

	prandom_seed_state(&random, SEED);
	for (chips = 1; chips <= BMS_MAX_CHIPS; chips++) {
		prandom_bytes_state(&random, sent, sizeof(sent));
		isospi_put_blocks(frame, *pec, sent, chips);

		for (chip = 0; chip < chips; chip++) {
			KUNIT_ASSERT_EQ(test, isospi_get_block(frame, *pec, chip, &got), 0);
			KUNIT_ASSERT_EQ(test, memcmp(&got, &sent[chips - 1 - chip], sizeof(got)),
					0);
		}
	}
}

static void flip(u8 *frame, unsigned int bit)
{
	frame[ISOSPI_COMMAND_BYTES + bit / 8] ^= BIT(bit % 8);
}

static void every_one_and_two_bit_error_is_caught(struct kunit *test)
{
	const enum isospi_pec *pec = test->param_value;
	unsigned int round, first, second, missed = 0;
	struct isospi_data sent, got = { };
	u8 frame[ISOSPI_FRAME_BYTES(1)];
	struct rnd_state random;

	prandom_seed_state(&random, SEED);
	for (round = 0; round < 16; round++) {
		prandom_bytes_state(&random, &sent, sizeof(sent));

		for (first = 0; first < 8 * ISOSPI_BLOCK_BYTES; first++) {
			for (second = first; second < 8 * ISOSPI_BLOCK_BYTES; second++) {
				isospi_put_blocks(frame, *pec, &sent, 1);
				flip(frame, first);
				if (second != first)
					flip(frame, second);
				missed += isospi_get_block(frame, *pec, 0, &got) != -EBADMSG;
			}
		}
	}

	KUNIT_EXPECT_EQ(test, missed, 0);
	/* Nothing of a damaged block is handed over. */
	KUNIT_EXPECT_NULL(test, memchr_inv(&got, 0, sizeof(got)));
}

static void stuck_lines_are_no_data(struct kunit *test)
{
	const enum isospi_pec *pec = test->param_value;
	u8 frame[ISOSPI_FRAME_BYTES(1)];
	struct isospi_data got;

	memset(frame, 0xff, sizeof(frame));
	KUNIT_EXPECT_EQ(test, isospi_get_block(frame, *pec, 0, &got), -ENODATA);
	memset(frame, 0, sizeof(frame));
	KUNIT_EXPECT_EQ(test, isospi_get_block(frame, *pec, 0, &got), -EBADMSG);
}

/* The times of pulses of 1 and 52 bytes at 1 MHz, on a host with these costs */
static struct isospi_host fit(u32 message_ns, u32 frame_ns, u32 clock_percent)
{
	const struct isospi_host host = { message_ns, frame_ns, clock_percent };
	struct isospi_timing timings[ISOSPI_SHAPES];
	enum isospi_shape shape;

	for (shape = 0; shape < ISOSPI_SHAPES; shape++) {
		u32 frames = shape == ISOSPI_BURST ? ISOSPI_BURST_FRAMES : 1;
		u32 wire_ns = shape == ISOSPI_ONE_LONG ? 420000 : 12000;

		timings[shape].wire_ns = frames * wire_ns;
		timings[shape].took_ns = message_ns +
					 frames * (wire_ns + isospi_host_extra_ns(&host, wire_ns));
	}

	return isospi_fit_host(timings);
}

static void a_host_s_three_costs_are_told_apart(struct kunit *test)
{
	unsigned int costs;

	for (costs = 0; costs < 8; costs++) {
		u32 message_ns = costs & BIT(0) ? 900000 : 0;
		u32 frame_ns = costs & BIT(1) ? 2000000 : 0;
		u32 clock_percent = costs & BIT(2) ? 300 : 0;
		struct isospi_host host = fit(message_ns, frame_ns, clock_percent);

		KUNIT_EXPECT_EQ(test, host.message_ns, message_ns);
		KUNIT_EXPECT_EQ(test, host.frame_ns, frame_ns);
		KUNIT_EXPECT_EQ(test, host.clock_percent, clock_percent);
	}
}

static void jitter_is_no_cost(struct kunit *test)
{
	/* The one short frame was the unlucky one, so the other two seem to gain time. */
	static const struct isospi_timing timings[ISOSPI_SHAPES] = {
		[ISOSPI_ONE_SHORT] = { 12000, 200000 },
		[ISOSPI_ONE_LONG] = { 420000, 430000 },
		[ISOSPI_BURST] = { 36000, 40000 },
	};
	struct isospi_host host = isospi_fit_host(timings);

	KUNIT_EXPECT_NULL(test, memchr_inv(&host, 0, sizeof(host)));
	host = fit(50000, 28000, 12);
	KUNIT_EXPECT_NULL(test, memchr_inv(&host, 0, sizeof(host)));
}

static struct kunit_case isospi_cases[] = {
	KUNIT_CASE_PARAM(crc15_gives_known_answers, pec15_gen_params),
	KUNIT_CASE_PARAM(crc10_gives_known_answers, pec10_gen_params),
	KUNIT_CASE_PARAM(write_order_is_the_reverse_of_read_order, pec_gen_params),
	KUNIT_CASE_PARAM(every_one_and_two_bit_error_is_caught, pec_gen_params),
	KUNIT_CASE_PARAM(stuck_lines_are_no_data, pec_gen_params),
	KUNIT_CASE(a_host_s_three_costs_are_told_apart),
	KUNIT_CASE(jitter_is_no_cost),
	{ }
};

static struct kunit_suite isospi_suite = {
	.name = "isospi",
	.test_cases = isospi_cases,
};

kunit_test_suite(isospi_suite);

MODULE_DESCRIPTION("Tests of isoSPI frames, their CRCs and their timing");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
