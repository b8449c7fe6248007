# SPDX-License-Identifier: GPL-2.0-only
"""bq-settings without BQStudio. Usage: editing.py DIRECTORY-OF-THE-PROGRAMS"""

import os
import random
import resource
import struct
import subprocess
import unittest
from pathlib import Path

from tap import HERE, PROGRAMS, RECORDS, SAMPLES, SANITIZERS, SEAL, Case, gains, main

REAL = HERE.parents[3] / "shared" / "bq-settings"
LISTING = (SAMPLES / "pack.txt").read_text("utf-8")
# The gains are TI's formulas for 300 microohms, worked out by hand.
LISTED = bytes.fromhex("12a891f2d2c941 12ac9180a1e54a 06039306000000 06789253000000"
                       "06759238000000 0682920c000000 0a8a923aee0000 069a922d000000"
                       "08660082f00000 01220000000000")


def entries(records):
    return {address: value for _, address, value in struct.iter_unpack("<BHI", records)}


class Values(Case):
    def test_units_are_converted(self):
        cases = (
            ("COV:Threshold=4.2V", 0x9278, 83), ("cuv threshold = 2833,6 mV", 0x9275, 56),
            ("Protections:COV:Delay=1s", 0x9279, 301), ("cuv_delay=9.9ms", 0x9276, 1),
            ("SCD:Delay=30µs", 0x9287, 3), ("SCD:Threshold=125mV", 0x9286, 6),
            ("OCC:Threshold=20A", 0x9280, 5), ("OCD2:Threshold=0.1V", 0x9284, 50),
            ("OCD3:Threshold=-45A", 0x928a, 0x10000 - 450), ("PTO:Reset=1Ah", 0x92be, 10),
            ("Vdiv Offset=-0.02V", 0x91b2, 0x10000 - 20), ("Sleep Current=0.5A", 0x9248, 500),
            ("OTC:Threshold=113F", 0x929a, 45), ("UTC:Threshold=268.15K", 0x92a6, 256 - 5),
            ("OTD:Threshold=55", 0x929d, 55), ("TS1 Temp Offset=-1.8°F", 0x91ce, 256 - 10),
            ("Int Maximum Temp=26.85degC", 0x91e8, 3000), ("HWD:Delay=2min", 0x92b2, 120),
            ("Load Detect:Timeout=7200s", 0x92b6, 2), ("FET Off Delay=1.5s", 0x9252, 6),
            ("Shutdown Stack Voltage=40.000V", 0x9241, 4000), ("0x9304=0x801F", 0x9304, 0x801f),
            ("Cell 3 Interconnect=0.002Ω", 0x9319, 2), ("CUV:Recovery Hysteresis=0x4", 0x927b, 4),
            # What other values depend on may come after them.
            ("DA Configuration=0x03", 0x9303, 3), ("shunt=0.5mOhm", 0x91a8, 0x41723055),
        )
        self.tool("set", "a.bin", *(case[0] for case in cases))
        found = entries(Path("a.bin").read_bytes())
        self.assertEqual([(text, address, found[address]) for text, address, _ in cases],
                         list(cases))
        self.assertEqual(found[0x91ac], 0x4a89c74d)

    def test_a_rounded_value_is_told(self):
        result = self.tool("set", "a.txt", "COV:Threshold=4.25V", says="the nearer is 4250.4 mV")
        self.assertEqual(result.stdout, "0x9278  Protections:COV:Threshold = 4250.4 mV\n")

    def test_what_is_not_understood_changes_nothing(self):
        path = self.file("a.bin", RECORDS)
        for text, says in (
            ("COV:Threshold=4200", "give a unit such as mV"),
            ("COV:Threshold=4.2A", "a unit of something else"),
            ("COV:Threshold=4.2volt", "the unit is not known"),
            ("COV:Threshold=42V", "it takes 1012 to 5566 mV"),
            ("COV:Threshold=4,200V", "thousands"), ("SOV:Threshold=4.500mV", "thousands"),
            ("COV:Threshold=83 x 2mV", "no whole number of its steps"),
            ("COV:Threshold=0x153", "too many bits"), ("COV:Threshold=", "start with a number"),
            ("COV:Threshold=nan", "start with a number"), ("COV:Threshold", "needs a value"),
            ("COV:Delay=5ms", "it takes 9.9 to"), ("SCD:Threshold=2V", "it takes 10 to 500 mV"),
            ("SUV:Threshold=2.5", "give a unit"), ("OTC:Threshold=200", "it takes -40 to 120"),
            ("CC3 Samples=80s", "it has no unit"), ("Vcell Mode=8003", "in hex, after 0x"),
            ("OCD1:Threshold=50A", "the shunt is not known"),
            ("OCD3:Threshold=-50A", "depends on DA Configuration"),
            ("Shunt=300", "with its unit"), ("Shunt=0mOhm", "above 0"),
            ("Shunt=300Ohm", "it takes 0.0075684 to 756.84 mOhm"),
            ("CVO:Threshold=4V", "no setting is called"),
            ("Vcel Mode=0", 'the nearest is "Settings:Configuration:Vcell Mode"'),
            ("Threshold=4V", "settings are called"), ("0x9277=1", "no entry"),
            ("0x9275 COV:Threshold=4V", "is at 0x9278"), ("0x66 Direct=0x123", "two digits"),
            ("Mfg Status Init=0xd0", "can burn OTP"), ("0xa1 Subcommand", "can burn OTP"),
            ("Security Settings=1", "needs --allow-seal"),
        ):
            with self.subTest(text):
                self.tool("set", path, "OTD:Threshold=50", text, status=1, says=says)
                self.assertEqual((path.read_bytes(), os.listdir()), (RECORDS, ["a.bin"]))
        self.tool("set", "new.txt", "COV:Threshold=4200", status=1)
        self.tool("set", "new.txt", "Cell 11 Gain=0", "-p", "bq76942", status=1,
                  says="no such cell")
        self.tool("set", self.file("full.bin", gains(288)), "OTD:Threshold=50", status=1,
                  says="room for 288")
        self.assertFalse(Path("new.txt").exists())

    def test_a_new_unit_of_current_is_told(self):
        self.tool("set", "a.bin", "DA Configuration=0x06", says="OCD3:Threshold is in user A")

    def test_an_export_in_other_units(self):
        rows = ("Calibration,Current,CC Gain,300,uOhm", "Calibration,Current,Capacity Gain,300,µΩ",
                "Protections,OTC,Threshold,113,°F", "Protections,SCD,Threshold,40,mV",
                "Protections,COV,Threshold,4.200,V", "Protections,COV,Delay,33,ms",
                "Power,Shutdown,Shutdown Stack Voltage,6,V")
        found = entries(self.records(self.file("a.gg.csv", "\n".join(rows))))
        self.assertEqual(list(found.values()), [0x41c9d2f2, 0x4ae5a180, 45, 2, 83, 8, 600])

    def test_a_direct_command_has_one_byte_of_address(self):
        for name, content in (("a.bin", bytes.fromhex("0866ab00f80000")),
                              ("a.csv", "Direct,2,0xab66,63488"),
                              ("a.txt", "0xab66 Direct = 0xf800")):
            self.tool("check", self.file(name, content))
            self.assertEqual(self.tool("show", name).stdout, "0x0066  Direct = 0xf800\n")


