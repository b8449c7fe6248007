# SPDX-License-Identifier: GPL-2.0-only
"""Paths, errors, progress and helper programs."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RIG = Path(__file__).resolve().parent.parent
CHECKOUT = RIG.parent.parent
CHECKOUT_ID = hashlib.sha256(os.fsencode(CHECKOUT)).hexdigest()[:12]
CACHE = Path(os.environ.get("BMS_IIO_CACHE")
             or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "bms-iio")
             ).absolute()
CPUS = len(os.sched_getaffinity(0))
PROGRESS_PERIOD_S = 5
RIG_FAILED = 125
# Debian leaves the sbin directories out of an ordinary user's PATH.
PATH = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"


class RigError(Exception):
    pass


def program(name: str) -> str:
    found = shutil.which(name, path=PATH)
    if not found:
        raise RigError(f"{name} is not installed: see tools/packages.txt")
    return found


def output_of(name: str, *arguments: str | Path, stdin: bytes = b"",
              cwd: Path | None = None, silent: bool = False) -> bytes:
    """Run a program; what it says on stderr is shown only if it fails.

    One that should be silent fails by saying anything there.
    """
    environment = {key: value for key, value in os.environ.items()
                   if key not in ("MAKEFLAGS", "MAKELEVEL", "MFLAGS")}
    result = subprocess.run([program(name), *arguments], input=stdin, capture_output=True,
                            env=environment, cwd=cwd)
    if result.returncode or silent and result.stderr:
        raise RigError(f"{name} failed:\n" + result.stderr.decode(errors="replace").rstrip())
    return result.stdout


@contextmanager
def step(activity: str) -> Iterator[None]:
    """Say what the rig is doing, and repeat it for as long as that lasts."""
    start, ended = time.monotonic(), threading.Event()

    def repeat() -> None:
        while not ended.wait(PROGRESS_PERIOD_S):
            sys.stderr.write(f"rig: {activity}, {time.monotonic() - start:.0f} s\n")

    sys.stderr.write(f"rig: {activity}\n")
    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    directory.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{directory}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
