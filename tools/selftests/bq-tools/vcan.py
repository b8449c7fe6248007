# SPDX-License-Identifier: GPL-2.0-only
"""A CANopen client, and a test case that runs bq-canopend, on vcan in the rig's guest."""

import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from tap import PROGRAMS, Case

# These tests add interfaces and mounts.
if "User Mode Linux" not in Path("/proc/cpuinfo").read_text():
    sys.exit("run this in the rig's guest")
tempfile.tempdir = "/dev/shm"

FRAME = struct.Struct("=IB3x8s")


class Aborted(Exception):
    pass


class Port:
    def __init__(self, identifier):
        self.socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        self.socket.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FILTER,
                               struct.pack("=II", identifier, 0x7ff))
        self.socket.bind(("vcan0",))

    def send(self, identifier, data):
        self.socket.send(FRAME.pack(identifier, len(data), data))

    def receive(self, timeout=5):
        self.socket.settimeout(timeout)
        _, size, data = FRAME.unpack(self.socket.recv(FRAME.size))
        return data[:size]


class Client(Port):
    """Frame for frame what EVT's tool sends: node 5, no NMT, no retry, 300 ms for each reply."""

    def __init__(self):
        super().__init__(0x585)

    def ask(self, request):
        self.send(0x605, request.ljust(8, b"\0"))
        reply = self.receive(0.3)
        if reply[0] == 0x80:
            raise Aborted(f"{int.from_bytes(reply[4:], 'little'):08x}")
        return reply

    def transfer(self, records, segments=None):
        count = len(records) // 7
        assert self.ask(struct.pack("<BHBH", 0x2b, 0x2100, 0, count)).hex() == "6000210000000000"
        assert self.ask(struct.pack("<BHBI", 0x21, 0x2100, 1, 7 * count))[:4] == b"\x60\0\x21\1"
        for i in range(segments or count):
            toggle = i % 2 << 4
            reply = self.ask(bytes([toggle | (i == count - 1)]) + records[7 * i:7 * i + 7])
            assert reply == bytes([0x20 | toggle]) + bytes(7)

    def upload(self, index, subindex):
        reply = self.ask(struct.pack("<BHB", 0x40, index, subindex))
        if reply[0] & 2:
            return reply[4:8 - (reply[0] >> 2 & 3)]
        data, toggle = b"", 0
        while True:
            reply = self.ask(bytes([0x60 | toggle]))
            data += reply[1:8 - (reply[0] >> 1 & 7)]
            toggle ^= 0x10
            if reply[0] & 1:
                return data


def ip_link(words):
    subprocess.run(["ip", "link", *words.split()], check=True)


class CanCase(Case):
    def setUp(self):
        super().setUp()
        if not Path("/sys/class/net/vcan0").exists():
            ip_link("add vcan0 up type vcan")
        self.client = Client()

    def spawn(self, program, *arguments):
        process = subprocess.Popen([PROGRAMS / program, "-i", "vcan0", *arguments], text=True,
                                   stdout=subprocess.DEVNULL, stderr=open("log", "a"))
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def start(self, *arguments, node=5, eeprom=("-e", "nvmem")):
        self.heartbeat = Port(0x700 + node)
        daemon = self.spawn("bq-canopend", *eeprom, *arguments)
        self.assertEqual(self.heartbeat.receive(), b"\0")
        return daemon