class Listings(Case):
    def test_as_people_save_them(self):
        for content in (LISTING, LISTING.encode("utf-16"), LISTING.encode("utf-8-sig"),
                        LISTING.replace("\n", "\r\n\r\n").replace(" = ", "\t=")):
            self.assertEqual(self.records(self.file("a.txt", content)), LISTED)
        self.tool("show", self.file("a.txt", LISTING.replace("80 A", "80 W")), status=1,
                  says="a.txt: line 6: error: Protections:OCD1:Threshold cannot be")

    def test_whatever_is_shown_reads_back(self):
        self.tool("set", "defaults.bin")
        layout = list(struct.iter_unpack("<BHI", Path("defaults.bin").read_bytes()))
        odd = bytes.fromhex("12a891ffff7f7f 12a8910100c07f 12a89100000080 12a89101000000"
                            "0a789201020000 06341205000000 05970003000000 01220000000000")
        rolls = random.Random(1)
        for choose in (lambda value, bits: value, lambda value, bits: (1 << bits) - 1,
                       lambda value, bits: 0, lambda value, bits: rolls.getrandbits(bits),
                       lambda value, bits: rolls.getrandbits(5)):
            records = odd + b"".join(
                struct.pack("<BHI", kind, address, choose(value, 8 * (kind >> 2)))
                for kind, address, value in layout)
            self.file("a.bin", records)
            for option in (), ("--units",):
                shown = self.tool("show", "a.bin", *option).stdout
                self.assertEqual(self.records(self.file("a.txt", shown)), records)

    def test_set_takes_the_lines_that_show_prints(self):
        self.tool("set", "a.bin", *self.tool("show", SAMPLES / "pack.txt").stdout.splitlines())
        self.assertLessEqual(entries(LISTED).items(), entries(Path("a.bin").read_bytes()).items())

    @unittest.skipUnless(REAL.is_dir(), "the real exports are not beside the checkout")
    def test_the_defaults_are_bqstudios_but_for_its_rounding(self):
        self.tool("set", "a.bin", "Shunt=1.012mOhm")
        self.tool("diff", "a.bin", REAL / "defaults.gg.csv")


