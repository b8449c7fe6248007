# SPDX-License-Identifier: GPL-2.0-only
"""The supervisor's state, charge and trip. Run on supervised.dts."""

import json
import time
from pathlib import Path

from guest import SIM, Case, read, rows, write
from tap import main

DRIVER = Path("/sys/bus/platform/drivers/battery-monitor-pack")
BQ = "--device=bq76952"
CAUSE = "chip0_cell7 overvoltage"


class Supervisor(Case):
    def listed(self, *options):
        return {pack["label"] or pack["name"]: pack.get("supervisor")
                for pack in json.loads(self.tool("list", "--json", *options))}

    def trip(self):
        """The cause is gone afterwards."""
        write(SIM / "chip0/cell7_uv", 4250000)
        time.sleep(1)
        write(SIM / "chip0/cell7_uv", 3740000)
        time.sleep(1)
        self.addCleanup(time.sleep, 1)
        self.addCleanup(self.tool, "clear", BQ)

    def test_each_monitor_has_its_own(self):
        self.assertEqual(self.listed(), {
            "bq76952": {"name": "battery0", "state": "ok", "trip": None, "status": "not charging",
                        "capacity": 50, "charge_now_ah": 0.5, "charge_full_ah": 1},
            "front": None,
            "rear": {"name": "rear-battery", "state": "ok", "trip": None, "status": None,
                     "capacity": None, "charge_now_ah": None, "charge_full_ah": None}})
        self.assertCountEqual([row[7:] for row in rows(self.tool("list", "--csv"))],
                              [["supervisor", "state", "capacity", "trip"], ["", "", "", ""],
                               ["battery0", "ok", "50", ""], ["rear-battery", "ok", "", ""]])
        self.assertTrue(self.tool("read", "-d", "rear").endswith("\nrear-battery: ok\n"))
        self.tool("clear", "-d", "front", status=2, says="has no supervisor")
        self.assertEqual(self.tool("clear", BQ), "battery0 has not tripped.\n")

    def test_a_trip_is_a_fault_until_it_is_cleared(self):
        self.trip()
        line = f"battery0: tripped by {CAUSE}, not charging, 50 % (0.500 of 1.000 Ah)\n"
        self.assertIn(f"\n  {line}", self.tool("list", status=1))
        self.assertIn(line, self.tool("read", BQ, status=1))
        self.assertEqual(rows(self.tool("read", BQ, "--csv", status=1))[-5:],
                         [["supervisor", "", "", "tripped", ""], ["trip", "", "", CAUSE, ""],
                          ["capacity", "50", "%", "", ""], ["charge_now", "0.500000", "Ah", "", ""],
                          ["charge_full", "1.000000", "Ah", "", ""]])
        pack = json.loads(self.tool("read", BQ, "--json", status=1))
        self.assertEqual(pack["supervisor"]["trip"], CAUSE)
        self.assertEqual(self.tool("diagnose", BQ, status=1),
                         f"battery0 has tripped: {CAUSE}: "
                         "remove the cause, then run 'bmsctl clear'\n")

        self.tool("clear", BQ, user=1000, status=2, says="Try it with sudo")
        self.assertEqual(read(SIM / "ok_line"), "0")
        self.assertEqual(self.tool("clear", BQ), f"battery0: cleared {CAUSE}\n")
        self.tool("read", BQ)
        self.assertEqual(read(SIM / "ok_line"), "1")

    def test_a_standing_cause_is_not_cleared(self):
        self.trip()
        self.addCleanup(time.sleep, 1)
        self.change(SIM / "chip0/cell9_uv", 4250000)
        self.tool("clear", BQ, status=1, says=f"stays tripped by {CAUSE}")
        self.assertEqual(read(SIM / "ok_line"), "0")

    def test_an_unbound_supervisor_is_a_fault(self):
        write(DRIVER / "unbind", "rear-battery")
        self.addCleanup(time.sleep, 6)
        self.addCleanup(write, DRIVER / "bind", "rear-battery")
        self.assertIn("rear-battery: unbound\n", self.tool("read", "-d", "rear", status=1))
        self.tool("clear", "-d", "rear", status=2, says="rear-battery is unbound")

    def test_this_machines_supervisor_is_not_taken_for_a_remote_one(self):
        self.trip()
        _, uri = self.serve()
        self.assertEqual(set(self.listed(uri).values()), {None})
        self.tool("list", uri, says="cannot be seen through iiod")
        self.tool("read", BQ, uri)
        self.tool("clear", BQ, uri, status=2, says="Run this on the pack's host")
        self.assertEqual(read(SIM / "ok_line"), "0")


for cell in range(1, 17):
    write(SIM / f"chip0/cell{cell}_uv", 3740000)
# A rest, which gives the charge
time.sleep(610)
main(Supervisor)
