# SPDX-License-Identifier: GPL-2.0-only
"""balance --spread and its unit, on level.dts, against the emulator's cells and switches."""

import re
import shlex
import time

from guest import BMSCTL, SIM, Case, closed_in, read, switch_times, truth, write
from tap import main

CELLS = [f"chip{chip}_cell{cell}" for chip in range(3) for cell in range(1, 7)]


def file_of(cell, name):
    return SIM / f"{cell.replace('_', '/')}_{name}"


class Level(Case):
    def setUp(self):
        for number, cell in enumerate(CELLS):
            write(file_of(cell, "uv"), 4100000 + number * 7 % 18 * 200)
        time.sleep(0.2)

    def tearDown(self):
        self.assertEqual(closed_in(0.5), {})

    def refuses(self, says):
        before = switch_times()
        self.tool("balance", "--spread", 10, status=1, says=says)
        self.assertEqual({cell for cell, total in switch_times().items() if total > before[cell]} -
                         {"chip1_cell3"}, set())

    def test_weak_cells_are_no_target_unless_forced(self):
        for cell in CELLS[:7]:
            write(file_of(cell, "uv"), 3950000)
            time.sleep(0.2)
            self.refuses("chip0_cell1 has 3.950 V and looks weak")
        process = self.start("balance", "--spread", 10, "--force", "--time", 3)
        self.assertEqual(set(closed_in(3)), set(CELLS[7:]))
        self.assertRegex(self.finish(process, 1), r"\AThe lowest cell is chip0_cell1, at 3.950 V.\n"
                                                  r"11 cells will be discharged to 3.960 V")

    def test_a_cell_at_fault_is_no_target(self):
        for cell in CELLS:
            write(file_of(cell, "uv"), 2850000)
        self.change(SIM / "chip2/cell2_uv", 2790000)
        self.refuses("is at fault (undervoltage)")

    def test_a_cell_that_a_stuck_switch_bends_is_no_target(self):
        self.change(SIM / "bend_uv", 60000)
        self.change(SIM / "chip1/stuck_closed", 0x4)
        self.refuses("chip1_cell3 has 4.040 V and may be bent by a stuck switch")
        self.doCleanups()

    def test_a_target_that_sinks_ends_it(self):
        write(SIM / "chip0/cell3_uv", 4150000)
        time.sleep(0.2)
        process = self.start("balance", "--spread", 10)
        self.assertEqual(set(closed_in(3)), {"chip0_cell3"})
        write(SIM / "chip2/cell6_uv", 3900000)
        self.assertLessEqual(set(closed_in(3)), {"chip0_cell3"})
        self.finish(process, 1, "chip2_cell6 has 3.900 V")

    def test_a_slowly_sinking_target_is_not_followed(self):
        write(SIM / "chip0/cell3_uv", 4150000)
        time.sleep(0.2)
        process = self.start("balance", "--spread", 10)
        for step in range(1, 5):
            time.sleep(2)
            write(SIM / "chip0/cell1_uv", 4100000 - 3000 * step)
        self.finish(process, 1, "has sunk from 4.100 V to 4.088 V")

    def test_a_rest_current_needs_a_sensor(self):
        self.tool("balance", "--spread", 10, "--rest-current", 1, status=2, says="nothing measures")

    def test_a_channel_at_fault_shows_in_every_command(self):
        self.change(SIM / "chip2/cell2_uv", 2790000)
        self.tool("read", status=1)
        for command in "link", "limits", "balance --stop", "balance -t 1 chip0_cell1":
            self.tool(*command.split(), status=1, says="1 channel is at fault")

    def test_heat_is_not_taken_for_a_cut_cable(self):
        self.change(SIM / "chip1/die_mdegc", 160000)
        self.assertRegex(self.tool("diagnose", status=1), r"\Achip 1 has shut down from heat")
        self.doCleanups()
        time.sleep(25)

    def test_it_stops_once_the_spread_no_longer_shrinks(self):
        write(SIM / "chip0/cell3_uv", 4150000)
        process = self.start("balance", "--spread", 10, "--patience", 10)
        for step in range(1, 4):
            time.sleep(8)
            write(SIM / "chip0/cell3_uv", 4150000 - 2000 * step)
        self.assertAlmostEqual(closed_in(15)["chip0_cell3"], 10, delta=2)
        self.finish(process, 1, "has not shrunk in 10 s")


class Unit(Case):
    def run_unit(self, above):
        unit = read(BMSCTL.parents[1] / "lib/systemd/system/bms-balance@.service")
        command = re.search("^ExecStart=/usr/bin/bmsctl (.*)", unit, re.M)[1]
        for name, value in {"%I": "ltc6811", "${SPREAD}": re.search("SPREAD=(.*)", unit)[1],
                            "${ABOVE}": above, "$OPTIONS": ""}.items():
            command = command.replace(name, str(value))
        process = self.start(*shlex.split(command))
        process.wait(3000)
        return self.finish(process)

    def test_an_uneven_pack_ends_level_but_only_above_the_voltage(self):
        for number, cell in enumerate(CELLS):
            write(file_of(cell, "uv"), 4050000 + number * 7 % 18 * 3000)
        write(SIM / "capacity_mah", 20)
        time.sleep(1)
        before = [truth(cell) for cell in CELLS]
        self.assertGreater(max(before) - min(before), 0.04)

        self.assertIn("No cell is over 4.190 V", self.run_unit(4.19))
        self.assertEqual([truth(cell) for cell in CELLS], before)
        self.run_unit(3.9)
        after = [truth(cell) for cell in CELLS]
        self.assertLessEqual(max(after) - min(after), 0.0102)
        self.assertEqual(min(after), min(before))


main(Level, Unit)