class Files(Case):
    def test_only_the_changed_lines_change(self):
        after = (LISTING.replace("COV:Threshold = 4.1998 V",
                                 "0x9278  Protections:COV:Threshold = 4098.6 mV") +
                 "0x929d  Protections:OTD:Threshold = 50 degC\n")
        for encoding, newline in ("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r"):
            path = self.file("a.txt", LISTING.strip().replace("\n", newline).encode(encoding))
            self.tool("set", path, "COV:Threshold=4.1V", "OTD:Threshold=50", "OTC:Threshold=45")
            self.assertEqual(path.read_bytes(), after.replace("\n", newline).encode(encoding))

        path = self.file("a.csv", b"\xef\xbb\xbfRAM,1,0x9278,86\n* caf\xe9\nRAM, 1, 0x9275, 50\n")
        self.tool("set", path, "COV:Threshold=4.2V")
        self.assertEqual(path.read_bytes(),
                         b"\xef\xbb\xbfRAM,1,0x9278,83\n* caf\xe9\nRAM, 1, 0x9275, 50\n")

    def test_what_would_be_lost_is_refused(self):
        for name, content, says in (
            ("a.csv", "Type,Count,Address,Data,Why\nRAM,4,0x91a8,0,ours\n", "would be lost"),
            ("a.txt", LISTING, "other lines would change their meaning"),
            ("a.gg.csv", (SAMPLES / "short.gg.csv").read_bytes(), "convert it to .txt"),
            ("b.txt", "My notes\n", "no record"), ("b.bin", RECORDS[:-1], "cut short"),
            ("b.eeprom", b"\x00\x40" + bytes(4094), "damaged"), ("b.md", "notes", "must end in"),
        ):
            with self.subTest(name):
                before = self.file(name, content).read_bytes()
                self.tool("set", name, "Shunt=1mOhm", status=1, says=says)
                self.assertEqual(Path(name).read_bytes(), before)
        os.symlink("unmounted/pack.txt", "link.txt")
        self.tool("set", "link.txt", "Shunt=1mOhm", status=1, says="No such file")

    def test_a_full_disk_leaves_the_old_file(self):
        for name in "a.txt", "a.csv", "a.bin":
            self.tool("set", name)
            before = Path(name).read_bytes()
            result = subprocess.run(
                [PROGRAMS / "bq-settings", "set", name, "OTD:Threshold=50"], env=SANITIZERS,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
                capture_output=True, text=True)
            self.assertEqual((result.returncode, result.stdout), (1, ""))
            self.assertEqual((Path(name).read_bytes(), os.listdir()), (before, [name]))
            os.remove(name)

    def test_a_link_and_the_mode_stay(self):
        self.file("real/a.bin", RECORDS).chmod(0o640)
        os.symlink("real/a.bin", "a.bin")
        self.tool("set", "a.bin", "Enabled Protections A=0xac")
        self.assertEqual(Path("real/a.bin").read_bytes(), RECORDS.replace(b"\x8c", b"\xac"))
        self.assertEqual(os.stat("real/a.bin").st_mode & 0o777, 0o640)

    def test_edits_at_once_all_count(self):
        runs = [subprocess.Popen([PROGRAMS / "bq-settings", "set", "a.txt", f"Cell {n} Gain={n}"],
                                 env=SANITIZERS, stdout=subprocess.DEVNULL,
                                 stderr=subprocess.DEVNULL) for n in range(1, 9)]
        self.assertEqual([run.wait() for run in runs], [0] * 8)
        self.assertEqual(list(entries(self.records("a.txt")).values())[:9], [*range(1, 9), 0])

    def test_an_eeprom_keeps_its_old_set_and_what_lies_beyond(self):
        image = (SAMPLES / "version1.eeprom").read_bytes()
        path = self.file("nvmem", image + b"board data")
        before = entries(self.records(path))
        self.tool("set", path, "COV:Threshold=4.1V")
        self.assertEqual(entries(self.records(path)), before | {0x9278: 81})
        self.assertEqual(path.read_bytes()[:2048] + path.read_bytes()[4096:],
                         image[:2048] + b"board data")

        path = self.file("erased.eeprom", b"\xff" * 4096)
        self.tool("set", path, "--allow-seal", "Security Settings=1", says="from TI's defaults")
        self.assertIn(SEAL, self.records(path))
        self.tool("check", path)


