# SPDX-License-Identifier: GPL-2.0-only
"""bq-settings on files. Usage: files.py DIRECTORY-OF-THE-PROGRAMS"""

import csv
import fcntl
import os
import struct
import subprocess
import unittest
import zlib
from pathlib import Path

from tap import BURN_OTP, EXPORTED, HERE, PROGRAMS, RECORDS, SAMPLES, SEAL, Case, gains, main

LONG, SHORT, EVT = ((SAMPLES / name).read_bytes().decode()
                    for name in ("long.gg.csv", "short.gg.csv", "records.csv"))
REAL = HERE.parents[3] / "shared" / "bq-settings"


def table(text, separator, change=lambda row: row):
    rows = csv.reader(line for line in text.splitlines() if "," in line and "tests" not in line)
    return "".join(separator.join(change(row)) + "\n" for row in rows)


def decimal_commas(row):
    return [cell.replace("1.012", "1,012").replace("2.3", "2,3") for cell in row]


SAVED_AS = {
    "as it is": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "big-endian UTF-16": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252", "replace"),
    "cp932": lambda text: text.encode("cp932", "replace"),
    "encoded twice": lambda text: text.encode().decode("latin-1"),
    "CR": lambda text: "\r".join(text.splitlines()),
    "LF, and none at the end": lambda text: "\n".join(text.splitlines()),
    "blank lines": lambda text: text.replace("\n", "\n \n,,,\n") + "\x1a",
    "no quotes": lambda text: table(text, ","),
    "spaces": lambda text: table(text, " ,\xa0"),
    "tabs": lambda text: table(text, "\t", decimal_commas).encode("utf-16"),
    "semicolons": lambda text: "sep=;\n" + table(text, ";", decimal_commas),
    "no header": lambda text: "\n".join(x for x in text.splitlines() if x[0] != "*"),
    "header without a star": lambda text: text.replace("* Field Order: ", "").replace("* S", "S"),
    "columns reversed": lambda text: table(text, ",", lambda row: row[::-1]),
    "one more column": lambda text: table(text, ",", lambda row: ["note"] + row),
    "empty columns": lambda text: table(text, ",", lambda row: row + [""] * 70),
    "capitals": lambda text: text.replace("µ", "u").upper(),
    "minus signs": lambda text: text.replace('"-', '"\u2212'),
    "each line one cell": lambda text: "".join(
        '"' + line.replace('"', '""') + '"\n' for line in text.splitlines()),
}


