# SPDX-License-Identifier: GPL-2.0-only
"""Settings, from a file through the real at24 driver into the emulated chip.

Run in the rig's guest on a bq76952. Usage: driver-guest.py DIRECTORY-OF-THE-PROGRAMS
"""

import errno
import struct
import subprocess
import threading
import time
from pathlib import Path

from tap import BURN_OTP, EXPORTED, HERE, PROGRAMS, SAMPLES, SEAL, main
from vcan import CanCase, Client

REAL = HERE.parents[3] / "shared" / "bq-settings"
SIM = Path("/sys/kernel/debug/bms-sim/0")
DEVICE = next(Path("/sys/bus/iio/devices").glob("iio:device*")).resolve().parent
DRIVER = (DEVICE / "driver").resolve()
MEMORY_START = 0x9180
COV_THRESHOLD = 0x9278
FET_ENABLE = bytes.fromhex("01220000000000")


def ram(address, value, size=1):
    return struct.pack("<BHI", size << 2 | 2, address, value)


def chip(name):
    return (SIM / "chip0" / name).read_text().strip()


def fets():
    return int(chip("fets"), 16)


def set_chip(name, value):
    (SIM / "chip0" / name).write_text(str(value))


def memory():
    return (SIM / "chip0/data_memory").read_bytes()


def iio(name):
    return next(DEVICE.glob("iio:device*")) / name


def read(path):
    return path.read_text().strip()


def value(label):
    prefix = next(str(path)[:-5] for path in iio("").glob("in_*_label")
                  if read(path) == f"chip0_{label}")
    return int(read(Path(prefix + "raw"))) * float(read(Path(prefix + "scale")))