class Dangers(Case):
    def test_each_is_named(self):
        for text, says in (
            ("Enabled Protections A = 0x84", "turns off the protection against cell overvoltage"),
            ("Enabled Protections A = 0x0c", "turns off the protection against short circuit"),
            ("COV:Delay = 0x0", "turns off the protection against cell overvoltage"),
            ("CHG FET Protections A = 0x90", "leaves the FET on at cell overvoltage"),
            ("Enabled Protections B = 0x20\nDSG FET Protections B = 0", "at heat in discharge"),
            ("Enabled Protections B = 0x10\nTS1 Config = 0x0b", "cells without a thermistor"),
            ("Enabled Protections B = 0x01\nDA Configuration = 0x1d\nTS1 Config = 0", "nothing"),
            ("OCD1:Threshold = 24 mV", "is over SCD Threshold"),
            ("FET Options = 0x05", "FET_CTRL_EN off"),
            ("COV:Threshold = 89 x 50.6mV", "4.50 V: that overvoltage limit is beyond any lithium"),
            ("COV Threshold Override = 0x1000", "takes the place"),
            ("REG12 Config = 0x0c", "a host that runs on REG1"),
            ("REG12 Config = 0x0d\nREG0 Config = 0", "the regulator that feeds REG1"),
            ("0x98 Subcommand = 0x00", "REG12_CONTROL turns"),
            ("CC Gain = 300 uOhm", "without Capacity Gain"),
            ("Capacity Gain = 300 uOhm", "without CC Gain"),
            ("CC Gain = 300 uOhm\nCapacity Gain = 1 mOhm", "1 mOhm, but CC Gain for 0.3"),
        ):
            with self.subTest(text):
                said = self.tool("check", self.file("a.txt", "#\n" + text), says=says).stderr
                self.assertIn(f"a.txt: line {2 + text.count(chr(10))}: warning", said)

    def test_a_sound_set_passes_without_a_word(self):
        self.tool("set", "a.txt", "Shunt=300uOhm", "REG12 Config=0x0d", "REG0 Config=1",
                  "Enabled Protections A=0xfc", "Enabled Protections B=0xf7",
                  "COV:Threshold=88 x 50.6mV")
        self.assertEqual(self.tool("check", "a.txt").stderr, "")
        for changes in (["TS1 Config=0", "DDSG Pin Config=0x07"],
                        ["DDSG Pin Config=0", "DA Configuration=0x0d"]):
            self.tool("set", "a.txt", *changes)
            self.assertEqual(self.tool("check", "a.txt").stderr, "")


main(Values, Listings, Files, Dangers)