class Reading(Case):
    def refused(self, name, content, says):
        self.tool("convert", self.file(name, content), "out.bin", status=1, says=says)
        self.assertEqual(list(Path().glob("out*")), [])

    def test_as_people_save_them(self):
        for name, text, expected in (("long.gg.csv", LONG, EXPORTED),
                                     ("SHORT.GG.CSV", SHORT, EXPORTED), ("evt.csv", EVT, RECORDS)):
            for way, save in SAVED_AS.items():
                with self.subTest(name, way=way):
                    self.assertEqual(self.records(self.file(name, save(text))), expected)

    def test_any_one_quote_may_be_lost(self):
        row = LONG.splitlines()[10]
        rows = [row[:at] + row[at + 1:] for at, character in enumerate(row) if character == '"']
        self.assertEqual(self.records(self.file("a.gg.csv", "\n".join(rows))), EXPORTED[49:56] * 32)

    def test_commas_in_help_text(self):
        text = LONG.replace('"","—"', 'one, two, three,"—"')
        self.assertEqual(self.records(self.file("a.gg.csv", text)), EXPORTED)

    def test_the_files_own_formula_counts(self):
        text = LONG.replace('"x/10"', '" -(1 - x) / 2e1 - 2 * 3 + 6,05"')
        self.assertEqual(self.records(self.file("a.gg.csv", text))[49:56].hex(), "0a41922c010000")

    def test_bad_exports(self):
        for text, old, new, says in (
            (LONG, '"x/10"', "__import__('os')", "line 11: error: the formula"),
            (LONG, '"x/10"', "x**2", "is not arithmetic"),
            (LONG, '"x/10"', "600", "is not arithmetic"),
            (LONG, '"x/10"', "x/(1-1)", "divides by zero"),
            (LONG, '"x/10"', "x*1e308", "overflows"),
            (LONG, '"x/10"', "(" * 1500 + "x" + ")" * 1500, "nested too deeply"),
            (LONG, '"6000"', "", "line 11: error: the value \"\" is not"),
            (LONG, '"6000"', "nan", "not a plain decimal"),
            (LONG, '"6000"', "6.000", "ambiguous"),
            (LONG, '"6000"', '"6,000"', "ambiguous"),
            (LONG, '"6000"', "6,000", "have the columns moved?"),
            (LONG, '"6000"', "60\x1b[2J", '"60?[2J"'),
            (LONG, '"1.012"', '"1,012"', "write a decimal point"),
            (LONG, '"1.012"', "1e-300", "does not fit in a float"),
            (LONG, '"83"', "256", "line 12: error: the value 256 does not fit"),
            (LONG, '"83"', "-1", "does not fit"),
            (LONG, "D57F", "1.00E+00", "not a hex number"),
            (LONG, "9278", "9258", "COV:Threshold is at 0x9278"),
            (LONG, '"1","0x00009278"', '"2","0x00009278"', "bad length"),
            (LONG, '"F"', '"U"', "bad data type"),
            (LONG, '"mV"', '"V"', "6000 V is out of range"),
            (LONG, '"50.6mV"', '"A"', "a unit of something else"),
            (LONG.replace('"mV"', '"V"', 1).replace("6000", "6"), "x/10", "x*10", "gives 60"),
            (LONG.replace("x/10", "x/20"), '"mV"', '"furlong"', "the unit is not known"),
            (SHORT, '"1.012","mΩ"', '"300","??"', "the unit is not known"),
            (SHORT, '"-15524","—"', '"-15524","mV"', "it has no unit"),
            (SHORT, '"D57F","Hex"', '"1234","decimal"', "it is written in hex"),
            (SHORT, '"15","µs"', '"15","ms"', "15 ms is out of range"),
            (LONG, '"—"\r\n', '"—"', "line 4: error: 16 columns expected, but 31"),
            (LONG, '/15)+1","","","—"\r\n', "/15)", "line 15: error: 16 columns expected"),
            (LONG, "*\r\n", "* bqz Firmware Version 0.28\r\n", "line 2: error: firmware 0.28"),
            (LONG, "Vcell Mode", "x" * 5000, "line 9: error: the line has more than"),
            (SHORT, '"COV"', '"CVO"', 'line 12: error: no setting is called "Protections:CVO'),
            (SHORT, '"1.012"', "1,012", "5 columns expected"),
            (SHORT, '"1.012","mΩ"', "1,012", "has a comma split the value?"),
        ):
            with self.subTest(new[:20]):
                self.refused("bad.gg.csv", text.replace(old, new, 1), says)

    def test_bad_records(self):
        for row, says in (
            ("ROM,1,0x9261,140", "line 7: error: bad type"),
            ("RAM,5,0x9261,140", "bad length"),
            ("RAM,0,0x9261,0", "line 7: error: record 6: bad length"),
            ("RAM,1,0x19261,140", "16-bit hex"),
            ("RAM,1,0x9261,256", "does not fit"),
            ("RAM,1,0x9261,1.5", "whole number"),
            ("RAM,4,0x91a8,1.09E+09", "whole number in full"),
            ("RAM,2,0x9288,65,336", "4 columns expected"),
            ("RAM,2,0x9288", "4 columns expected"),
            ("My pack,,,", "a comment starts with *"),
            ("#REF!,2,0x9288,1", "bad type"),
        ):
            with self.subTest(row):
                self.refused("bad.csv", EVT + row, says)

    def test_bad_files(self):
        self.refused("a.bin", RECORDS[:-1], "record 5 is cut short")
        self.refused("a.bin", b"\x07" + RECORDS[1:], "record 1: bad type")
        self.refused("a.bin", b"", "no settings")
        self.refused("a.bin", gains(289), "room for 288")
        self.refused("a.csv", "RAM,1,0x9261,140\n" * 600, "line 585: error: too many")
        self.refused("a.csv", "* only a comment\n", "no settings")
        self.refused("a.csv", EVT.ljust(2**20 + 1, "\n"), "larger than 1 MiB")
        self.refused("a.csv", EVT.encode("utf-16")[:-1], "middle of a character")
        self.refused("a.csv", EVT.encode("utf-32"), "UTF-32")
        self.refused("a.csv", b"PK\3\4", "workbook")
        self.refused("a\x1b.doc", EVT, "a?.doc: error: the name must end in")
        self.assertEqual(self.records(self.file("a.csv", EVT.ljust(2**20, "\n"))), RECORDS)

    def test_what_is_lost_or_assumed_is_said(self):
        said = self.tool("check", SAMPLES / "short.gg.csv").stderr
        self.assertIn("260 of 272 settings are missing", said)
        self.assertIn("line 14: warning: Protections:OCD1:Threshold: 33 comes to 16.5 steps", said)
        self.assertIn("taking -2.3 as degrees", said)
        self.tool("check", self.file("a.gg.csv", SHORT.replace("-200", "32768")),
                  says="the chip will take it as -32768")
        self.tool("check", self.file("a.csv", EVT.replace("Direct", "**Direct**")),
                  says="line 5: warning: skipping what looks like a record")


