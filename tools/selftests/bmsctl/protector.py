# SPDX-License-Identifier: GPL-2.0-only
"""What a BQ76952 has that other chips lack."""

import ctypes
import json
import os
import struct
import time

from guest import DEVICE, SIM, Case, closed_in, read, rows, write
from tap import main

IN_CLOSE_NOWRITE = 0x10
IN_OPEN = 0x20


class Protector(Case):
    def test_current_and_charge(self):
        self.change(SIM / "chip0/current_ua", -9000000)
        heading, scan = rows(self.tool("log", "-n", 1, "*cell16", "*current"))
        self.assert_true_value(heading[1], scan[1], within=0.001)
        self.assertAlmostEqual(float(scan[2]), -9, delta=0.01)
        time.sleep(20)
        pack = json.loads(self.tool("read", "--json"))
        self.assertAlmostEqual(pack["charge_ah"], -9 * 20 / 3600, delta=0.005)
        self.assertEqual(pack["safety_status"], [])

    def test_a_late_switch_is_renewed_and_opened(self):
        process = self.start("balance", "-t", 8, "chip0_cell3")
        time.sleep(7)
        self.finish(process)
        time.sleep(1.5)
        self.assertEqual(int(read(SIM / "chip0/switches"), 16), 0)
        closed_ns = int(read(SIM / "chip0/switch_times").splitlines()[2].split()[1])
        self.assertTrue(4e9 < closed_ns < 9e9, closed_ns)

    def test_neither_a_stop_nor_a_reset_is_undone_by_a_renewal(self):
        for delay in 3, 3.3, 3.6, 3.9:
            for stop in (lambda: self.tool("balance", "--stop"),
                         lambda: write(SIM / "chip0/reset", 1)):
                process = self.start("balance", "-t", 30, "chip0_cell3")
                time.sleep(delay)
                stop()
                time.sleep(2.5)
                self.assertEqual(closed_in(4, 1), {})
                self.finish(process, 1)

    def test_a_stop_ends_the_wait_for_rest(self):
        self.change(SIM / "chip0/cell5_uv", 3400000)
        self.change(SIM / "chip0/current_ua", 2000000)
        process = self.start("balance", "--spread", 50)
        time.sleep(5)
        self.tool("balance", "--stop")
        write(SIM / "chip0/current_ua", 0)
        self.assertEqual(closed_in(20, 1), {})
        self.finish(process, 1, "a stop asked for")

    def test_fets_are_blocked_and_allowed(self):
        both = int(read(SIM / "chip0/fets"), 16)
        self.assertEqual(json.loads(self.tool("fet", "--json", "charge", "off")), {
            "charge": {"on": False, "allowed": False}, "discharge": {"on": True, "allowed": True}})
        self.assertNotIn(int(read(SIM / "chip0/fets"), 16), (0, both))
        self.tool("fet", "both", "off")
        self.assertEqual(int(read(SIM / "chip0/fets"), 16), 0)
        self.tool("fet", "both", status=2, says="then on or off")
        self.tool("fet", "both", "on")
        time.sleep(1)
        self.assertEqual(int(read(SIM / "chip0/fets"), 16), both)

    def test_fet_reads_the_state_once(self):
        libc = ctypes.CDLL(None)
        watcher = libc.inotify_init1(os.O_NONBLOCK)
        self.addCleanup(os.close, watcher)
        # Closes are watched too, since like events in a row are merged.
        libc.inotify_add_watch(watcher, bytes(DEVICE / "fet_status"), IN_OPEN | IN_CLOSE_NOWRITE)
        self.tool("fet")
        self.assertEqual([mask for _, mask, _, _ in
                          struct.iter_unpack("iIII", os.read(watcher, 4096))],
                         [IN_OPEN, IN_CLOSE_NOWRITE])

    def test_levelling_waits_for_rest(self):
        self.change(SIM / "chip0/cell5_uv", 3400000)
        self.change(SIM / "chip0/current_ua", 2000000)
        process = self.start("balance", "--spread", 50, "--time", 60)
        self.assertEqual(closed_in(10, 1), {})
        self.tool("balance", "chip0_cell1", status=2, says="another bmsctl is balancing")
        write(SIM / "chip0/current_ua", 0)
        self.assertEqual(closed_in(8, 1), {})
        self.assertEqual(set(closed_in(10, 1)), {"chip0_cell5"})
        write(SIM / "chip0/current_ua", -2000000)
        time.sleep(4)
        self.assertEqual(closed_in(10, 1), {})
        self.assertEqual(self.finish(process, 1, "time is up").count("Waiting"), 2)

    def test_a_hot_die_is_found_without_a_limit(self):
        for millidegrees, status, text in ((124000, 0, "No fault found"), (155000, 1,
                                           "chip 0 is hotter than it is made for (155 C)")):
            self.change(SIM / "chip0/die_mdegc", millidegrees)
            time.sleep(1)
            self.assertIn(text, self.tool("diagnose", status=status))

    def test_a_tripped_protection_is_a_fault(self):
        self.change(SIM / "chip0/raised_faults", "0x88")
        self.assertEqual(self.tool("diagnose", status=1),
                         "the chip's protection has tripped: cov (a cell is over its highest "
                         "voltage): stop charging, and check the charger's voltage\n"
                         "the chip's protection has tripped: scd (the output is shorted): "
                         "disconnect the load, and find the short\n")
        self.assertIn("not tested: the sense wires", self.errors)
        self.assertEqual(json.loads(self.tool("list", "--json", status=1))[0]["faults"], 2)
        self.assertIn(["safety_status", "", "", "cov scd", ""],
                      rows(self.tool("read", "--csv", status=1)))


