// SPDX-License-Identifier: GPL-2.0-only
/* Broken sense wires are found without being asked for. */

#include <linux/iio/types.h>

#include "common.h"

#define BOUND_MS	10000

static struct stream stream;

static struct channel *broken_cell(void)
{
	return pack_cell(last_chip(), 4);
}

/* Leaves the chain asleep, and its last test long ago. */
static void need_wire_test(void)
{
	if (file_try_write(device_file("diagnose"), "open_wire") == -EOPNOTSUPP)
		test_skip("the chip has no such test");
	pause_ms(BOUND_MS);
}

static void break_wire(bool broken)
{
	chip_set_mask(last_chip(), "open_wires", broken << 4);
}

static void mend_wire(void)
{
	break_wire(false);
	file_write(device_file("diagnose"), "open_wire");
	CHECK_TEXT(file_read(device_file("open_wires")), "");
}

CASE(no_discharge_starts_beside_a_broken_wire)
{
	double before, after, opened;

	need_wire_test();
	switch_history(broken_cell(), &before, &opened);
	break_wire(true);
	CHECK_EQ(balance(broken_cell(), 60), -EIO);
	switch_history(broken_cell(), &after, &opened);
	CHECK_EQ(after, before);
	CHECK_TEXT(file_read(device_file("open_wires")), text_of("chip%d:C4", last_chip()));
	CHECK_EQ(balance(near_cell(), 60), 0);
	mend_wire();
}

CASE(a_stop_cancels_a_start_that_waits_for_the_wire_test)
{
	double before, after, opened;

	need_wire_test();
	switch_history(far_cell(), &before, &opened);
	file_write_after(5, device_file("balance_cells"), "\n");
	CHECK_EQ(balance(far_cell(), 60), 0);
	file_await_write();
	pause_ms(NOTICE_MS);
	switch_history(far_cell(), &after, &opened);
	CHECK_EQ(after, before);
	CHECK_TEXT(file_read(device_file("balance_cells")), "");
}

CASE(a_wire_that_breaks_during_a_discharge_is_found)
{
	need_wire_test();
	CHECK_EQ(balance(near_cell(), 60), 0);
	break_wire(true);
	pause_ms(BOUND_MS);
	CHECK_TEXT(file_read(device_file("open_wires")), text_of("chip%d:C4", last_chip()));
	CHECK_EQ(closed_switches(0), switch_bit(near_cell()));
	mend_wire();
}

static void await_change_of_value(void)
{
	double began = now_ms(), time_ms;
	int type, direction;

	CHECK(event_next_of_any_type(BOUND_MS, &type, &direction, &time_ms) == broken_cell());
	CHECK_EQ(type, IIO_EV_TYPE_CHANGE);
	CHECK_TIME(now_ms() - began, 0, BOUND_MS);
}

CASE(with_an_event_enabled_a_broken_wire_is_found_and_its_mending_too)
{
	need_wire_test();
	event_arm(broken_cell(), "rising", 4200);
	event_arm(broken_cell(), "falling", 2000);
	pause_ms(NOTICE_MS);
	break_wire(true);
	await_change_of_value();
	pause_ms(2 * NOTICE_MS);
	check_has_no_value(broken_cell(), "open_wire");

	break_wire(false);
	await_change_of_value();
	check_reads_true(broken_cell());
}

CASE(a_stream_or_a_read_starts_no_wire_test)
{
	need_wire_test();
	break_wire(true);
	stream_cells(&stream, "2");
	pause_ms(BOUND_MS);
	channel_fault(broken_cell());
	pause_ms(BOUND_MS);
	CHECK_TEXT(file_read(device_file("open_wires")), "");
}

CASE(for_a_mere_reader_a_mended_wire_passes_too)
{
	need_wire_test();
	break_wire(true);
	file_write(device_file("diagnose"), "open_wire");
	pause_ms(BOUND_MS + NOTICE_MS);
	check_has_no_value(broken_cell(), "open_wire");
	pause_ms(BOUND_MS / 2);
	check_has_no_value(broken_cell(), "open_wire");

	break_wire(false);
	pause_ms(BOUND_MS);
	channel_fault(broken_cell());
	pause_ms(BOUND_MS / 2);
	check_reads_true(broken_cell());
}
