# SPDX-License-Identifier: GPL-2.0-only
"""What the tests in the guest share: bmsctl, the emulator and the device."""

import csv
import os
import subprocess
import sys
import time
import unittest
from pathlib import Path

BMSCTL = Path(sys.argv[1]).resolve() / "bmsctl"
SIM = Path("/sys/kernel/debug/bms-sim/0")
DEVICE = Path("/sys/bus/iio/devices/iio:device0")
SCRATCH = Path("/dev/shm")
STALE_S = 0.2


def read(path):
    return path.read_text().strip()


def write(path, value):
    path.write_text(f"{value}\n")


def rows(text):
    return list(csv.reader(text.splitlines(), strict=True))


def truth(label, sim=SIM):
    """In V or degrees Celsius"""
    chip, name = label.split("_")
    if name.startswith("cell"):
        return int(read(sim / chip / f"{name}_uv")) / 1e6
    return int(read(sim / chip / f"{name}_mdegc")) / 1e3


def switch_times(chips=3):
    return {f"chip{chip}_cell{line.split()[0]}": int(line.split()[1]) / 1e9
            for chip in range(chips)
            for line in read(SIM / f"chip{chip}/switch_times").splitlines()}


def closed_in(seconds, chips=3):
    """The cells that are discharged during the next moments, and for how long"""
    before = switch_times(chips)
    time.sleep(seconds)
    return {cell: total - before[cell] for cell, total in switch_times(chips).items()
            if total > before[cell]}


class Case(unittest.TestCase):
    def start(self, *arguments, program=BMSCTL, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        process = subprocess.Popen([program, *map(str, arguments)], encoding="utf-8",
                                   env={"LANG": "C"}, **options)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=0, says=""):
        output, self.errors = process.communicate(timeout=120)
        self.assertEqual(process.returncode, status, self.errors)
        self.assertIn(says, self.errors)
        return output

    def tool(self, *arguments, status=0, says="", **options):
        return self.finish(self.start(*arguments, **options), status, says)

    def change(self, path, value):
        """Until the end of the test"""
        self.addCleanup(time.sleep, STALE_S)
        self.addCleanup(write, path, read(path))
        write(path, value)
        time.sleep(STALE_S)

    def mount(self, path, size="1m"):
        path.mkdir(exist_ok=True)
        subprocess.check_call(["mount", "-n", "-t", "tmpfs", "-o", f"size={size}", "none", path])
        self.addCleanup(subprocess.check_call, ["umount", "-n", "-l", path])

    def assert_true_value(self, label, value, sim=SIM, within=0.0002):
        self.assertAlmostEqual(float(value), truth(label, sim),
                               delta=within if "cell" in label else 0.1, msg=label)

    def serve(self):
        """iiod, on the guest's own loopback"""
        server = self.start(program="/usr/sbin/iiod", stdout=subprocess.DEVNULL,
                            stderr=subprocess.DEVNULL)
        time.sleep(2)
        return server, "--uri=ip:127.0.0.1"


os.chdir(SCRATCH)
