// SPDX-License-Identifier: GPL-2.0-only
/* The CANopen node, frame by frame */

#include <kselftest_harness.h>

#include "fake-node.h"
#include "message.h"

static struct fake_node fake;
static struct bq769x2_settings old, new;
static unsigned int slowest_reply_us;

static void start(void)
{
	message_stream = message_stream ?: fopen("/dev/null", "w");
	make_set(&old, 288, 1);
	fake_node_init(&fake, &old);
}

static const char *sent(void)
{
	static char text[24];
	int length = sprintf(text, "%03x#", fake.sent.can_id);

	for (int i = 0; i < fake.sent.can_dlc; i++)
		length += sprintf(text + length, "%02x", fake.sent.data[i]);
	return fake.sent.can_id ? text : "";
}

/* Frames are written as candump does. */
static const char *reply_to(const char *frame)
{
	size_t size = strlen(frame + 4) / 2;
	u8 data[8];

	for (size_t i = 0; i < size; i++)
		data[i] = strtoul((char[]){ frame[4 + 2 * i], frame[5 + 2 * i], 0 }, NULL, 16);
	fake_node_receive(&fake, strtoul(frame, NULL, 16), data, size);
	return sent();
}

/* Requests and replies, by turns. */
static void play(struct __test_metadata *_metadata, const char * const *frames)
{
	for (; *frames; frames += 2)
		ASSERT_STREQ(frames[1], reply_to(frames[0]));
}

#define PLAY(...) play(_metadata, (const char *[]){ __VA_ARGS__, NULL })

/* Returns the abort code, or 0. The time is that of a 24C32 on a 100 kHz bus. */
static u32 request(const u8 *frame)
{
	unsigned int us;

	fake.eeprom.page_writes = 0;
	fake.eeprom.bytes_read = 0;
	fake_node_receive(&fake, 0x605, frame, 8);
	us = fake.eeprom.page_writes * (5000 + 35 * 90) + fake.eeprom.bytes_read * 95;
	slowest_reply_us = MAX(slowest_reply_us, us);
	return fake.sent.data[0] == 0x80 ? sdo_value(fake.sent.data) : 0;
}

/* Sends @size bytes of the new set, @step at a time, and announces neither count nor size. */
static u32 download(size_t size, size_t step)
{
	u32 code = request((u8 [8]) { 0x20, 0x00, 0x21, 0x01 });
	u8 toggle = 0;

	for (size_t done = 0; !code && done < size; done += step, toggle ^= 0x10) {
		size_t length = MIN(step, size - done);
		u8 frame[8] = { toggle | (7 - length) << 1 };

		memcpy(frame + 1, new.bytes + done, length);
		code = request(frame);
	}
	return code ?: request((u8 [8]) { toggle | 0x0f });
}

/* Recorded from EVT's transfer tool with python-canopen. */
TEST(evt_transfer)
{
	start();
	PLAY("605#2b00210003000000", "585#6000210000000000",
	     "605#2100210115000000", "585#6000210100000000",
	     "605#000aa69100000000", "585#2000000000000000",
	     "605#1012a8912751ef40", "585#3000000000000000");
	EXPECT_TRUE(fake_eeprom_holds(&fake.eeprom, &old));
	PLAY("605#0112ac911025084a", "585#2000000000000000");

	bq769x2_settings_parse(&new, (const u8 *)"\x0a\xa6\x91\0\0\0\0\x12\xa8\x91\x27\x51\xef\x40"
			       "\x12\xac\x91\x10\x25\x08\x4a", 21);
	EXPECT_TRUE(fake_eeprom_holds(&fake.eeprom, &new));
	PLAY("605#4000210000000000", "585#4b00210003000000",
	     "605#4000210100000000", "585#4100210115000000",
	     "605#6000000000000000", "585#000aa69100000000",
	     "605#7000000000000000", "585#1012a8912751ef40",
	     "605#6000000000000000", "585#0112ac911025084a",
	     "605#7000000000000000", "585#8000000001000405");
}

/* Recorded from python-canopen's own server. */
TEST(same_replies_as_python_canopen)
{
	start();
	PLAY("605#210021010e000000", "585#6000210100000000",
	     "605#100a809100000000", "585#8000210100000305",
	     "605#2b00210010010000", "585#6000210000000000",
	     "605#4000210000000000", "585#4b00210010010000",
	     "605#2b00220001000000", "585#8000220000000206",
	     "605#2b00210701000000", "585#8000210711000906",
	     "605#2300100001000000", "585#8000100002000106",
	     "605#e000210000000000", "585#8000210001000405");
}