class Commands(Case):
    def test_csv_and_bin_both_ways(self):
        self.tool("convert", self.file("a.bin", RECORDS), "a.csv")
        self.assertEqual(Path("a.csv").read_text(), EVT)

    def test_a_failure_keeps_the_old_output(self):
        out = self.file("out.bin", "old")
        self.tool("convert", self.file("a.csv", "junk"), out, status=1)
        self.assertEqual(out.read_text(), "old")
        self.tool("convert", SAMPLES / "records.csv", "b.gg.csv", status=1, says="only be read")

    def test_usage(self):
        self.assertIn("convert IN OUT", self.tool("--help").stdout)
        self.tool(status=2, says="Usage")
        self.tool("burn", status=2, says="no command")
        self.tool("convert", "a.bin", status=2, says="IN OUT")
        self.tool("apply", "--allow-seal", status=2, says="apply does not take --allow-seal")
        self.tool("send", "a.bin", "--node", "128", status=2, says="1 to 127")
        self.tool("check", "a.bin", "--part", "bq1", status=2, says="--part takes")

    def test_show(self):
        shown = self.tool("show", SAMPLES / "long.gg.csv").stdout.splitlines()
        self.assertEqual(shown[0], "0x91a8  Calibration:Current:CC Gain = 7.47865629")
        self.assertEqual(shown[5], "0x9304  Settings:Configuration:Vcell Mode = 0xd57f")
        self.assertEqual(shown[8], "0x9278  Protections:COV:Threshold = 83 x 50.6mV")
        self.assertEqual(shown[9], "0x9288  Protections:OCC:Recovery Threshold = -200 mA")

    def test_diff(self):
        old = self.file("old.bin", RECORDS)
        same = self.file("same.bin", b"\x06\x61\x92\0\0\0\0" + RECORDS[7:] + RECORDS[:7])
        self.assertEqual(self.tool("diff", old, same).stdout, "")
        new = self.file("new.csv", EVT.replace("140", "136").replace("Subcommand,0,0x22,0",
                                                                     "RAM,1,0x9278,80"))
        self.assertEqual(self.tool("diff", old, new, status=1).stdout.splitlines(), [
            "- 0x9261  Settings:Protection:Enabled Protections A = 0x8c",
            "+ 0x9261  Settings:Protection:Enabled Protections A = 0x88",
            "+ 0x9278  Protections:COV:Threshold = 80 x 50.6mV",
            "- 0x0022  Subcommand"])
        self.tool("diff", old, "missing.bin", status=2, says="No such file")

    def test_check(self):
        self.tool("check", self.file("a.csv", EVT + "Subcommand,0,0xa1,0"), "--allow-seal",
                  status=1, says="line 7: error: record 6 (Subcommand 0x00a1): can burn OTP")
        self.tool("convert", "a.csv", "a.bin", says="cannot be stored or applied")
        self.tool("convert", "a.csv", "a.eeprom", status=1)
        self.tool("check", self.file("b.bin", SEAL), status=1, says="needs --allow-seal")
        self.tool("check", "b.bin", "--allow-seal", says="warning")
        self.tool("check", self.file("c.bin", gains(11)), "-p", "bq76942", status=1,
                  says="record 11")


