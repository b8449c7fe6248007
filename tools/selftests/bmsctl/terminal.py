# SPDX-License-Identifier: GPL-2.0-only
"""From the host: the command line, and top and the demo through the rig, in tmux."""

import re
import shlex
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

from tap import main

CHECKOUT = Path(__file__).resolve().parents[3]
BMSCTL = Path(sys.argv[1]).resolve() / "bmsctl"
# Long enough for the modules to be built first
PATIENCE_S = 600
BAR = "[▁-█]"

LARGEST_PACK = """
sim=/sys/kernel/debug/bms-sim/0
echo open >$sim/chip3/temp1_fault
echo 2,575 >/sys/bus/iio/devices/iio:device0/balance_cells
# Not sleep, because an exec is dear
mkfifo /dev/shm/silent
(until [ -e "$1/cut" ]; do read -t 0.5 <>/dev/shm/silent; done; echo 30 >$sim/reachable) &
exec bmsctl top --interval 5
"""


class Usage(unittest.TestCase):
    def test_mistakes_are_named(self):
        for arguments, message in [(["frob\x1b"], "no command 'frob?'"),
                                   (["log", "--rate=nan"], "from 0.01"),
                                   (["log", "-n", "1.5"], "whole number"),
                                   (["balance", "--time="], "from 0.1"),
                                   (["read", "--stop"], "does not go with read"),
                                   (["read", "--csv", "--json"], "either"),
                                   (["list", "all"], "does not take 'all'"), ([], "Usage:")]:
            result = subprocess.run([BMSCTL, *arguments], capture_output=True, text=True)
            self.assertEqual(result.returncode, 2)
            self.assertIn(message, result.stderr)


class Terminal(unittest.TestCase):
    def tmux(self, *arguments):
        return subprocess.check_output(["tmux", "-u", "-f", "/dev/null", "-S",
                                        self.scratch / "socket", *arguments], encoding="utf-8")

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.scratch = Path(directory.name)

    def open(self, *command, locale="C.UTF-8"):
        script = (f'modes=$(stty -g); LC_ALL={locale} "$@"; status=$?; '
                  '[ "$modes" = "$(stty -g)" ] && echo "ended with $status"; read line')
        self.tmux("new-session", "-d", "-x", "80", "-y", "24", "-c", CHECKOUT,
                  shlex.join(["sh", "-c", script, "sh", *map(str, command)]))
        self.addCleanup(self.tmux, "kill-server")
        self.patience = PATIENCE_S

    def expect(self, *patterns):
        end = time.monotonic() + self.patience
        self.patience = 60
        while True:
            screen = self.tmux("capture-pane", "-p")
            missing = [each for each in patterns if not re.search(each, screen, re.MULTILINE)]
            if not missing:
                return screen
            if time.monotonic() > end or "ended with" in screen:
                self.fail(f"{missing} not in:\n{screen}")
            time.sleep(0.3)

    def test_576_cells(self):
        self.open("tools/rig/run", "ltc6813:32", "--", "bash", "-c", LARGEST_PACK, "bash",
                  self.scratch)
        screen = self.expect("32/32 chips  576 cells  1 fault  2 balancing",
                             "min 3.3010 V chip0_cell1 +max 3.8760 V chip31_cell18 +spread 575.0",
                             "^ 0 ▁▁B▁{15} 3.301V   19°C", "31 ▇{17}B 3.859V",
                             "^chip 3, temp1 is open", "min V max °C", "^q quit")
        self.assertEqual(len(re.findall(BAR, screen)), 574)

        self.tmux("send-keys", "Tab")
        self.expect("^chip0_cell3 +3.3030 V B ▏", "PgDn")
        self.tmux("send-keys", "End")
        self.expect("chip31_die +50.50 °C", "PgDn 352/352")

        self.tmux("send-keys", "BTab", ";", "resize-window", "-x", "20", "-y", "6")
        self.expect("^ 0 ▁▁B", "^q quit")
        self.tmux("resize-window", "-x", "100", "-y", "40")
        (self.scratch / "cut").touch()
        self.expect("30/32 chips", f"^29 ({BAR}{{3}} ){{18}}", "^31( +X){18}$",
                    "^chips 30 to 31 do not answer", r"^q quit.*\n\Z")
        self.tmux("send-keys", "C-c")
        self.expect("^ended with 1")

    def test_demo_moves_even_without_utf8(self):
        self.open("make", "-s", "demo", "PART=ltc6811", "CHIPS=1", locale="C")
        screen = self.expect("^ltc6811  1/1 chips  12 cells  0 faults  [1-9] balancing",
                             "^battery0 ok$", "^q quit")
        self.assertTrue(screen.isascii())
        self.expect("^cells min (?!{})3.7".format(re.search(r"cells min (\S+)", screen)[1]))
        self.tmux("send-keys", "q")
        self.expect("^ended with 0")


main(Usage, Terminal)
