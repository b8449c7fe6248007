# SPDX-License-Identifier: GPL-2.0-only
"""Several devices, on strings.dts, and a made-up one with what no driver has yet."""

import json
import struct
import time
from pathlib import Path

from guest import DEVICE, SIM, Case, closed_in, read, rows, write
from tap import main

HARMLESS = '=1+1,"a"?[2J?'


class Several(Case):
    def test_labels_stay_text(self):
        self.assertRegex(self.tool("list"), r"ltc6811 +1/1 +2 +0  =1\+1,\"a\"\?\[2J\?\n")
        self.assertIn(["ltc6811", "'" + HARMLESS, "1", "1", "2", "0"],
                      [row[1:] for row in rows(self.tool("list", "--csv"))])
        self.assertEqual({(pack["label"], pack["chips"], pack["cells"])
                          for pack in json.loads(self.tool("list", "--json"))},
                         {(HARMLESS, 1, 2), ("rear", 2, 4), ("", 1, 3)})

    def test_no_guess_among_several(self):
        self.tool("read", status=2, says="there are 3 battery monitors")
        self.assertIn(HARMLESS, self.errors)
        self.tool("read", "-d", "ltc6811", status=2, says="there are 2 battery monitors")
        self.tool("read", "-d", "front", status=2, says="is called 'front'")

    def test_a_later_string_by_label_and_id(self):
        pack = json.loads(self.tool("read", "--json", "-d", "rear"))
        self.assertEqual(pack["channels"][0]["label"], "chip1_cell1")
        process = self.start("balance", "-d", pack["id"], "chip2_cell1")
        process.stdout.readline()
        self.assertEqual([int(read(SIM / f"chip{chip}/switches"), 16) for chip in range(3)],
                         [0, 0, 1])

    def test_stop_reaches_every_device(self):
        devices = list(DEVICE.parent.glob("iio:device*"))
        for device in devices:
            write(device / "balance_cells", 0)
        self.tool("balance", "--stop", "-d", "ltc6811")
        self.assertEqual(closed_in(0.5), {})
        self.assertEqual(int(read(SIM.parent / "1/chip0/switches"), 16), 1)
        write(DEVICE / "balance_cells", 0)
        self.tool("balance", "--stop")
        self.assertEqual(closed_in(0.5), {})
        self.assertEqual(int(read(SIM.parent / "1/chip0/switches"), 16), 0)

    def test_a_log_keeps_to_the_rate_of_another_string(self):
        first = self.start("log", "-d", "rear", "-r", 10, "-t", 3)
        time.sleep(1)
        self.tool("log", "-d", HARMLESS, "-r", 50, status=2, says="at 10 scans a second")
        self.finish(first)

    def test_signed_samples_with_an_offset(self):
        sim = SIM.parent / "1"
        self.change(sim / "chip0/cell2_uv", 1200000)
        heading, scan = rows(self.tool("log", "-d", "ades1830", "-n", 1, "*cell*"))
        table = rows(self.tool("read", "-d", "ades1830", "--csv", "*cell*"))[1:4]
        for label, value, *_ in [*zip(heading[1:], scan[1:]), *table]:
            self.assert_true_value(label, value, sim)


class MadeUp(Case):
    CHANNELS = [
        ("voltage1-voltage0", "chip0_cell1", "le:s16/16>>0", {"raw": 3300, "scale": 1}),
        ("voltage2", 'chip0_a,"b";=c\x1b\x9b\nd', "le:u32/32>>0", {"raw": 70000, "scale": 1}),
        ("current0", "chip0_current", "le:s32/32>>0",
         {"raw": -123456, "scale": 0.1, "fault": "overcurrent"}),
        ("count0", "@charge", None, {"raw": 42}),
    ]
    LABELS = ["chip0_cell1", 'chip0_a,"b";\'=c???d', "chip0_current", "'@charge"]

    def setUp(self):
        self.mount(DEVICE.parent)
        files = {"name": "future", "chips_responding": 1, "fault_count": 1, "balance_cells": "",
                 "open_wires": "", "diagnose": "", "scans_dropped": 0, "sampling_frequency": 1,
                 "bad_sample_policy": "mark", "buffer/enable": 0, "buffer/length": 2,
                 "buffer/watermark": 1}
        for index, (name, label, layout, attributes) in enumerate(
                [*self.CHANNELS, ("timestamp", None, "le:s64/64>>0", {})]):
            files |= {f"in_{name}_{key}": value
                      for key, value in {"label": label, **attributes}.items() if value}
            files |= {f"scan_elements/in_{name}_{key}": value
                      for key, value in {"en": 0, "index": index, "type": layout}.items() if layout}
        for name, value in files.items():
            path = DEVICE.parent / "iio:device9" / name
            path.parent.mkdir(exist_ok=True)
            write(path, value)

    def test_unknown_kinds_and_words(self):
        self.assertEqual([row[:4] for row in rows(self.tool("read", "--csv", status=1))[1:5]], [
            [self.LABELS[0], "3.300", "V", "ok"], [self.LABELS[1], "70.000", "V", "ok"],
            [self.LABELS[2], "-12.3456", "A", "overcurrent"], [self.LABELS[3], "42", "", "ok"]])
        self.assertEqual(self.tool("diagnose", status=1),
                         "chip 0, current reports overcurrent (-12.3456 A): "
                         "see the driver's manual\n")

    def test_wide_samples_and_their_marks(self):
        scans = [(-5, 2**31 + 1, -70000), (-2**15, 2**32 - 1, -2**31), (2**15 - 1, 65535, -32768)]
        Path("/dev/iio:device9").write_bytes(b"".join(
            struct.pack("<hxxIi4xq", *scan, 2000003000) for scan in scans))
        self.assertEqual(rows(self.tool("log", "-n", 3, status=1)), [
            ["time", *self.LABELS[:3]], ["2.000003", "-0.005", "2147483.649", "-7.0000"],
            ["2.000003", "", "", ""], ["2.000003", "32.767", "65.535", "-3.2768"]])

    def test_no_chip_is_no_success(self):
        for label in DEVICE.parent.glob("iio:device9/*_label"):
            label.unlink()
        for command in ("list", "read", "diagnose"):
            self.tool(command, status=2, says="labels are missing")

    def test_iiod_is_not_asked_for_what_crashes_it(self):
        for number in range(508):
            (DEVICE.parent / f"iio:device9/out_voltage{number}_raw").touch()
        self.tool(self.serve()[1], "log", status=2, says="has 513 channels")


main(Several, MadeUp)
