// SPDX-License-Identifier: GPL-2.0-only
/*
 * Mutates valid input for the record, text and SDO parsers. Besides the
 * sanitizers, each target asserts what must hold whatever the input.
 *
 * Usage: fuzz SEED RUNS SAMPLE...
 */

#include <stdlib.h>

#include "csv.h"
#include "dangers.h"
#include "fake-node.h"
#include "listing.h"
#include "settings/check.h"
#include "settings/slot.h"

struct input {
	u8 bytes[8192];
	size_t size;
};

static struct input samples[8];
static size_t sample_count;

static size_t below(size_t limit)
{
	return random() % limit;
}

static void insert(struct input *input, size_t at, const void *data, size_t size)
{
	if (size > sizeof(input->bytes) - input->size)
		return;

	memmove(input->bytes + at + size, input->bytes + at, input->size - at);
	memcpy(input->bytes + at, data, size);
	input->size += size;
}

/* Pieces are moved in multiples of @unit, so that most of what follows keeps its meaning. */
static void mutate(struct input *input, size_t unit)
{
	static const char * const tokens[] = {
		"\"", "\"\"", ",", ";", "\t", "\r", "\n", "*", "(", ")", "-", "x", "/0", "e308",
		"e-320", "0x", ".", "4294967296", "\xff\xfe", "\xef\xbb\xbf", "\xc2\xa0", "\x1a",
		"\xa1", "\x56\x92\x01", "\x21", "\x40", "\x60", "\x80", "\x0f",
		"=", "#", " x ", "mV",
	};

	for (size_t left = 1 + below(4); left && input->size >= unit; left--) {
		size_t at = below(input->size), start = at - at % unit;
		size_t length = unit * (1 + below(unit > 1 ? 3 : 40));
		const char *token = tokens[below(ARRAY_SIZE(tokens))];
		u8 piece[40];

		length = MIN(length, input->size - start);
		switch (below(6)) {
		case 0:
			input->bytes[at] ^= BIT(below(8));
			break;
		case 1:
			input->bytes[at] = random();
			break;
		case 2:
			memcpy(input->bytes + at, token, MIN(strlen(token), input->size - at));
			break;
		case 3:
			input->size -= length;
			memmove(input->bytes + start, input->bytes + start + length,
				input->size - start);
			break;
		case 4:
			memcpy(piece, input->bytes + start, length);
			insert(input, below(input->size / unit + 1) * unit, piece, length);
			break;
		default:
			for (size_t n = below(20) ? 1 : below(5000); unit == 1 && n; n--)
				insert(input, at, token, strlen(token));
		}
	}
}

/* From a copy of the exact size, so that the sanitizer sees any read past the end. */
static int parse(struct settings_file *file, const char *name, const void *data, size_t size)
{
	u8 *copy = memcpy(malloc(size), data, size);
	int ret;

	rewind(message_stream);
	ret = settings_file_parse(file, name, copy, size);
	free(copy);
	assert(ret ? ftell(message_stream) > 0 : file->set.count > 0);
	return ret;
}

static void assert_survives(const struct bq769x2_settings *set,
			    void (*write)(const struct bq769x2_settings *set, FILE *stream))
{
	static struct settings_file again;
	size_t size;
	char *text;
	FILE *stream = open_memstream(&text, &size);

	write(set, stream);
	fclose(stream);
	assert(!parse(&again, "again.txt", text, size) && again.set.count == set->count);
	free(text);
	for (unsigned int i = 0; i < set->count; i++) {
		struct bq769x2_record a = bq769x2_settings_get(set, i);
		struct bq769x2_record b = bq769x2_settings_get(&again.set, i);

		assert(!memcmp(&a, &b, sizeof(a)));
	}
}

static void assert_survives_text(const struct settings_file *file)
{
	assert_survives(&file->set, below(8) ? csv_write : listing_write);
	warn_of_dangers(file);
}

