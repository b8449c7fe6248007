// SPDX-License-Identifier: GPL-2.0-only
/* The EEPROM format, with the power cut after every byte written */

#include <kselftest_harness.h>

#include "fake-eeprom.h"
#include "settings/slot.h"

static struct fake_eeprom eeprom;
static struct bq769x2_settings first, second, third, found;
static struct bq769x2_origin origin;

static int load(void)
{
	return bq769x2_store_load(&eeprom.storage, &found, &origin);
}

static void start(unsigned int first_count)
{
	fake_eeprom_init(&eeprom, NULL);
	make_set(&first, first_count, 1);
	make_set(&second, 272, 2);
	make_set(&third, 45, 3);
	second.allow = BQ769X2_ALLOW_SEAL;
}

static struct bq769x2_slot_header *header(int slot)
{
	return (void *)&eeprom.bytes[slot * 2048];
}

/* Stores @new over the present contents, which hold @old, once for each possible cut. */
static void cut_everywhere(struct __test_metadata *_metadata, const struct bq769x2_settings *old,
			   const struct bq769x2_settings *new)
{
	int total = 32 + new->count * 7 + 32;
	struct fake_eeprom copy;

	ASSERT_TRUE(fake_eeprom_holds(&eeprom, old));
	for (int cut = 1; cut <= total; cut++) {
		/* All tears in and near the headers; between them, each in turn. */
		bool all_tears = cut <= 64 || cut > total - 64;

		for (int tear = 0; tear < NUM_TEARS; tear++) {
			if (!all_tears && tear != (cut + cut / 32) % NUM_TEARS)
				continue;

			fake_eeprom_init(&copy, eeprom.bytes);
			copy.bytes_until_cut = cut;
			copy.tear = tear;
			ASSERT_EQ(-ENXIO, fake_eeprom_store(&copy, new));
			ASSERT_TRUE(fake_eeprom_holds(&copy, old) ||
				    (cut > total - 32 && fake_eeprom_holds(&copy, new)))
				TH_LOG("cut after byte %d, tear %d", cut, tear);

			if (cut % 32 != 5)
				continue;
			copy.bytes_until_cut = -1;
			ASSERT_EQ(0, fake_eeprom_store(&copy, new));
			ASSERT_TRUE(fake_eeprom_holds(&copy, new));
		}
	}

	eeprom.bytes_until_cut = total + 1;
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, new));
	ASSERT_TRUE(fake_eeprom_holds(&eeprom, new));
	eeprom.bytes_until_cut = -1;
}

TEST(power_cut_in_a_blank_eeprom_and_in_each_slot)
{
	start(288);
	cut_everywhere(_metadata, NULL, &first);
	cut_everywhere(_metadata, &first, &second);
	cut_everywhere(_metadata, &second, &third);
}

TEST(power_cut_in_migration_and_while_the_evt_set_is_overwritten)
{
	start(292);
	fake_eeprom_write_evt(&eeprom, &first);
	cut_everywhere(_metadata, &first, &second);
	cut_everywhere(_metadata, &second, &third);
}

TEST(power_cut_while_a_damaged_slot_is_replaced)
{
	start(20);
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &first));
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &third));
	eeprom.bytes[40] ^= 1;

	/* It starts as the damaged set did: on the way, that set must not come back. */
	make_set(&second, 60, 3);
	cut_everywhere(_metadata, &first, &second);
}

TEST(a_flipped_bit_gives_the_older_set_and_never_a_mixture)
{
	start(9);
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &first));
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &third));
	ASSERT_EQ(0, load());
	ASSERT_FALSE(origin.fell_back);

	for (unsigned int bit = 0; bit < 8 * (32 + third.count * 7); bit++) {
		eeprom.bytes[bit / 8] ^= 1 << bit % 8;
		ASSERT_TRUE(fake_eeprom_holds(&eeprom, &first));
		ASSERT_EQ(0, load());
		ASSERT_EQ(bit >= 32, origin.fell_back);
		eeprom.bytes[bit / 8] ^= 1 << bit % 8;
	}

	eeprom.bytes[32] ^= 1;
	eeprom.bytes[2048 + 32] ^= 1;
	EXPECT_EQ(-EBADMSG, load());
	EXPECT_EQ(0, found.count);
}