def slot(records, sequence, allow=0):
    """A slot as Documentation/bq-settings.md describes it."""
    header = struct.pack("<4sHHIII8x", b"BQST", 1, len(records) // 7, sequence, allow,
                         zlib.crc32(records))
    return (header + struct.pack("<I", zlib.crc32(header)) + records).ljust(2048, b"\xff")


class Storing(Case):
    def test_format_version_1_still_opens(self):
        """Never make this image anew: it stands for the EEPROMs in the field."""
        image = (SAMPLES / "version1.eeprom").read_bytes()
        self.assertEqual(image, slot(EXPORTED, 2, allow=1) + slot(RECORDS, 1))
        self.assertEqual(self.records(self.file("a.eeprom", image)), EXPORTED)
        self.assertIn("# slot 0, sequence 2, --allow-seal\n", self.tool("show", "a.eeprom").stdout)

        damaged = self.file("b.eeprom", image[:40] + b"?" + image[41:])
        self.tool("show", damaged, says="may be newer is damaged")
        self.assertEqual(self.records(damaged), RECORDS)

    def test_store_writes_the_documented_format_and_nothing_beyond(self):
        eeprom = self.file("nvmem", b"\xff" * 4096 + b"board data")
        self.tool("store", "-e", eeprom, SAMPLES / "records.csv")
        self.tool("store", "-e", eeprom, "--allow-seal", self.file("a.bin", SEAL))
        self.assertEqual(eeprom.read_bytes(), slot(SEAL, 2, 1) + slot(RECORDS, 1) + b"board data")
        self.tool("check", eeprom)
        self.tool("store", "-e", eeprom, eeprom, status=1, says="needs --allow-seal")

    def test_migration(self):
        old = (struct.pack("<H", 272) + gains(272)).ljust(2048, b"\xff")
        eeprom = self.file("eeprom", old + b"\xff" * 2048)
        self.assertIn("# EVT's layout", self.tool("show", "-e", eeprom).stdout)
        self.tool("store", "-e", eeprom, eeprom)
        self.assertEqual(eeprom.read_bytes(), old + slot(gains(272), 1))

    def test_a_refusal_touches_nothing(self):
        for before, records, says in (
            (b"\xff" * 4096, gains(200) + BURN_OTP, "record 201"),
            (b"\xff" * 2048, RECORDS, "must have 4096"),
            ((struct.pack("<H", 300) + gains(300)).ljust(4096), RECORDS, "fills both slots"),
        ):
            eeprom = self.file("nvmem", before)
            self.tool("store", "-e", eeprom, self.file("a.bin", records), status=1, says=says)
            self.assertEqual(eeprom.read_bytes(), before)

    def test_store_waits_for_another_writer(self):
        eeprom = self.file("nvmem", bytes(4096))
        with eeprom.open() as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            store = subprocess.Popen([PROGRAMS / "bq-settings", "store", "-e", eeprom,
                                      SAMPLES / "records.csv"], stdout=subprocess.DEVNULL,
                                     stderr=subprocess.PIPE)
            self.assertTrue(any(b"waiting" in line for line in store.stderr))
            self.assertEqual(eeprom.read_bytes(), bytes(4096))
        store.communicate()
        self.assertEqual(self.records(eeprom), RECORDS)