static void assert_harmless(const struct bq769x2_settings *set)
{
	for (unsigned int i = 0; i < set->count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);
		unsigned int first = record.address, end = first + record.size;

		if (record.type == BQ769X2_RECORD_DIRECT)
			assert(first >= 0x62 && end <= 0x68);
		else if (record.type == BQ769X2_RECORD_SUBCOMMAND)
			assert(first != 0xa1 && first != 0x1d && first != 0x30 && first < 0x2857);
		else
			assert(first >= 0x9180 && end <= 0x9345 &&
			       (first > 0x9256 || end <= 0x9256 || !record.value));
	}
}

static void make_valid_set(struct bq769x2_settings *set)
{
	static const struct bq769x2_record near_hazards[] = {
		{ BQ769X2_RECORD_SUBCOMMAND, 0, 0x22, 0 },
		{ BQ769X2_RECORD_SUBCOMMAND, 0, 0x99, 0 },
		{ BQ769X2_RECORD_DIRECT, 2, 0x62, 0xffff }, { BQ769X2_RECORD_RAM, 1, 0x9255, 5 },
		{ BQ769X2_RECORD_RAM, 1, 0x9256, 0 }, { BQ769X2_RECORD_RAM, 4, 0x91a8, 0x40ef41f2 },
	};

	make_set(set, below(50) ? below(10) : 280 + below(10), below(30));
	bq769x2_settings_add(set, &near_hazards[below(ARRAY_SIZE(near_hazards))]);
}

static void check_finding(void *context, const struct bq769x2_finding *finding)
{
	assert(strlen(finding->text) < sizeof(finding->text) - 1);
}

/* Each target returns whether the input was accepted. */
static bool fuzz_records(struct input *input)
{
	const struct bq769x2_checker checker = { .inputs = 0xffff, .report = check_finding };
	static struct settings_file file;

	make_valid_set(&file.set);
	insert(input, 0, file.set.bytes, file.set.count * 7);
	mutate(input, below(10) ? 7 : 1);
	if (parse(&file, "fuzz.bin", input->bytes, input->size))
		return false;

	assert_survives_text(&file);
	file.set.allow = 0;
	if (bq769x2_check_settings(&checker, &file.set))
		return false;

	assert_harmless(&file.set);
	return true;
}

/* Damaged headers get a right checksum, or nothing behind it would be reached. */
static bool fuzz_eeprom(struct input *input)
{
	static struct bq769x2_settings set;
	static struct fake_eeprom eeprom;
	static struct settings_file file;
	bool loaded;

	fake_eeprom_init(&eeprom, NULL);
	for (size_t stores = below(4); stores; stores--) {
		make_valid_set(&set);
		if (below(4))
			fake_eeprom_store(&eeprom, &set);
		else
			fake_eeprom_write_evt(&eeprom, &set);
	}
	for (size_t left = below(4); left; left--) {
		u8 *slot = eeprom.bytes + below(2) * BQ769X2_SLOT_SIZE;
		struct bq769x2_slot_header *header = (void *)slot;

		slot[below(40)] ^= BIT(below(8));
		if (below(4))
			header->header_crc = bq769x2_slot_header_crc(header);
	}

	loaded = !parse(&file, "fuzz.bin", eeprom.bytes, sizeof(eeprom.bytes));
	make_valid_set(&set);
	eeprom.bytes_until_cut = below(2) ? -1 : 1 + (int)below(100);
	if (!fake_eeprom_store(&eeprom, &set))
		assert(fake_eeprom_holds(&eeprom, &set));
	else if (loaded)
		assert(fake_eeprom_holds(&eeprom, &set) || fake_eeprom_holds(&eeprom, &file.set));
	return loaded;
}

static bool fuzz_text(struct input *input)
{
	static struct settings_file file;

	*input = samples[below(sample_count)];
	if (!below(8)) {
		for (size_t at = input->size; at; at--)
			insert(input, at, "", 1);
	}
	mutate(input, 1);
	if (parse(&file, below(2) ? "fuzz.gg.csv" : "fuzz.csv", input->bytes, input->size))
		return false;

	assert_survives_text(&file);
	return true;
}

static void append(struct input *input, const u8 *frame)
{
	insert(input, input->size, frame, 8);
}