TEST(evt_counts)
{
	start(584);
	EXPECT_EQ(-ENODATA, load());
	memset(eeprom.bytes, 0, 2);
	EXPECT_EQ(-ENODATA, load());

	fake_eeprom_write_evt(&eeprom, &first);
	EXPECT_TRUE(fake_eeprom_holds(&eeprom, &first));
	eeprom.bytes[0]++;
	EXPECT_EQ(-EBADMSG, load());
}

TEST(an_evt_set_that_fills_both_slots_is_left_alone)
{
	start(293);
	fake_eeprom_write_evt(&eeprom, &first);
	EXPECT_EQ(-EXFULL, fake_eeprom_store(&eeprom, &third));
	EXPECT_EQ(0, eeprom.page_writes);
}

TEST(empty_and_oversized_sets_write_nothing)
{
	start(289);
	EXPECT_EQ(-E2BIG, fake_eeprom_store(&eeprom, &first));
	first.count = 0;
	EXPECT_EQ(-ENODATA, fake_eeprom_store(&eeprom, &first));
	EXPECT_EQ(0, eeprom.page_writes);
}

TEST(write_protection_is_noticed)
{
	start(3);
	eeprom.write_protected = true;
	EXPECT_EQ(-EIO, fake_eeprom_store(&eeprom, &first));
}

TEST(a_failed_read_is_an_error_and_keeps_the_old_set)
{
	int failures = 0;

	start(9);
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &second));
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &first));
	for (int read = 0; read < 3; read++) {
		eeprom.reads_until_error = read;
		ASSERT_EQ(-ETIMEDOUT, load());
	}
	for (;; failures++) {
		eeprom.reads_until_error = failures;
		if (!fake_eeprom_store(&eeprom, &third))
			break;
		ASSERT_TRUE(fake_eeprom_holds(&eeprom, &first));
	}
	/* Two headers and the old set; then the erased header, ten pages and the new header. */
	EXPECT_EQ(3 + 12, failures);
}

TEST(the_sequence_number_wraps)
{
	start(3);
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &first));
	header(1)->sequence = 0xffffffff;
	header(1)->header_crc = bq769x2_slot_header_crc(header(1));
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &third));
	EXPECT_TRUE(fake_eeprom_holds(&eeprom, &third));
	ASSERT_EQ(0, load());
	EXPECT_EQ(0, origin.sequence);
}

TEST(a_new_set_outranks_the_kept_one_whatever_the_damaged_slot_says)
{
	start(3);
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &first));
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &third));
	header(0)->sequence = cpu_to_le32(0x80000001);
	header(0)->header_crc = bq769x2_slot_header_crc(header(0));
	eeprom.bytes[32] ^= 1;
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &second));
	EXPECT_TRUE(fake_eeprom_holds(&eeprom, &second));
}

TEST(a_later_format_is_neither_skipped_nor_overwritten)
{
	start(3);
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &first));
	ASSERT_EQ(0, fake_eeprom_store(&eeprom, &third));
	header(0)->version = cpu_to_le16(2);
	header(0)->header_crc = bq769x2_slot_header_crc(header(0));
	EXPECT_EQ(-EPROTONOSUPPORT, load());
	EXPECT_EQ(-EPROTONOSUPPORT, fake_eeprom_store(&eeprom, &second));
}

TEST(the_checksum_is_the_common_crc32)
{
	EXPECT_EQ(0xcbf43926, le32_to_cpu(bq769x2_slot_crc("123456789", 9)));
}

TEST_HARNESS_MAIN
