# SPDX-License-Identifier: GPL-2.0-only
"""What the tests of the programs share: samples, a way to run them, and TAP output."""

import os
import struct
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
SAMPLES = HERE / "samples"
PROGRAMS = Path(sys.argv[1]).resolve()
# A finding must not pass for a refusal. Leaks are left to the fuzzer, which looks only once.
SANITIZERS = {"ASAN_OPTIONS": "exitcode=99:detect_leaks=0", "UBSAN_OPTIONS": "exitcode=99"}

# Both sample exports. All but the third, fifth and ninth are as EVT's converter
# (github.com/RIT-EVT/BMS) gives them; it misreads the third and the fifth.
EXPORTED = bytes.fromhex("12a8912751ef40 12ac911025084a 06ce91e9000000 0aea915cc30000"
                         "063c9220000000 0a04937fd50000 063693ec000000 0a419258020000"
                         "06789253000000 0a889238ff0000 06829210000000 06879202000000")
RECORDS = bytes.fromhex("12a8912751ef40 0661928c000000 0a889238ff0000 08660082f00000"
                        "01220000000000")
BURN_OTP = bytes.fromhex("01a10000000000")
SEAL = bytes.fromhex("06569201000000")


def gains(count, seed=0):
    return b"".join(struct.pack("<BHI", 0x0a, 0x9180 + i % 16 * 2, seed + i) for i in range(count))


class Case(unittest.TestCase):
    """Each test runs in an empty directory."""

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        os.chdir(directory.name)

    def tool(self, *arguments, status=0, says=""):
        result = subprocess.run([PROGRAMS / "bq-settings", *arguments], capture_output=True,
                                text=True, timeout=60, env=SANITIZERS)
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertIn(says, result.stderr)
        return result

    def file(self, name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def records(self, path):
        self.tool("convert", path, "records.bin")
        return Path("records.bin").read_bytes()


def main(*cases):
    tests = [test for case in cases for test in unittest.TestLoader().loadTestsFromTestCase(case)]
    failed = False
    print(f"1..{len(tests)}")
    for number, test in enumerate(tests, 1):
        result = unittest.TestResult()
        test.run(result)
        for part, trace in result.errors + result.failures:
            print(*(f"# {line}" for line in [str(part), *trace.splitlines()]), sep="\n")
        skip = f" # SKIP {result.skipped[0][1]}" if result.skipped else ""
        verdict = "ok" if result.wasSuccessful() else "not ok"
        print(f"{verdict} {number} {test.id().partition('.')[2]}{skip}", flush=True)
        failed |= not result.wasSuccessful()
    sys.exit(failed)
