# SPDX-License-Identifier: GPL-2.0-only
"""Boot a kernel with an emulated battery pack and run a command in it."""

import argparse
import signal
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from riglib import board, build, debian, qemu, uml
from riglib.common import RIG_FAILED, RigError


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="run", usage="%(prog)s [OPTION...] BOARD -- COMMAND [ARG...]", description=__doc__,
        epilog=f"Exits with COMMAND's status, or {RIG_FAILED} if the rig or the kernel failed.")
    parser.add_argument("board", metavar="BOARD",
                        help="a .dts file, or PART[:CHIPS]; parts: " + ", ".join(board.parts()))
    parser.add_argument("--arch", choices=["um", "arm64"], default="um",
                        help="User Mode Linux, or Debian's arm64 kernel in QEMU on two CPUs")
    parser.add_argument("--linux", choices=debian.KERNEL_SERIES, default="6.12",
                        help="the kernel's series, on arm64")
    parser.add_argument("--debug", action="store_true",
                        help="use the kernel with KASAN, lockdep and kmemleak")
    parser.add_argument("--virtual-time", action="store_true",
                        help="exact, repeatable timing; idle time passes at once")
    parser.add_argument("--raw-bus", action="store_true",
                        help="bind no driver; the chips are at /dev/spidev0.0 or /dev/i2c-0")
    parser.add_argument("--host", choices=board.HOSTS,
                        help="the kind of host, and so its costs on the bus; ideal by default")
    parser.add_argument("--set", dest="settings", metavar="FILE=VALUE", action="append", default=[],
                        help="write to a file of each emulated pack before the drivers bind")
    parser.add_argument("-D", dest="defines", metavar="NAME[=VALUE]", action="append", default=[],
                        help="define a preprocessor macro for the board")
    parser.add_argument("--log", metavar="FILE", type=Path, help="save the kernel's log")

    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    arguments = parser.parse_args(words[:split])
    arguments.command = words[split + 1:]
    if not arguments.command:
        parser.error("no command: put it after --")
    if any("=" not in setting for setting in arguments.settings):
        parser.error("--set needs FILE=VALUE")
    if arguments.arch == "arm64" and arguments.debug:
        parser.error("there is no debug kernel for arm64")
    if arguments.arch == "um" and arguments.linux != "6.12":
        parser.error("--linux needs --arch arm64")
    return arguments


def make_guest(arguments: argparse.Namespace, scratch: Path) -> uml.Guest:
    options = arguments.virtual_time, arguments.raw_bus
    if arguments.arch == "arm64":
        stock = debian.Kernel(arguments.linux, "arm64")
        return qemu.Guest(stock.image, qemu.modules(stock), scratch, *options,
                          build.tools("arm64", *qemu.cross_variables()))
    kernel = build.kernel("debug" if arguments.debug else "plain")
    return uml.Guest(kernel, build.modules(kernel), scratch, *options, build.tools("um"))


def boot(arguments: argparse.Namespace, scratch: Path) -> int:
    board.compile_board(arguments.board, arguments.defines, scratch / "board.dtb", arguments.host)
    uml.write_strings(scratch / "settings", arguments.settings)
    return make_guest(arguments, scratch).run(arguments.command, arguments.log)


def in_scratch(run: Callable[[Path], int]) -> int:
    """Call run() on a directory that goes however it ends; returns the exit status."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda caught, _: sys.exit(128 + caught))

    try:
        with tempfile.TemporaryDirectory(prefix="bms-rig-") as name:
            return run(Path(name))
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (RigError, OSError) as error:
        print(f"rig: {error}", file=sys.stderr)
        return RIG_FAILED


if __name__ == "__main__":
    sys.exit(in_scratch(partial(boot, parse_arguments())))
