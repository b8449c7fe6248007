# SPDX-License-Identifier: GPL-2.0-only
"""Run one command under User Mode Linux.

Host and guest talk through files in a scratch directory, because hostfs is
binary-safe and never drops a byte; a UML console is neither.
"""

import contextlib
import os
import re
import select
import shutil
import signal
import stat
import subprocess
import sys
import termios
from dataclasses import dataclass
from pathlib import Path

from .common import PATH, RigError, program

KERNEL_REPORT = re.compile(
    r"^(\[[ 0-9.]+\] )?(WARNING: |BUG: |Oops|Kernel panic|INFO: |UBSAN: |kmemleak: .* leaks)",
    re.MULTILINE)
REPORT_LINES = 120


def write_all(descriptor: int, data: bytes) -> None:
    while data:
        select.select([], [descriptor], [])
        data = data[os.write(descriptor, data):]


def write_strings(path: Path, strings: list[str]) -> None:
    """A list for the guest's init"""
    path.write_bytes(b"".join(os.fsencode(string) + b"\0" for string in strings))


@dataclass
class Guest:
    kernel: Path
    modules: Path
    scratch: Path
    virtual_time: bool = False
    raw_bus: bool = False
    tools: Path | None = None

    def environment(self) -> dict[str, str]:
        return {**os.environ, "PATH": f"{self.tools}:{PATH}" if self.tools else PATH,
                "PWD": os.getcwd(), "MODPROBE_OPTIONS": f"-d {self.modules}"}

    def write_job(self, command: list[str]) -> None:
        """The files that the guest's init reads."""
        environment = self.environment()
        write_strings(self.scratch / "argv", command)
        write_strings(self.scratch / "environ", [f"{k}={v}" for k, v in environment.items()])
        (self.scratch / "init").symlink_to(self.modules / "init")

    def copy_input(self) -> None:
        """Take a file or a pipe that has something to say; never wait on a silent one."""
        with open(self.scratch / "stdin", "wb") as copy:
            mode = os.fstat(0).st_mode if sys.stdin else 0
            if stat.S_ISREG(mode) or stat.S_ISFIFO(mode) and select.select([0], [], [], 0.1)[0]:
                shutil.copyfileobj(sys.stdin.buffer, copy)

    def kernel_command(self, console: int, terminal: bool) -> list[str]:
        words = [program("setpriv"), "--pdeathsig", "TERM", str(self.kernel / "linux"),
                 "mem=512M", "rootfstype=hostfs", "rootflags=/", "rw", "log_buf_len=4M",
                 "loglevel=7", f"init={self.scratch}/init",
                 f"dtb={self.scratch}/board.dtb", f"uml_dir={self.scratch}",
                 "con=null", f"con0=null,fd:{console}", "kunit.enable=1",
                 # Lets kernel.tracepoint_printk, off to begin with, copy tracepoints to the log
                 "tp_printk", "sysctl.kernel.tracepoint_printk=0"]
        if terminal:
            size = os.get_terminal_size(1)
            words += ["con1=fd:0,fd:1", f"RIG_TERMINAL={size.columns}x{size.lines}"]
        if self.virtual_time:
            # Writing back access times would make a run depend on which files were read before.
            words += ["time-travel=inf-cpu", "RIG_VIRTUAL_TIME=1",
                      "sysctl.vm.dirty_writeback_centisecs=0"]
        if self.raw_bus:
            words.append("RIG_RAW_BUS=1")
        return words

    def relay(self, process: subprocess.Popen[bytes], console: int, terminal: bool) -> str:
        """Pass the command's output on until the kernel ends; returns the kernel's log."""
        log = bytearray()
        with open(self.scratch / "stdout", "rb", buffering=0) as out, \
                open(self.scratch / "stderr", "rb", buffering=0) as err:
            while True:
                running = process.poll() is None
                # The guest has a session of its own, so no hang-up reaches it.
                if terminal and not os.isatty(0):
                    sys.exit(128 + signal.SIGHUP)
                chunk = b""
                if select.select([console], [], [], 0.02)[0]:
                    chunk = os.read(console, 1 << 16)
                    log += chunk
                write_all(2, err.read())
                write_all(1, out.read())
                if not running and not chunk:
                    return log.decode(errors="replace").replace("\r", "")

    def pass_size(self, *_: object) -> None:
        size = os.get_terminal_size(1)
        link = self.scratch / f"{size.columns}x{size.lines}.new"
        with contextlib.suppress(OSError):
            link.symlink_to(link.stem)
            link.replace(self.scratch / "size")

    def boot(self, terminal: bool) -> str:
        console, console_end = os.pipe()
        modes = termios.tcgetattr(0) if terminal else None
        if terminal:
            signal.signal(signal.SIGWINCH, self.pass_size)
        process = subprocess.Popen(self.kernel_command(console_end, terminal),
                                   stdin=None if terminal else subprocess.DEVNULL,
                                   stdout=None if terminal else console_end, stderr=console_end,
                                   pass_fds=[console_end], start_new_session=True)
        try:
            return self.relay(process, console, terminal)
        finally:
            process.terminate()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, 9)
            if modes and os.isatty(0):
                # The guest shared our descriptors, and made them non-blocking.
                os.set_blocking(0, True)
                os.set_blocking(1, True)
                termios.tcsetattr(0, termios.TCSADRAIN, modes)

    def run(self, command: list[str], log_file: Path | None) -> int:
        # In virtual time the guest would race ahead while it waits for a key.
        terminal = os.isatty(0) and os.isatty(1) and not self.virtual_time
        self.write_job(command)
        self.copy_input()
        for name in ("stdout", "stderr"):
            (self.scratch / name).touch()

        log = self.boot(terminal)
        if log_file:
            log_file.write_text(log)

        report = KERNEL_REPORT.search(log)
        if report:
            lines = log[report.start():].splitlines()[:REPORT_LINES]
            raise RigError("the kernel reported a fault:\n" + "\n".join(lines))
        status = self.scratch / "status"
        if not status.exists():
            lines = log.splitlines()[-REPORT_LINES:]
            raise RigError("the guest ended before the command did:\n" + "\n".join(lines))
        return int(status.read_text())
