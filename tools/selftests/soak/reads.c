// SPDX-License-Identifier: GPL-2.0-only
/* Reads of _raw files. Near a fault one may fail, but it may never lie. */

#include "soak.h"

#define DIAGNOSES	10

static PROMISE(a_healthy_pack_has_no_fault);
static PROMISE(reads_succeed);
static PROMISE(a_healthy_pack_passes_its_tests);

/* If not, there is nothing to soak. */
bool pack_is_usable(void)
{
	struct channel *channel;

	make_promise(&a_healthy_pack_has_no_fault);
	for (channel = pack->channels; channel < pack->channels + pack->num_channels; channel++)
		judge(&a_healthy_pack_has_no_fault, !strcmp(channel_fault(channel), "ok"),
		      "%s has the fault %s", channel->label, channel_fault(channel));

	return !a_healthy_pack_has_no_fault.broken;
}

void reads_init(void)
{
	make_promise(&reads_succeed);
	make_promise(&a_healthy_pack_passes_its_tests);
}

void check_read(struct channel *channel)
{
	double oldest = now_ms() - board.fresh_ms - board.timing->early - age_when_read(channel);
	/* A failure too counts as a sample, and is repeated while it is fresh. */
	bool must_succeed = sound_for_ms() > board.fresh_ms;
	const char *raw = file_try_read(channel_file(channel, "raw"));

	if (!raw)
		CHECK_EQ(errno, EIO);
	if (must_succeed) {
		const char *fault = raw ? "" : channel_fault(channel);

		judge(strcmp(fault, "mismatch") ? &reads_succeed : &a_healthy_pack_passes_its_tests,
		      raw || bit_errors_explain_failure(), "%s has no value: %s", channel->label,
		      fault);
	}
	if (!raw)
		return;

	check_sample(&samples_are_true, channel, channel_from_code(channel, atol(raw)), oldest,
		     now_ms());
	tally.reads++;
}

void check_a_read(void)
{
	struct channel *channel;

	do {
		channel = &pack->channels[pick(pack->num_channels)];
	} while (isnan(input_level(channel)));

	check_read(channel);
}

/* One of each kind */
void check_reads(void)
{
	static const char *const kinds[] = { "cell", "temp", "sum", "die" };
	int first = pick(ARRAY_SIZE(kinds)), i;

	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		check_read(pick_channel(pick(pack->chips), kinds[(first + i) % ARRAY_SIZE(kinds)]));
}

/* At several places of the inputs' wave */
void diagnose_healthy_pack(void)
{
	int i;

	/* A test that they spoil may fail with EIO. */
	make_bit_errors(false);
	for (i = 0; i < DIAGNOSES; i++) {
		int error;

		pause_ms(FRESH_MS + pick(1000));
		error = file_try_write(device_file("diagnose"), "all");
		judge(&a_healthy_pack_passes_its_tests,
		      !error && !file_number(device_file("fault_count")), "%s",
		      error ? strerror(-error) : "it has a fault after \"all\"");
	}
	make_bit_errors(true);
}
