# SPDX-License-Identifier: GPL-2.0-only
"""Both programs on vcan, in the rig's guest. Usage: canopen-guest.py DIRECTORY-OF-THE-PROGRAMS"""

import configparser
import fcntl
import os
import struct
import subprocess
import time
from pathlib import Path

from tap import BURN_OTP, PROGRAMS, RECORDS, SEAL, gains, main
from vcan import Aborted, CanCase, Client, Port, ip_link

NUMBER_SIZES = {"0x0005": 1, "0x0006": 2, "0x0007": 4}


class OnTheBus(CanCase):
    def setUp(self):
        super().setUp()
        self.eeprom = self.file("nvmem", (b"\5\0" + RECORDS).ljust(4096, b"\xff"))

    def test_evt_transfer_and_read_back(self):
        self.start()
        self.assertEqual(self.client.upload(0x2100, 1), RECORDS)
        self.client.transfer(gains(272))
        self.assertEqual(self.records(self.eeprom), gains(272))
        self.assertEqual(self.client.upload(0x2100, 0), struct.pack("<H", 272))
        self.assertEqual(self.client.upload(0x2100, 1), gains(272))

    def test_a_killed_daemon_keeps_the_old_set(self):
        daemon = self.start()
        self.client.transfer(gains(272), segments=271)
        daemon.kill()
        daemon.wait()
        self.assertEqual(self.records(self.eeprom), RECORDS)
        self.start()
        self.client.transfer(gains(9))
        self.assertEqual(self.records(self.eeprom), gains(9))

    def test_a_silent_client_is_timed_out_and_the_eeprom_unlocked(self):
        self.start()
        self.client.transfer(gains(272), segments=100)
        with self.eeprom.open() as other:
            self.assertRaises(BlockingIOError, fcntl.flock, other, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.assertEqual(self.client.receive().hex(), "8000210100000405")
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.assertRaisesRegex(Aborted, "08000021", self.client.transfer, gains(9))
        self.assertEqual(self.records(self.eeprom), RECORDS)

    def test_a_refusal_is_logged(self):
        self.start("--allow-seal", "--allow-bus-change")
        self.assertRaisesRegex(Aborted, "06090030", self.client.transfer, gains(16) + BURN_OTP)
        self.assertIn("record 17 (Subcommand 0x00a1): can burn OTP", Path("log").read_text())
        self.assertEqual(self.records(self.eeprom), RECORDS)

    def test_heartbeat_and_nmt(self):
        self.start("--node", "0x14", "--heartbeat", "500", node=20)
        began = time.monotonic()
        self.assertEqual(self.heartbeat.receive(), b"\x7f")
        self.client.send(0, b"\x01\x14")
        self.assertEqual(self.heartbeat.receive(), b"\x05")
        self.assertAlmostEqual(time.monotonic() - began, 1, delta=0.1)

    def test_the_eds_file_describes_the_node(self):
        self.start()
        eds = configparser.ConfigParser()
        eds.read(PROGRAMS / "../share/bms-iio/bq-canopend.eds")
        entries = [entry for entry in eds.values() if "DataType" in entry]
        self.assertEqual(len(entries), 8)
        for entry in entries:
            index, subindex = int(entry.name[:4], 16), int(entry.name[7:] or 0)
            data = self.client.upload(index, subindex)
            size = NUMBER_SIZES.get(entry["DataType"])
            self.assertEqual(len(data), size or len(data))
            if "DefaultValue" in entry:
                value = str(int.from_bytes(data, "little")) if size else data.decode()
                self.assertEqual(value, entry["DefaultValue"])
            write = struct.pack("<BHB", 0x20, index, subindex)
            if entry["AccessType"] == "rw":
                self.client.ask(write)
            else:
                self.assertRaisesRegex(Aborted, "06010002", self.client.ask, write)

    def test_the_daemon_outlives_a_link_that_goes_down_but_not_its_removal(self):
        daemon = self.start("--heartbeat", "100")
        ip_link("set vcan0 down")
        time.sleep(0.5)
        ip_link("set vcan0 up")
        Client().transfer(gains(9))
        ip_link("del vcan0")
        self.assertEqual(daemon.wait(5), 1)

    def test_the_daemon_refuses_to_start_without_its_eeprom(self):
        self.assertEqual(self.spawn("bq-canopend", "-e", "missing").wait(5), 1)
        self.assertIn("missing: error: No such file", Path("log").read_text())

    def test_send(self):
        send = "send", "-i", "vcan0"
        self.tool(*send, self.file("a.bin", gains(288)), status=1, says="no reply from node 5")
        self.tool("send", "-i", "lo", "a.bin", status=1, says="not a CAN interface")
        self.start()
        self.tool(*send, "a.bin", says="sent 144 of 288 records")
        self.tool(*send, self.file("b.bin", RECORDS + SEAL), status=1, says="needs --allow-seal")
        self.tool(*send, "b.bin", "--allow-seal", status=1,
                  says="record 6: node 5 aborted with 0x06090030")
        self.assertEqual(self.records(self.eeprom), gains(288))

    def test_the_daemons_opt_in_is_stored_for_the_driver(self):
        self.start("--allow-seal")
        self.client.transfer(SEAL)
        self.assertIn("--allow-seal\n", self.tool("show", self.eeprom).stdout)

    def test_send_to_other_servers(self):
        """The first three requests were made by EVT's tool with python-canopen."""
        stored = [("2b00210001000000", "6000210000000000"),
                  ("2100210107000000", "6000210100000000"),
                  ("010a809100000000", "2000000000000000")]
        upload = "4000210100000000"
        for dialogue, status, says in (
            (stored + [(upload, "8000210100000106")], 0, "not verified"),
            (stored + [(upload, "4100210107000000"), ("6000000000000000", "010a809101000000")],
             1, "holds other records"),
            (stored[:2], 1, "may have stored the set"),
            (stored[:2] + [(stored[2][0], "3000000000000000")], 1, "unexpected reply"),
        ):
            server = Port(0x605)
            self.file("log", "")
            send = self.spawn("bq-settings", "send", self.file("a.bin", gains(1)))
            for request, reply in dialogue:
                self.assertEqual(server.receive().hex(), request)
                server.send(0x585, bytes.fromhex(reply))
            self.assertEqual(send.wait(5), status)
            self.assertIn(says, Path("log").read_text())

    def test_the_chip_and_its_eeprom_are_found_in_sysfs(self):
        def add_chip(name, iio):
            self.file(f"bus/chips/{name}/{iio}/name", "bq76942\n")
            self.file(f"bus/chips/{name}/settings_apply", "")
            self.file(f"bus/chips/{name}/settings_nvmem", "0-00570\n")
            os.symlink(f"../../chips/{name}/{iio}", f"bus/iio/devices/{iio}")

        eeprom = self.file("bus/nvmem/devices/0-00570/nvmem", bytes(4096))
        self.file("bus/iio/devices/iio:device0/name", "ltc6813\n")
        add_chip("0-0008", "iio:device1")
        subprocess.run(["mount", "-n", "--bind", "bus", "/sys/bus"], check=True)
        self.addCleanup(subprocess.run, ["umount", "-n", "/sys/bus"])

        self.tool("store", self.file("a.bin", gains(11)), status=1, says="no such cell input")
        self.start(eeprom=())
        self.assertRaisesRegex(Aborted, "06090030", self.client.transfer, gains(11))
        self.client.transfer(gains(10))
        self.assertEqual(self.records(eeprom), gains(10))
        self.assertEqual(Path("bus/chips/0-0008/settings_apply").read_text(), "")

        add_chip("spi0.0", "iio:device2")
        self.tool("apply", status=1, says="2 chips match")
        self.tool("apply", "-d", "iio:device2")
        self.assertEqual(Path("bus/chips/spi0.0/settings_apply").read_text(), "1\n")


main(OnTheBus)
