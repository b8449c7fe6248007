# SPDX-License-Identifier: GPL-2.0-only
"""Where a ring is broken. Run on ring.dts."""

import json

from guest import SIM, Case
from tap import main


class Ring(Case):
    def test_each_place_is_named(self):
        self.assertIn("the ring is whole", self.tool("link", "-d", "front"))
        for cut, place in enumerate(["the near bridge and chip 0", "chip 0 and chip 1",
                                     "chip 1 and chip 2", "chip 2 and the far bridge"]):
            self.change(SIM / "cut", cut)
            for string in ("front", "rear"):
                self.assertRegex(self.tool("diagnose", "-d", string, status=1),
                                 rf"\Athe ring is broken between {place}: .*\n\Z")
            self.tool("list", status=1, says=place)

    def test_a_dead_chip_is_one_line(self):
        self.change(SIM / "chip1/dead", 1)
        findings = json.loads(self.tool("diagnose", "-d", "rear", "--json", status=1))["findings"]
        self.assertEqual([finding["chips"] for finding in findings], [[1]])


main(Ring)
