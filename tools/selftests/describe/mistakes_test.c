// SPDX-License-Identifier: GPL-2.0-only
/* A mistake that probe can live with draws a warning. Run on mistakes.dts. */

#include "pack.h"

#define NEAREST		" is unknown here; the nearest known here is "
#define ELSEWHERE	" is unknown here, but known in "

/* The pack, and what a warning says after the monitor's path. There must be no others. */
static const char *const warnings[][2] = {
	{ "misspelt", ": cell-max-microvolts" NEAREST "cell-max-microvolt\n" },
	{ "misspelt", ": temperature-max-celsius" NEAREST "temperature-max-millicelsius\n" },
	{ "misspelt", ": lltc,discharge-timer" NEAREST "adi,discharge-timer\n" },
	{ "misspelt", ": lable" NEAREST "label\n" },
	{ "misspelt", ": num-cells" NEAREST "cell-masks\n" },
	{ "misspelt", ": chips" NEAREST "cell-masks\n" },
	{ "misspelt", ": a-name-that-is-a-good-deal-longer" },
	{ "misspelt", "/thermistors: fitted-mask" NEAREST "fitted-masks\n" },
	{ "misplaced", ": beta" ELSEWHERE "thermistors;" },
	{ "misplaced", ": adi,has-gpio10" NEAREST },
	{ "misplaced", "/string/thermistors: a node is unknown here" },
	{ "misplaced", "/thermistors: cell-max-microvolt" ELSEWHERE "battery-monitor@0;" },
	{ "misplaced", "/voltages: temperature-max-millicelsius" ELSEWHERE },
	{ "fatal", "/thermistors: give exactly one of input-pins and mux-channels" },
	{ "fatal", "/thermistors: input-pin" NEAREST "input-pins\n" },
	{ "twins", "/thermistors: input-names: gpio5 is taken, so the label is chip1_gpio5_2\n" },
	{ "twins", "/voltages-a: input-names: cell12 is taken, so the label is chip0_cell12_2\n" },
	{ "twins", "/voltages-a: input-names: case is taken, so the label is chip0_case_2\n" },
	{ "suffix_taken", "/voltages: input-names: die is taken, so the label is chip0_die_3\n" },
	{ "suffix_taken", "/voltages: input-names: die is taken, so the label is chip0_die_4\n" },
	{ "twin_strings", "/string-a: label: string-b is taken, so the label is string-b_2\n" },
	{ "twin_strings", "/string-d: label: side is taken, so the label is side_2\n" },
	{ "ampersand", ": label breaks iiod 0.x" },
	{ "not_xml", "/string-a: label breaks iiod 0.x" },
	{ "not_xml", "/string-b: label breaks iiod 0.x" },
	{ "not_xml", "/string-c: label breaks iiod 0.x" },
	{ "not_xml", "/string-d: label breaks iiod 0.x" },
	{ "unordered", "/string-a: without first-chip" },
	{ "unordered", "/thermistors-b: without distinct sensor-numbers" },
	{ "unordered", "/voltages-b: without distinct sensor-numbers" },
};

CASE(each_is_named_once_and_nothing_else_is)
{
	for (int i = 0; i < ARRAY_SIZE(warnings); i++) {
		const char *name = warnings[i][0];

		pack_use_named(name);
		test_context("%s%s", name, warnings[i][1]);
		CHECK_EQ(!pack->num_devices, !strcmp(name, "fatal"));
		CHECK_EQ(kernel_log_count(text_of("/%s/spi/battery-monitor@0%s", name,
						  warnings[i][1])), 1);
	}

	pack_use_named("generic");
	CHECK_EQ(pack->num_devices, 1);
	CHECK_EQ(kernel_log_count("/spi/battery-monitor@0"), ARRAY_SIZE(warnings));
}

static struct channel *labelled(const char *label)
{
	struct channel *found = NULL;

	test_context("%s", label);
	for (int i = 0; i < pack->num_channels; i++) {
		if (strcmp(pack->channels[i].label, label))
			continue;
		CHECK(!found);
		found = &pack->channels[i];
	}
	CHECK(found);

	return found;
}

CASE(a_built_in_label_stays_and_the_other_gets_a_suffix)
{
	pack_use_named("twins");
	for (int i = 0; i < pack->num_channels; i++)
		labelled(pack->channels[i].label);

	chip_set(1, "gpio3_uv", 1300000);
	chip_set(1, "gpio4_uv", 1400000);
	chip_set(1, "gpio5_uv", 1500000);
	check_reads_true(labelled("chip1_cell12"));
	CHECK_NEAR(channel_read(labelled("chip1_cell12_2")), 1300, 1);
	CHECK_NEAR(channel_read(labelled("chip1_case_2")), 1400, 1);
	CHECK_NEAR(channel_read(labelled("chip1_gpio5")), 1500, 1);
	CHECK_TEXT(labelled("chip1_gpio5_2")->id, "temp2");
	CHECK_TEXT(labelled("chip1_case")->id, "temp3");
	/* This chip has no such pin in use. */
	CHECK_TEXT(labelled("chip0_gpio5")->id, "temp0");

	pack_use_named("suffix_taken");
	chip_set(2, "gpio3_uv", 1300000);
	CHECK_NEAR(channel_read(labelled("chip2_die_2")), 1300, 1);
	check_reads_true(labelled("chip2_die"));
}

CASE(strings_have_distinct_labels_and_come_in_the_order_of_their_chips)
{
	static const char *const labels[] = { "string-b_2", "string-b", "side", "side_2" };

	pack_use_named("twin_strings");
	for (int i = 0; i < ARRAY_SIZE(labels); i++) {
		CHECK(pack_cell(i, 1)->device == &pack->devices[i]);
		CHECK_TEXT(file_read(text_of("%s/label", pack->devices[i].path)), labels[i]);
	}
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, files_undo);
}