class Wires(Case):
    def setUp(self):
        self.addCleanup(time.sleep, 10)

    def findings(self, wires):
        self.change(SIM / "chip0/open_wires", hex(wires))
        time.sleep(10)
        return [finding["text"] for finding in
                json.loads(self.tool("diagnose", "--json", status=1))["findings"]]

    def test_one_wire_is_one_line(self):
        tripped = ", and the chip's protection has tripped (cov)"
        for wires, text in (
                (1 << 5, "wire C5 seems open: cell5 reads empty and cell6 too high" + tripped),
                (3 << 5, "wires C5 to C6 seem open: cell5 to cell6 read empty and cell7 too high"
                 + tripped),
                (1 << 0, "wire C0 seems open: cell1 reads empty and the stack does not"),
                (1 << 16, "wire C16 seems open: cell16 reads empty and the stack does not")):
            self.assertEqual(self.findings(wires), ["chip 0, " + text])

    def test_a_cell_that_reads_double_within_the_range(self):
        for cell in range(1, 17):
            self.change(SIM / f"chip0/cell{cell}_uv", 2600000 + 1000 * cell)
        self.assertRegex("\n".join(self.findings(1 << 9)), r"\Achip 0, wire C9 seems open.*\Z")

    def test_a_second_fault_keeps_its_line(self):
        self.change(SIM / "chip0/cell12_uv", 4500000)
        self.assertRegex("\n".join(self.findings(1 << 5)),
                         r"\A.*wire C5 seems open.*too high\n.*tripped: cov .*\Z")

    def test_an_empty_cell_is_no_open_wire(self):
        self.change(SIM / "chip0/cell6_uv", 4400000)
        for cell in 1, 5, 16:
            self.change(SIM / f"chip0/cell{cell}_uv", 0)
        self.assertRegex("\n".join(self.findings(0)), r"\Athe chip's protection.*cov .*\Z")

    # Limits cannot be removed, so this comes last.
    def test_with_limits_and_both_protections(self):
        self.tool("limits", "--min", 3, "--max", 4.2, "*_cell*")
        self.change(SIM / "chip0/raised_faults", "0x0c")
        self.assertEqual(self.findings(1 << 5), [
            "chip 0, wire C5 seems open: cell5 reads empty and cell6 too high, "
            "and the chip's protection has tripped (cuv cov)"])
        self.change(SIM / "chip0/cell2_uv", 2900000)
        self.change(SIM / "chip0/raised_faults", "0x8c")
        self.assertRegex("\n".join(self.findings(1 << 5)),
                         r"\A.*wire C5 .*\(cov\)\n.*: cuv .*\n.*: scd .*\n"
                         r"chip 0, cell 2 is under its voltage limit \(2.900 V\)\Z")


main(Protector, Wires)
