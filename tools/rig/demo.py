# SPDX-License-Identifier: GPL-2.0-only
"""demo.py um|arm64 PART:CHIPS: show an emulated pack with bmsctl. The checkout is only read."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from riglib import board, build, debian, qemu, uml
from riglib.common import RIG
from run import in_scratch


def build_bmsctl(arch: str) -> Path:
    return build.tools(arch, *qemu.cross_variables() if arch == "arm64" else [], names=("bmsctl",))


def make_guest(arch: str, pack: str, scratch: Path) -> uml.Guest:
    # Only the live view needs real time, in which a busy machine makes readings fail.
    virtual_time = not (os.isatty(0) and os.isatty(1))
    if arch == "um":
        # The tests have built the modules of every family for this kernel, or soon will.
        kernel = build.kernel("plain")
        return uml.Guest(kernel, build.modules(kernel), scratch, virtual_time)
    stock = debian.Kernel("6.12", "arm64")
    return qemu.Guest(stock.image, qemu.modules(stock, board.family(pack)), scratch, virtual_time)


def show(arch: str, pack: str, scratch: Path) -> int:
    board.compile_board(pack, ["SUPERVISED", "PATIENT"], scratch / "board.dtb")
    with ThreadPoolExecutor() as pool:
        bmsctl = pool.submit(build_bmsctl, arch)
        guest = make_guest(arch, pack, scratch)
    command = [str(RIG / "demo-guest"), str(bmsctl.result())]
    print("rig: booting", file=sys.stderr)
    return guest.run(command, None)


if __name__ == "__main__":
    sys.exit(in_scratch(partial(show, *sys.argv[1:])))
