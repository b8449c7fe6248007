# SPDX-License-Identifier: GPL-2.0-only
"""Paths, errors and helper programs."""

import os
import shutil
import subprocess
from pathlib import Path

RIG = Path(__file__).resolve().parent.parent
CHECKOUT = RIG.parent.parent
RIG_FAILED = 125
# Debian leaves the sbin directories out of an ordinary user's PATH.
PATH = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"


class RigError(Exception):
    pass


def program(name: str) -> str:
    found = shutil.which(name, path=PATH)
    if not found:
        raise RigError(f"{name} is not installed: run 'make deps'")
    return found


def output_of(name: str, *arguments: str | Path, stdin: bytes = b"") -> bytes:
    """Run a program; what it says on stderr is shown only if it fails."""
    environment = {key: value for key, value in os.environ.items()
                   if key not in ("MAKEFLAGS", "MAKELEVEL", "MFLAGS")}
    result = subprocess.run([program(name), *arguments], input=stdin, capture_output=True,
                            env=environment)
    if result.returncode:
        raise RigError(f"{name} failed:\n" + result.stderr.decode(errors="replace").rstrip())
    return result.stdout