static void make_dialogue(struct input *input)
{
	static struct bq769x2_settings set;
	size_t size;

	make_valid_set(&set);
	size = set.count * 7;
	if (below(2))
		append(input, (u8 [8]) { 0x2b, 0x00, 0x21, 0, set.count, set.count >> 8 });
	append(input, (u8 [8]) { 0x20 | below(2), 0x00, 0x21, 1, size, size >> 8 });
	for (unsigned int i = 0; i < set.count; i++) {
		u8 frame[8] = { i % 2 << 4 | (i == set.count - 1) };

		memcpy(frame + 1, set.bytes + 7 * i, 7);
		append(input, frame);
	}
	append(input, (u8 [8]) { 0x40, 0x00, 0x21, below(2) });
	for (unsigned int i = 0; i < 4; i++)
		append(input, (u8 [8]) { 0x60 | i % 2 << 4 });
	append(input, (u8 [8]) { 0x20 | below(16), 0x17, 0x10, 0, 2 });
	append(input, (u8 [8]) { below(16), random() });
}

/* An onlooker on the bus must be able to tell exactly what the EEPROM holds. */
static bool fuzz_sdo(struct input *input)
{
	static struct bq769x2_settings expected;
	static struct fake_node fake;
	static struct input seen;
	bool to_records = false, stored = false;

	make_set(&expected, 3, 31);
	fake_node_init(&fake, &expected);
	make_dialogue(input);
	make_dialogue(input);
	mutate(input, 8);

	for (size_t at = 0; at + 8 <= input->size; at += 8) {
		const u8 *frame = input->bytes + at;

		if (!below(300))
			fake_node_receive(&fake, 0, (u8[]){ random() & 0x83, 5 * below(3) }, 2);
		assert(fake_node_wait(&fake, below(300) ? 1 : 1000) > 0);
		fake_node_receive(&fake, 0x605, frame, 8);
		if (!fake.sent.can_id || fake.sent.data[0] == 0x80)
			continue;

		if (frame[0] >> 5 == 1) {
			to_records = !memcmp(frame + 1, "\x00\x21\x01", 3);
			seen.size = 0;
		} else if (frame[0] >> 5 == 0 && to_records) {
			insert(&seen, seen.size, frame + 1, 7 - (frame[0] >> 1 & 7));
			if (frame[0] & 1) {
				assert(!bq769x2_settings_parse(&expected, seen.bytes, seen.size));
				assert_harmless(&expected);
				assert(fake_eeprom_holds(&fake.eeprom, &expected));
				stored = true;
			}
		}
	}

	fake_node_wait(&fake, 1000);
	assert(!fake.is_open && fake_eeprom_holds(&fake.eeprom, &expected));
	return stored;
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		bool (*run)(struct input *input);
	} targets[] = {
		{ "records", fuzz_records }, { "eeprom", fuzz_eeprom },
		{ "text", fuzz_text }, { "sdo", fuzz_sdo },
	};
	static char messages[1 << 16];
	static struct input input;
	int status = 0;

	assert(argc > 3 && argc <= 3 + (int)ARRAY_SIZE(samples));
	for (int i = 3; i < argc; i++) {
		struct input *sample = &samples[sample_count++];
		FILE *stream = fopen(argv[i], "rb");

		assert(stream);
		sample->size = fread(sample->bytes, 1, sizeof(sample->bytes), stream);
		fclose(stream);
	}

	message_stream = fmemopen(messages, sizeof(messages), "w");
	printf("1..%zu\n# seed %s\n", ARRAY_SIZE(targets), argv[1]);
	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		long runs = atol(argv[2]), accepted = 0;
		bool explored;

		fflush(stdout);
		srandom(atol(argv[1]));
		for (long run = 0; run < runs; run++) {
			input.size = 0;
			accepted += targets[i].run(&input);
		}

		/* Input that is always refused, or never, would show little. */
		explored = accepted > runs / 50 && accepted < runs;
		printf("%s %zu %s: %ld of %ld accepted\n", explored ? "ok" : "not ok", i + 1,
		       targets[i].name, accepted, runs);
		status |= !explored;
	}
	fclose(message_stream);
	return status;
}
