// SPDX-License-Identifier: GPL-2.0-only
/* Records, the memory map and the refusals */

#include <kselftest_harness.h>

#include "settings/check.h"
#include "settings/map.h"

#define DIRECT		BQ769X2_RECORD_DIRECT
#define SUBCOMMAND	BQ769X2_RECORD_SUBCOMMAND
#define RAM		BQ769X2_RECORD_RAM
#define SEAL		BQ769X2_ALLOW_SEAL
#define BUS		BQ769X2_ALLOW_BUS_CHANGE

static struct bq769x2_settings set;
static struct bq769x2_finding last;
static unsigned int findings;

static void note(void *context, const struct bq769x2_finding *finding)
{
	last = *finding;
	findings++;
}

static struct bq769x2_checker checker = { .inputs = 0xffff, .report = note };

static int check(u8 type, u8 size, u16 address, u32 value, u32 allow)
{
	set.count = 0;
	set.allow = allow;
	findings = 0;
	last = (struct bq769x2_finding){};
	bq769x2_settings_add(&set, &(struct bq769x2_record){ type, size, address, value });
	return bq769x2_check_settings(&checker, &set);
}

/* From the tests and the converter of github.com/RIT-EVT/BMS. */
TEST(records_match_evt)
{
	static const struct {
		const char *bytes;
		struct bq769x2_record record;
	} known[] = {
		{ "\x12\x22\x11\x78\x56\x34\x12", { RAM, 4, 0x1122, 305419896 } },
		{ "\x04\x01\x00\xaa\x00\x00\x00", { DIRECT, 1, 0x1, 170 } },
		{ "\x12\x02\x01\x08\x07\x06\x05", { RAM, 4, 0x102, 84281096 } },
		{ "\x01\x22\x00\x00\x00\x00\x00", { SUBCOMMAND, 0, 0x22, 0 } },
		{ "\x09\x83\x00\x05\x00\x00\x00", { SUBCOMMAND, 2, 0x83, 5 } },
		{ "\x08\x66\x00\x82\xf0\x00\x00", { DIRECT, 2, 0x66, 61570 } },
		{ "\x06\x61\x92\x8c\x00\x00\x00", { RAM, 1, 0x9261, 140 } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		struct bq769x2_record record;

		ASSERT_EQ(0, bq769x2_settings_parse(&set, (const u8 *)known[i].bytes, 7));
		record = bq769x2_settings_get(&set, 0);
		EXPECT_EQ(0, memcmp(&record, &known[i].record, sizeof(record)));
		ASSERT_EQ(0, bq769x2_settings_add(&set, &known[i].record));
		EXPECT_EQ(0, memcmp(&set.bytes[7], known[i].bytes, 7));
	}
}

TEST(spare_bits_and_padding_are_ignored)
{
	ASSERT_EQ(0, bq769x2_settings_parse(&set, (const u8 *)"\xea\x88\x92\x38\xff\xff\xff", 7));
	EXPECT_EQ(RAM, bq769x2_settings_get(&set, 0).type);
	EXPECT_EQ(2, bq769x2_settings_get(&set, 0).size);
	EXPECT_EQ(0xff38, bq769x2_settings_get(&set, 0).value);
}

TEST(set_sizes)
{
	static const u8 bytes[585 * 7];

	EXPECT_EQ(-ENODATA, bq769x2_settings_parse(&set, bytes, 0));
	EXPECT_EQ(-EBADMSG, bq769x2_settings_parse(&set, bytes, 13));
	EXPECT_EQ(-E2BIG, bq769x2_settings_parse(&set, bytes, 585 * 7));
	EXPECT_EQ(0, bq769x2_settings_parse(&set, bytes, 584 * 7));
	EXPECT_EQ(-E2BIG, bq769x2_settings_add(&set, &(struct bq769x2_record){}));
}

TEST(entries_and_the_documented_holes_tile_the_memory)
{
	static const u16 holes[][2] = {
		{ 0x91b4, 0x91c5 }, { 0x91d8, 0x91df }, { 0x91fc, 0x91fd }, { 0x9212, 0x9213 },
		{ 0x922c, 0x922c }, { 0x922e, 0x9230 }, { 0x923b, 0x923b }, { 0x923e, 0x923e },
		{ 0x9246, 0x9247 }, { 0x9264, 0x9264 }, { 0x9268, 0x9268 }, { 0x926c, 0x926c },
		{ 0x9272, 0x9272 }, { 0x92b8, 0x92b9 }, { 0x9306, 0x9306 },
	};
	unsigned int address = BQ769X2_MEMORY_START, entries = 0, hole = 0;

	while (address < BQ769X2_MEMORY_START + BQ769X2_MEMORY_SIZE) {
		const struct bq769x2_field *field = bq769x2_field_at(address);

		if (field) {
			address += field->size;
			entries++;
		} else {
			ASSERT_EQ(holes[hole][0], address);
			address = holes[hole++][1] + 1;
		}
	}
	EXPECT_EQ(0x9345, address);
	EXPECT_EQ(272, entries);
}

TEST(verdicts)
{
	static const struct {
		struct bq769x2_record record;
		int error;
		u32 needs;
		const char *text;
	} cases[] = {
		{ { 3, 1, 0x9261, 0 }, -EINVAL, 0, "bad type" },
		{ { RAM, 5, 0x91a8, 0 }, -EINVAL, 0, "bad length" },
		{ { DIRECT, 0, 0x66, 0 }, -EINVAL, 0, "bad length" },
		{ { RAM, 2, 0x9255, 0x0100 }, -EINVAL, 0, "2 bytes where the chip takes 1" },
		{ { RAM, 1, 0x9260, 0 }, -EINVAL, 0, "no entry" },
		{ { RAM, 1, 0x00a1, 0 }, -EINVAL, 0, "no entry" },
		{ { SUBCOMMAND, 1, 0x9256, 1 }, -EINVAL, 0, "not a subcommand" },
		{ { SUBCOMMAND, 1, 0x0022, 0 }, -EINVAL, 0, "bad length" },
		{ { DIRECT, 1, 0x02, 8 }, -EINVAL, 0, "not a writable" },
		{ { DIRECT, 2, 0x013e, 0 }, -EPERM, 0, "any subcommand" },
		{ { DIRECT, 2, 0x67, 0 }, -EINVAL, 0, "bad length" },
		{ { DIRECT, 2, 0x00, 0xa1 }, -EPERM, 0, "any subcommand" },
		{ { DIRECT, 4, 0x3c, 0xa10000 }, -EPERM, 0, "any subcommand" },
		{ { SUBCOMMAND, 0, 0x00a1, 0 }, -EPERM, 0, "OTP" },
		{ { SUBCOMMAND, 4, 0x0070, 1 }, -EPERM, 0, "OTP" },
		{ { RAM, 2, 0x925f, 0x22 }, -EPERM, 0, "OTP" },
		{ { RAM, 2, 0x9343, 0xc0 }, -EPERM, 0, "OTP" },
		{ { SUBCOMMAND, 0, 0x001d, 0 }, -EPERM, 0, "fuse" },
		{ { SUBCOMMAND, 0, 0x2857, 0 }, -EPERM, 0, "fuse" },
		{ { SUBCOMMAND, 0, 0x29a3, 0 }, -EPERM, 0, "fuse" },
		{ { RAM, 2, 0x925f, 0x12 }, -EPERM, 0, "fuse" },
		{ { SUBCOMMAND, 0, 0x0012, 0 }, -EPERM, 0, "reset" },
		{ { SUBCOMMAND, 0, 0x0020, 0 }, -EPERM, 0, "protections" },
		{ { SUBCOMMAND, 0, 0x0030, 0 }, -EPERM, SEAL, "seals" },
		{ { RAM, 1, 0x9256, 1 }, -EPERM, SEAL, "seals" },
		{ { RAM, 1, 0x9256, 2 }, -EPERM, SEAL, "seals" },
		{ { RAM, 2, 0x9257, 0x1234 }, -EPERM, SEAL, "keys" },
		{ { RAM, 2, 0x9259, 0x1234 }, -EPERM, SEAL, "keys" },
		{ { RAM, 2, 0x925b, 0x1234 }, -EPERM, SEAL, "keys" },
		{ { RAM, 2, 0x925d, 0x1234 }, -EPERM, SEAL, "keys" },
		{ { RAM, 1, 0x9239, 0x12 }, -EPERM, BUS, "bus" },
		{ { RAM, 1, 0x923a, 0x12 }, -EPERM, BUS, "bus" },
		{ { RAM, 1, 0x923c, 0x60 }, -EPERM, BUS, "bus" },
		{ { SUBCOMMAND, 0, 0x29bc, 0 }, -EPERM, BUS, "bus" },
		{ { SUBCOMMAND, 0, 0x29e7, 0 }, -EPERM, BUS, "bus" },
		{ { SUBCOMMAND, 0, 0x7c35, 0 }, -EPERM, BUS, "bus" },
		{ { SUBCOMMAND, 0, 0x7c40, 0 }, -EPERM, BUS, "bus" },
		{ { RAM, 1, 0x9278, 111 }, 0, 0, "COV:Threshold): 111 is out of range (20 to" },
		{ { RAM, 1, 0x929a, 0xd7 }, 0, 0, "-41 is out of range" },
		{ { RAM, 4, 0x91ac, 0x3dcf4f0e }, 0, 0, "under the minimum" },
		{ { RAM, 4, 0x91a8, 0xc0ef41f2 }, 0, 0, "under the minimum" },
		{ { RAM, 4, 0x91a8, 0x7fc00000 }, 0, 0, "over the maximum" },
		{ { RAM, 1, 0x923c, 0x14 }, 0, 0, "reserved bits 0x14" },
		{ { SUBCOMMAND, 2, 0x0083, 5 }, 0, 0, "balances" },
		{ { RAM, 1, 0x929a, 0xd8 }, 0, 0, NULL },
		{ { RAM, 4, 0x91a8, 0x40ef41f2 }, 0, 0, NULL },
		{ { RAM, 2, 0x9257, 0x0414 }, 0, 0, NULL },
		{ { RAM, 1, 0x923a, 0x10 }, 0, 0, NULL },
		{ { RAM, 1, 0x9300, 0x0a }, 0, 0, NULL },
		{ { SUBCOMMAND, 0, 0x0022, 0 }, 0, 0, NULL },
		{ { DIRECT, 2, 0x66, 0xf082 }, 0, 0, NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct bq769x2_record *r = &cases[i].record;
		u32 needs = cases[i].needs;

		/* Every opt-in but the right one changes nothing. */
		ASSERT_EQ(cases[i].error, check(r->type, r->size, r->address, r->value, ~needs))
			TH_LOG("case %zu: %s", i, last.text);
		ASSERT_EQ(!!cases[i].text, findings);
		ASSERT_EQ(needs, last.needs);
		ASSERT_NE(NULL, strstr(last.text, cases[i].text ?: ""))
			TH_LOG("case %zu: %s", i, last.text);
		if (needs)
			ASSERT_EQ(0, check(r->type, r->size, r->address, r->value, needs));
	}
}

TEST(no_direct_write_gets_past_the_alarm_registers)
{
	for (unsigned int address = 0; address <= 0xffff; address++) {
		for (unsigned int size = 1; size <= 4; size++) {
			u8 reg = address;
			bool writable = (size <= 2 && (reg == 0x62 || reg == 0x66)) ||
					(size == 1 && (reg == 0x63 || reg == 0x67));

			ASSERT_EQ(writable, !check(DIRECT, size, address, 0, ~0));
		}
	}
}

TEST(the_bq76942_has_ten_cells)
{
	checker.inputs = 0x3ff;
	EXPECT_EQ(0, check(RAM, 2, 0x9192, 0, 0));
	EXPECT_EQ(-EINVAL, check(RAM, 2, 0x9194, 0, 0));
	EXPECT_EQ(0, check(RAM, 2, 0x9327, 0, 0));
	EXPECT_EQ(-EINVAL, check(RAM, 2, 0x9329, 0, 0));
	EXPECT_EQ(0, check(RAM, 2, 0x9304, 0x0607, 0));
	EXPECT_NE(NULL, strstr(last.text, "reserved bits 0x400"));
}

TEST(spi_keeps_its_pins_and_its_level)
{
	checker.spi = true;
	checker.miso_reg1 = true;
	EXPECT_EQ(-EPERM, check(RAM, 1, 0x9300, 0x0a, 0));
	EXPECT_EQ(-EPERM, check(RAM, 1, 0x92fa, 0x07, 0));
	EXPECT_EQ(-EPERM, check(RAM, 1, 0x923c, 0x20, 0));
	EXPECT_EQ(0, check(RAM, 1, 0x923c, 0x60, 0));
}

TEST(every_record_is_checked_and_named)
{
	check(RAM, 1, 0x9278, 80, 0);
	bq769x2_settings_add(&set, &(struct bq769x2_record){ SUBCOMMAND, 0, 0xa1, 0 });
	bq769x2_settings_add(&set, &(struct bq769x2_record){ RAM, 1, 0x9278, 81 });
	bq769x2_settings_add(&set, &(struct bq769x2_record){ RAM, 1, 0x9264, 0 });
	EXPECT_EQ(-EPERM, bq769x2_check_settings(&checker, &set));
	EXPECT_EQ(3, findings);
	EXPECT_STREQ("record 4 (RAM 0x9264): no entry of the data memory starts at this address",
		     last.text);
	EXPECT_EQ(2, bq769x2_settings_find(&set, 0x9278));
}

TEST_HARNESS_MAIN
