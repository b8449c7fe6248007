# SPDX-License-Identifier: GPL-2.0-only
"""Turn a BOARD argument into a device tree blob."""

import re
from pathlib import Path

from .common import CHECKOUT, RIG, RigError, output_of

PARTS = RIG / "parts"
HOSTS = ["ideal", "pi", "slow", "usb"]


def parts() -> list[str]:
    return sorted(path.stem for path in PARTS.glob("*.dts"))


def preprocess(source: Path, defines: list[str], *flags: str) -> bytes:
    return output_of("cpp", "-nostdinc", "-undef", "-D__DTS__", "-x", "assembler-with-cpp",
                     "-I", PARTS, "-I", CHECKOUT, *flags,
                     *(f"-D{define}" for define in defines), source)


def macro(source: Path, name: str) -> str:
    found = re.search(rf"^#define {name} (.+)", preprocess(source, [], "-dM").decode(),
                      re.MULTILINE)
    if not found:
        raise RigError(f"{source} does not define {name}")
    return found[1]


def resolve(board: str) -> tuple[Path, list[str]]:
    """The board's source file and the macros that it needs."""
    if board.endswith(".dts"):
        if not Path(board).is_file():
            raise RigError(f"{board}: no such file")
        return Path(board).resolve(), []

    part, colon, chips = board.partition(":")
    if part not in parts():
        raise RigError(f"unknown part '{part}': give a .dts file or one of {', '.join(parts())}")
    source = PARTS / f"{part}.dts"
    if not colon:
        chips = "1"
    limit = int(macro(source, "MAX_CHIPS"))
    if not re.fullmatch(r"[0-9]{1,3}", chips) or not 1 <= int(chips) <= limit:
        raise RigError(f"{board}: the number of chips must be 1 to {limit}")
    return source, [f"CHIPS={int(chips)}"]


def family(board: str) -> str:
    """The directory in drivers/ whose driver binds to PART[:CHIPS]"""
    compatible = macro(resolve(board)[0], "DESCRIBED")
    for source in CHECKOUT.glob("drivers/*/*.c"):
        if f".compatible = {compatible}".encode() in source.read_bytes():
            return source.parent.name
    raise RigError(f"no driver is compatible with {compatible}")


def compile_board(board: str, defines: list[str], blob: Path, host: str | None = None) -> None:
    source, implied = resolve(board)
    if any(define.partition("=")[0] == "SUPERVISED" for define in defines):
        text = preprocess(PARTS / "supervised.dtsi", implied + defines, "-include", str(source))
    else:
        text = preprocess(source, implied + defines)
    if host:
        text += f'\n/ {{ bms-sim,host = "{host}"; }};\n'.encode()
    output_of("dtc", "-q", "-I", "dts", "-O", "dtb", "-i", source.parent, "-o", blob, stdin=text)