TEST(wrong_counts_and_sizes)
{
	start();
	PLAY("605#2b00210000000000", "585#8000210032000906",
	     "605#2b00210021010000", "585#8000210031000906",
	     "605#2f00210001000000", "585#8000210013000706",
	     "605#2300210001000000", "585#8000210012000706",
	     "605#21002101ffffffff", "585#8000210112000706",
	     "605#2100210100000000", "585#8000210113000706",
	     "605#2100210108000000", "585#8000210110000706",
	     "605#230021010a809100", "585#8000210110000706",
	     "605#c600210107000000", "585#8000210101000405",
	     "605#220021000200ffff", "585#6000210000000000",
	     "605#2100210107000000", "585#8000210113000706",
	     "605#2100210115000000", "585#8000210112000706",
	     "605#4000210000000000", "585#4b00210020010000",
	     "605#210021010e000000", "585#6000210100000000",
	     "605#010a809100000000", "585#8000210113000706",
	     "605#2100210107000000", "585#6000210100000000",
	     "605#000a809100000000", "585#2000000000000000",
	     "605#110a809100000000", "585#8000210112000706");

	make_set(&new, 289, 2);
	EXPECT_EQ(0x06070012, download(289 * 7, 7));
	EXPECT_EQ(0x06070010, download(50, 7));
	EXPECT_EQ(0x06070013, download(0, 7));
	EXPECT_TRUE(fake_eeprom_holds(&fake.eeprom, &old));
}

TEST(bytes_may_be_split_anywhere)
{
	start();
	for (size_t step = 1; step <= 7; step++) {
		make_set(&new, 20 + step, step);
		ASSERT_EQ(0, download(new.count * 7, step));
		ASSERT_TRUE(fake_eeprom_holds(&fake.eeprom, &new));
	}
}

TEST(no_reply_needs_more_than_200_ms_of_eeprom_traffic)
{
	start();
	make_set(&new, 288, 2);
	ASSERT_EQ(0, download(288 * 7, 7));
	ASSERT_EQ(0, request((u8 [8]) { 0x40, 0x00, 0x21, 0x01 }));
	EXPECT_LE(slowest_reply_us, 200000);
}

TEST(a_refused_record_never_reaches_the_eeprom)
{
	start();
	make_set(&new, 4, 2);
	bq769x2_settings_add(&new,
			     &(struct bq769x2_record){ BQ769X2_RECORD_SUBCOMMAND, 0, 0xa1, 0 });
	EXPECT_EQ(0x06090030, download(5 * 7, 7));
	for (int i = 0; i < BQ769X2_SLOT_SIZE; i++)
		ASSERT_EQ(0xff, fake.eeprom.bytes[i]);
}

TEST(success_is_never_reported_before_the_set_is_stored)
{
	u32 code = 1;

	make_set(&new, 30, 2);
	for (int cut = 1; code; cut++) {
		start();
		fake.eeprom.bytes_until_cut = cut;
		code = download(30 * 7, 7);
		ASSERT_EQ(cut > 32 + 210 + 32 ? 0 : 0x06060000, code);
		ASSERT_TRUE(fake_eeprom_holds(&fake.eeprom, &new) ||
			    (code && fake_eeprom_holds(&fake.eeprom, &old)));
	}
}

TEST(every_interruption_ends_the_transfer)
{
	static const char * const interruptions[] = {
		"605#8000210100000405", "605#4000100000000000", "605#7000000000000000",
		"000#0205", "000#8100", "000#8205",
	};

	start();
	for (size_t i = 0; i < ARRAY_SIZE(interruptions); i++) {
		PLAY("605#210021010e000000", "585#6000210100000000",
		     "605#000a809100000000", "585#2000000000000000");
		reply_to(interruptions[i]);
		EXPECT_FALSE(fake.is_open);
		PLAY("000#0100", "", "605#110a829100000000", "585#8000000001000405");
	}
	EXPECT_TRUE(fake_eeprom_holds(&fake.eeprom, &old));
}

TEST(time_out)
{
	start();
	PLAY("605#210021010e000000", "585#6000210100000000");
	EXPECT_EQ(400, fake_node_wait(&fake, 600));
	PLAY("605#000a809100000000", "585#2000000000000000");
	EXPECT_EQ(1, fake_node_wait(&fake, 999));
	EXPECT_STREQ("", sent());
	fake_node_wait(&fake, 1);
	EXPECT_STREQ("585#8000210100000405", sent());
	EXPECT_FALSE(fake.is_open);
}

TEST(an_empty_eeprom)
{
	fake_node_init(&fake, NULL);
	PLAY("605#4000210000000000", "585#4b00210000000000",
	     "605#4000210100000000", "585#8000210124000008");
}

TEST(nmt_and_heartbeat)
{
	static const char * const steps[][2] = {
		{ "000#0106", "705#7f" }, { "000#01", "705#7f" }, { "000#0105", "705#05" },
		{ "000#8000", "705#7f" }, { "000#0200", "705#04" },
	};

	start();
	EXPECT_STREQ("705#00", sent());
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		reply_to(steps[i][0]);
		EXPECT_EQ(1, fake_node_wait(&fake, 1999));
		fake_node_wait(&fake, 1);
		EXPECT_STREQ(steps[i][1], sent());
	}

	PLAY("605#4000100000000000", "", "000#8005", "",
	     "606#4000100000000000", "", "605#40001000", "",
	     "605#2117100002000000", "585#6017100000000000",
	     "605#0b2c010000000000", "585#2000000000000000");
	EXPECT_EQ(300, fake_node_wait(&fake, 0));
	PLAY("605#2b17100000000000", "585#6017100000000000");
	fake_node_wait(&fake, 100000);
	EXPECT_STREQ("", sent());
	PLAY("000#8205", "705#00", "605#4017100000000000", "585#4b171000d0070000");
}

TEST_HARNESS_MAIN