class Chip(Case):
    """A directory stands in for the driver's attributes."""

    def setUp(self):
        super().setUp()
        self.memory = bytes(i * 7 % 251 for i in range(453))
        self.file("0-0008/data_memory", self.memory)
        self.file("0-0008/settings_apply", "")
        self.file("0-0008/iio:device0/name", "bq76942\n")

    def test_apply(self):
        self.tool("apply", "-d", "./0-0008/iio:device0")
        self.assertEqual(Path("0-0008/settings_apply").read_text(), "1\n")
        self.tool("apply", "-d", "./nowhere", status=1, says="no BQ769x2")

    def test_dump(self):
        self.tool("dump", "-d", "./0-0008", "chip.bin")
        records = list(struct.iter_unpack("<BH4s", Path("chip.bin").read_bytes()))
        self.assertEqual(len(records), 260)
        for first, address, data in records:
            self.assertEqual(data, self.memory[address - 0x9180:][:first >> 2].ljust(4, b"\0"))

        os.truncate("0-0008/data_memory", 452)
        self.tool("dump", "-d", "./0-0008", status=1, says="cannot read the data memory")

    def test_diff_from_the_chip(self):
        text = f"RAM,2,0x9182,0\nRAM,1,0x9278,{self.memory[0xf8]}\nRAM,1,0x9275,56\n"
        result = self.tool("diff", self.file("a.csv", text), "-d", "./0-0008", status=1)
        self.assertEqual(result.stdout, "- 0x9275  Protections:CUV:Threshold = 56 x 50.6mV\n"
                                        "+ 0x9275  Protections:CUV:Threshold = 209 x 50.6mV\n")


@unittest.skipUnless(REAL.is_dir(), "EVT's own files are not beside the checkout")
class RealFiles(Case):
    def test_exports_match_evt_but_for_the_spi_configuration(self):
        for name in "defaults", "evt-2023-03-28":
            theirs = (REAL / f"{name}.bin").read_bytes()
            self.assertEqual(self.records(REAL / f"{name}.gg.csv"),
                             theirs.replace(b"\x06\x3c\x92\x14", b"\x06\x3c\x92\x20"))

    def test_their_csv(self):
        self.assertEqual(self.records(REAL / "defaults.evt.csv"),
                         (REAL / "defaults.bin").read_bytes())
        self.tool("convert", REAL / "defaults.bin", "a.csv")
        self.assertEqual(Path("a.csv").read_bytes(), (REAL / "defaults.evt.csv").read_bytes())

    def test_all_pass_and_the_defaults_only_turn_the_regulator_off(self):
        for path in (*REAL.glob("*.csv"), *REAL.glob("*.bin")):
            self.assertEqual(self.tool("check", path).stdout, "272 records, none refused\n")
        said = self.tool("check", REAL / "defaults.gg.csv", says="REG1 off").stderr
        self.assertEqual(len(said.splitlines()), 1)

    def test_the_short_layout_gives_what_the_long_one_does(self):
        for name in "defaults.gg.csv", "evt-2023-03-28.gg.csv":
            rows = csv.reader((REAL / name).read_text("utf-8").splitlines()[13:])
            short = "\n".join(",".join([*row[:3], row[7], row[3]]) for row in rows)
            self.assertEqual(self.records(self.file("a.gg.csv", short)), self.records(REAL / name))


main(Reading, Commands, Storing, Chip, RealFiles)