def put_in_eeprom(records):
    image = struct.pack("<H", len(records) // 7) + records
    (SIM / "eeprom").write_bytes(image.ljust(4096, b"\xff"))


def apply():
    with open(DEVICE / "settings_apply", "wb", buffering=0) as file:
        file.write(b"1")


def rebind(between=lambda: None):
    (DRIVER / "unbind").write_text(DEVICE.name)
    between()
    (DRIVER / "bind").write_text(DEVICE.name)


def new_chip():
    set_chip("replace", 1)
    time.sleep(1)


class ChipCase(CanCase):
    def setUp(self):
        super().setUp()
        put_in_eeprom(b"")
        rebind(new_chip)
        self.before = {name: int(chip(name)) for name in ("config_updates", "fet_openings")}
        self.violations = read(SIM / "violations")

    def tearDown(self):
        self.assertEqual(read(SIM / "violations"), self.violations, read(SIM / "last_violation"))
        self.assertEqual([chip(name) for name in ("otp_writes", "fuse_blown", "bus_swaps")],
                         ["0"] * 3)
        self.assertNotEqual(chip("mode"), "config_update")

    def count(self, name):
        return int(chip(name)) - self.before[name]

    def holds(self, records):
        found = memory()
        return all(found[address - MEMORY_START:][:kind >> 2] == data[:kind >> 2]
                   for kind, address, data in struct.iter_unpack("<BH4s", records) if kind & 3 == 2)

    def assert_apply_fails(self, code):
        with self.assertRaises(OSError) as caught:
            apply()
        self.assertEqual(errno.errorcode[caught.exception.errno], errno.errorcode[code])

    def assert_logged(self, text):
        self.assertIn(text, subprocess.check_output(["dmesg"], text=True))


class Settings(ChipCase):
    def whole_way(self, export, records):
        self.start(eeprom=())
        self.tool("send", "-i", "vcan0", export)
        self.assertEqual(Client().upload(0x2100, 1), records)
        self.assertFalse(self.holds(records))
        self.assertEqual(self.count("config_updates"), 0)

        rebind()
        self.assertTrue(self.holds(records))
        self.assertEqual(read(DEVICE / "settings_state"), "applied")
        self.assertEqual(self.tool("diff", export).stdout, "")
        rebind()
        apply()
        self.assertEqual(self.count("config_updates"), 1)

    def test_the_whole_way(self):
        self.whole_way(SAMPLES / "long.gg.csv", EXPORTED)

    def test_the_whole_way_with_a_real_export(self):
        if not REAL.is_dir():
            self.skipTest("the real exports are not here")
        self.whole_way(REAL / "defaults.gg.csv", self.records(REAL / "defaults.gg.csv"))

    def test_a_set_made_from_nothing_has_the_chips_defaults(self):
        self.tool("set", "pack.txt", "COV:Threshold=4.2V")
        lines = self.tool("diff", "pack.txt", status=1).stdout.splitlines()
        differing = {line[2:8] for line in lines}
        # The rig's OTP: both gains, ALERT, TS3 and FET_EN
        self.assertEqual(differing, {"0x9278", "0x91a8", "0x91ac", "0x92fc", "0x92ff", "0x9343"})
        self.tool("store", "pack.txt")
        self.tool("apply")
        self.assertTrue(self.holds(ram(COV_THRESHOLD, 83)))

    def test_evts_tool_gets_every_reply_in_time_from_a_real_eeprom(self):
        self.tool("dump", "full.bin")
        records = Path("full.bin").read_bytes()
        self.assertEqual(len(records), 272 * 7)
        self.start(eeprom=())
        self.client.transfer(records)
        self.assertEqual(self.client.upload(0x2100, 1), records)

    def test_a_power_cut_at_every_page_of_a_migration_leaves_one_whole_set(self):
        self.tool("dump", "full.bin")
        full = Path("full.bin").read_bytes()[7:]
        old = ram(0x9180, 12001, 2) + full
        new = ram(0x9180, 12002, 2) + full[7:] + ram(0x9182, 12003, 2)
        self.file("new.bin", new)
        for pages in range(100):
            put_in_eeprom(old)
            (SIM / "eeprom_cut_after_pages").write_text(str(pages))
            failed = subprocess.run([PROGRAMS / "bq-settings", "store", "new.bin"],
                                    capture_output=True).returncode
            (SIM / "eeprom_cut_after_pages").write_text("-1")
            (SIM / "eeprom_powered").write_text("1")
            apply()
            self.assertTrue(self.holds(old if failed else new), pages)
            if not failed:
                break
        self.assertIn(pages, range(60, 64))

    def test_a_reset_brings_the_settings_back_with_nobody_reading(self):
        put_in_eeprom(ram(COV_THRESHOLD, 80))
        apply()
        for knob in ("reset", "watchdog_reset"):
            time.sleep(10)
            set_chip(knob, 1)
            time.sleep(2)
            self.assertTrue(self.holds(ram(COV_THRESHOLD, 80)), knob)

    def test_a_reset_is_seen_although_por_was_never_cleared(self):
        put_in_eeprom(ram(COV_THRESHOLD, 80))
        time.sleep(3)
        self.assertEqual(self.count("config_updates"), 0)
        set_chip("reset", 1)
        time.sleep(2)
        self.assertTrue(self.holds(ram(COV_THRESHOLD, 80)))

    def test_a_damaged_eeprom_does_not_cost_a_reset_chip_its_settings(self):
        put_in_eeprom(ram(COV_THRESHOLD, 80))
        apply()
        (SIM / "eeprom").write_bytes(b"\x00\x40")
        self.assert_apply_fails(errno.EBADMSG)
        set_chip("reset", 1)
        time.sleep(2)
        self.assertTrue(self.holds(ram(COV_THRESHOLD, 80)))
        self.assertEqual(read(DEVICE / "settings_state"), "failed")

    def test_a_refused_set_leaves_the_chip_untouched(self):
        before = memory()
        self.assert_apply_fails(errno.ENODATA)
        for record, code in ((BURN_OTP, errno.EPERM), (SEAL, errno.EPERM),
                             (ram(0x1d, 0), errno.EINVAL)):
            put_in_eeprom(ram(COV_THRESHOLD, 80) + record)
            self.assert_apply_fails(code)
        rebind()
        self.assertEqual(read(DEVICE / "settings_state"), "refused")
        self.assert_logged("record 2 (Subcommand 0x00a1): can burn OTP")
        self.assertEqual((memory(), self.count("fet_openings")), (before, 0))
        self.assertEqual(value("cell1"), 3301)

    def test_a_write_that_does_not_stick_is_rolled_back(self):
        before = memory()
        put_in_eeprom(ram(0x9233, 40) + ram(COV_THRESHOLD, 80) + ram(0x9339, 5))
        set_chip("stuck_address", f"{COV_THRESHOLD:x}")
        self.addCleanup(set_chip, "stuck_address", 0)
        self.assert_apply_fails(errno.EREMOTEIO)
        self.assert_logged("data memory at 0x9278 reads 0x56 after writing 0x50")
        self.assertEqual((memory(), self.count("config_updates")), (before, 1))

        rebind()
        time.sleep(10)
        self.assertEqual((memory(), self.count("config_updates")), (before, 4))
        self.assertEqual((read(DEVICE / "settings_state"), fets() & 4), ("failed", 4))

    def test_a_bus_that_dies_at_any_point_of_a_load_does_not_leave_the_pack_off(self):
        for step, delay_ms in enumerate(range(0, 120, 12)):
            records = ram(0x9233, 40 + step) + ram(0x9339, 5 + step)
            put_in_eeprom(records)
            old = memory()
            applying = subprocess.Popen([PROGRAMS / "bq-settings", "apply"],
                                        stderr=subprocess.DEVNULL)
            while chip("mode") != "config_update":
                time.sleep(0.001)
            time.sleep(delay_ms / 1000)
            (SIM / "reachable").write_text("0")
            applying.wait()
            (SIM / "reachable").write_text("1")
            time.sleep(2.5)
            self.assertNotEqual(chip("mode"), "config_update")
            self.assertTrue(self.holds(records) or memory() == old, delay_ms)

    def test_units_follow_the_settings(self):
        set_chip("pack_uv", 30123000)
        set_chip("current_ua", -3200000)
        self.addCleanup(set_chip, "current_ua", 0)
        for config in range(8):
            put_in_eeprom(ram(0x9303, config))
            apply()
            self.assertAlmostEqual(value("current"), -3200, delta=0.11 * 10 ** (config & 3))
            self.assertEqual(value("pack"), 30120 if config & 4 else 30123)
            if not config & 4:
                self.assertRaises(OSError, value, "sum")
                self.assertEqual(read(iio("in_voltage17_fault")), "out_of_range")

    def test_vcell_mode_gives_the_channels_and_balancing_goes_by_input(self):
        put_in_eeprom(ram(0x9304, 0x8413, 2))
        apply()
        self.assertEqual(read(iio("in_voltage3-voltage2_fault")), "unconfigured")
        rebind()
        self.assertEqual([read(iio(f"in_voltage{n + 1}-voltage{n}_label")) for n in range(5)],
                         [f"chip0_cell{n}" for n in (1, 2, 5, 11, 16)])
        self.assertEqual(value("cell11"), 3311)
        iio("balance_cells").write_text("3")
        time.sleep(1.1)
        self.assertEqual(int(chip("switches"), 16), 1 << 10)

    def test_a_pin_that_is_no_thermistor_any_more_gives_no_temperature(self):
        for config in 0x00, 0xb3, 0x37:
            put_in_eeprom(ram(0x92ff, config))
            apply()
            self.assertEqual(read(iio("in_temp1_fault")), "unconfigured")
            self.assertEqual(read(iio("in_temp0_fault")), "ok")

    def test_a_slow_loop_still_gives_new_values(self):
        put_in_eeprom(ram(0x9234, 0x298e, 2))
        apply()
        value("cell2")
        set_chip("cell2_uv", 3500000)
        self.addCleanup(set_chip, "cell2_uv", 3302000)
        time.sleep(0.65)
        self.assertEqual(value("cell2"), 3500)

    def test_fet_enable_means_on_and_the_users_block_outlasts_a_load(self):
        iio("fet_discharge_en").write_text("0")
        put_in_eeprom(ram(0x9343, 0x0040, 2) + FET_ENABLE + ram(0x9308, 0x0f))
        for _ in range(2):
            apply()
            time.sleep(1.5)
            self.assertEqual(fets(), 1)

    def test_allowing_one_fet_of_a_fresh_chip_leaves_the_other_off(self):
        put_in_eeprom(ram(0x9343, 0x0040, 2))
        apply()
        self.assertEqual([read(iio(f"fet_{name}")) for name in ("charge_en", "status")],
                         ["0", "off"])
        iio("fet_discharge_en").write_text("1")
        time.sleep(1)
        self.assertEqual((fets(), read(iio("fet_charge_en"))), (4, "0"))

    def test_settings_that_forbid_the_host_are_obeyed(self):
        put_in_eeprom(ram(0x9308, 0x09) + ram(0x9335, 0x10))
        apply()
        self.assertRaisesRegex(OSError, "not supported", iio("fet_charge_en").write_text, "0")
        self.assertRaises(OSError, iio("balance_cells").write_text, "1")
        time.sleep(1.5)
        self.assertEqual((read(iio("balance_cells")), int(chip("switches"), 16)), ("", 0))

    def test_a_sealed_chip_gives_cells_but_nothing_in_unknown_units(self):
        self.tool("store", "--allow-seal", self.file("seal.bin", SEAL))
        self.tool("apply")
        self.assertEqual(chip("security"), "sealed")
        self.tool("store", self.file("other.bin", ram(COV_THRESHOLD, 80)))
        self.assert_apply_fails(errno.EACCES)
        self.assertAlmostEqual(value("sum"), 52936, delta=10)
        rebind()
        self.assertEqual(value("cell16"), 3316)
        self.assertEqual(read(iio("in_current0_fault")), "unconfigured")
        self.assertEqual(read(DEVICE / "settings_state"), "sealed")
        self.tool("dump", status=1, says="sealed")

    def test_a_reset_as_a_load_ends_does_not_get_the_defaults_sealed(self):
        records = ram(COV_THRESHOLD, 80) + bytes.fromhex("01300000000000")
        self.tool("store", "--allow-seal", self.file("seal.bin", records))
        applying = threading.Thread(target=apply)
        applying.start()
        for mode in "config_update", "normal":
            while chip("mode") != mode:
                time.sleep(0.0002)
        set_chip("reset", 1)
        (SIM / "stall_us").write_text("100000")
        applying.join()
        self.assertTrue(self.holds(records))
        self.assertEqual((chip("security"), read(DEVICE / "settings_state")), ("sealed", "applied"))

    def test_a_sealed_chip_keeps_a_block_whichever_command_is_lost(self):
        self.tool("store", "--allow-seal", self.file("seal.bin", SEAL))
        self.tool("apply")
        self.addCleanup(set_chip, "drop_comm", 0)
        for after in range(4):
            iio("fet_charge_en").write_text("0")
            iio("fet_discharge_en").write_text("0")
            set_chip("drop_comm_after", after)
            set_chip("drop_comm", 1)
            iio("fet_discharge_en").write_text("1")
            self.assertEqual((chip("drop_comm"), int(chip("fet_blocks"), 16)), ("0", 3), after)


class Firmware(ChipCase):
    def test_a_file_is_loaded_at_probe_and_after_a_reset(self):
        Path("/sys/module/firmware_class/parameters/path").write_text(str(Path.cwd()))
        self.assertFalse((DEVICE / "settings_nvmem").exists())
        self.assert_apply_fails(errno.ENOENT)
        self.file("pack.bin", ram(COV_THRESHOLD, 80)[:6])
        self.assert_apply_fails(errno.EBADMSG)

        self.file("pack.bin", ram(COV_THRESHOLD, 80))
        rebind()
        self.assertTrue(self.holds(ram(COV_THRESHOLD, 80)))
        set_chip("reset", 1)
        time.sleep(2)
        self.assertTrue(self.holds(ram(COV_THRESHOLD, 80)))


main(Firmware if (DEVICE / "of_node/firmware-name").exists() else Settings)
