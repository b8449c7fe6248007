// SPDX-License-Identifier: GPL-2.0-only
/* The driver under each of the emulator's other readings of the chips, one at a time */

#include "family.h"

/* A failed probe must not leave the later cases without a device. */
static void bind_with(const char *file, const char *value)
{
	int error;

	pack_unbind();
	file_change(sim_file(file), value, NULL);
	error = pack_bind();
	if (!error)
		return;

	files_undo();
	pause_ms(1000);
	pack_bind();
	FAIL("probe fails with %s %s: %s", file, value, strerror(-error));
}

static void check_healthy_with(const char *file, const char *value)
{
	bind_with(file, value);
	/* The second round starts from a chain that has powered down. */
	for (int round = 0; round < 2; round++) {
		check_pack_reads_true();
		file_write(device_file("diagnose"), "self_test");
		file_write(device_file("diagnose"), "open_wire");
		CHECK_EQ(counter("fault_count"), 0);
		pause_ms(6000);
	}
	CHECK_EQ(counter("recoveries"), 0);
}

CASE(a_quick_bridge_works)
{
	check_healthy_with("bridge_start_us", "0");
}

CASE(a_slow_bridge_works)
{
	check_healthy_with("bridge_start_us", "10000");
	check_healthy_with("bridge_start_us", "100000");
}

CASE(a_bridge_that_loses_its_first_frame_works)
{
	check_healthy_with("bridge_loses_frame", "1");
}

CASE(a_supply_alert_from_power_up_is_no_fault)
{
	check_healthy_with("power_up_fmea1", "8");
}

CASE(a_converter_alert_from_power_up_is_no_fault)
{
	check_healthy_with("power_up_fmea2", "4");
}

CASE(a_timer_alert_from_power_up_is_no_fault)
{
	check_healthy_with("power_up_status3", "8000");
}

static void check_probes_awake(const char *locked_chips_count)
{
	file_change(sim_file("locked_chips_count"), locked_chips_count, NULL);
	check_reads_true(pack_cell(0, 1));
	sim_set("power_down_ms", 800);
	bind_with("power_down_ms", "800");
	check_pack_reads_true();
}

CASE(an_awake_chain_that_counts_itself_probes)
{
	check_probes_awake("1");
}

CASE(an_awake_chain_that_does_not_count_itself_probes)
{
	check_probes_awake("0");
}

CASE(a_chain_that_is_partly_awake_probes)
{
	check_reads_true(pack_cell(0, 1));
	sim_set("power_down_ms", 800);
	file_write_after(300, chip_file(1, "reset"), "1");
	bind_with("power_down_ms", "800");
	file_await_write();
	check_pack_reads_true();
}

CASE(a_chain_that_stayed_awake_on_the_down_path_keeps_its_order)
{
	pack_use_named("dual");
	sim_set("up_break", 0);
	check_pack_reads_true();
	CHECK_TEXT(file_read(device_file("active_path")), "down");
	sim_set("power_down_ms", 800);
	sim_set("up_break", -1);
	bind_with("power_down_ms", "800");
	check_pack_reads_true();
}

CASE(every_other_doubt_leaves_a_pack_healthy)
{
	static const char *const doubts[] = {
		"helloall_wraps", "scancfg_swapped", "diag_swapped", "rx_byte_clears",
		"stop_needs_slot", "disabled_keep_results", "bipolar_signed",
		"comparator_no_datardy",
	};

	for (int i = 0; i < ARRAY_SIZE(doubts); i++) {
		test_context("%s", doubts[i]);
		check_healthy_with(doubts[i], "1");
		files_undo();
	}
}

CASE(a_masked_switch_test_passes_healthy_switches)
{
	check_healthy_with("switch_test_masked", "1");
}

static void check_test_finds(const char *doubt, const char *stuck)
{
	sim_set(doubt, 1);
	chip_set_mask(1, stuck, 1 << 4);
	file_write(device_file("diagnose"), "self_test");
	CHECK_TEXT(channel_fault(pack_cell(1, 5)), "balance_switch");
	CHECK_EQ(counter("fault_count"), 1);

	files_undo();
	file_write(device_file("diagnose"), "self_test");
}

CASE(a_masked_switch_test_finds_a_switch_stuck_closed)
{
	check_test_finds("switch_test_masked", "stuck_closed");
}

CASE(a_masked_switch_test_finds_a_switch_stuck_open)
{
	check_test_finds("switch_test_masked", "stuck_open");
}

CASE(stuck_switches_are_found_if_the_limits_are_signed)
{
	check_test_finds("bipolar_signed", "stuck_closed");
	check_test_finds("bipolar_signed", "stuck_open");
}
