# SPDX-License-Identifier: GPL-2.0-only
"""Build kernels and modules in the cache. The checkout is only read."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from . import debian
from .common import CACHE, CHECKOUT, CHECKOUT_ID, CPUS, RIG, RigError, locked, output_of, step

FAMILIES = ["ades1830", "bq769x2", "ltc681x", "max1785x"]


def kernel(flavour: str) -> Path:
    result = subprocess.run([RIG / "build-kernel", flavour], stdin=subprocess.DEVNULL,
                            stdout=subprocess.PIPE, text=True)
    if result.returncode:
        raise RigError(f"no {flavour} kernel")
    return Path(result.stdout.rstrip("\n"))


def module_sources() -> list[Path]:
    files = [CHECKOUT / "Kbuild", *CHECKOUT.glob("drivers/**/*"), *CHECKOUT.glob("dt-bindings/*.h")]
    return sorted(path for path in files if not path.name.endswith(".mod.c")
                  and (path.suffix in (".c", ".h") or path.name in ("Kbuild", "Makefile")))


def mirror(sources: list[Path], tree: Path) -> None:
    """Kbuild 6.12 writes beside the sources, so each kernel gets a copy of its own.

    Files are compared by content: one that goes back to an older version is rebuilt too.
    """
    copies = {tree / source.relative_to(CHECKOUT): source for source in sources}
    for old in tree.glob("**/*.[ch]"):
        if old not in copies and not old.name.endswith(".mod.c"):
            old.unlink()
    for copy, source in copies.items():
        text = source.read_bytes()
        if not copy.exists() or copy.read_bytes() != text:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(text)


def compile_modules(kernel_dir: Path, tree: Path, *variables: str, silent: bool = False) -> None:
    mirror(module_sources(), tree)
    output_of("make", "-C", kernel_dir, f"M={tree}", "--keep-going", f"-j{CPUS}",
              "W=1", "BMS_TESTING=1", *variables, "modules", silent=silent)


@contextmanager
def debian_modules(kernel: debian.Kernel, family: str = "") -> Iterator[Path]:
    """Build against a stock kernel, in a tree that all checkouts share and so keep warm.

    The tests get every module, and any warning fails the build. The demo names a family, and
    gets its driver and its emulator alone.
    """
    if family:
        tree = CACHE / "modules" / f"linux-{kernel.release}-demo"
        variables = ["W=", "KCFLAGS=-g0", "CONFIG_BMS_KUNIT_TEST=", f"BMS_SIM_FAMILIES={family}",
                     *(f"CONFIG_BMS_{other.upper()}=" for other in FAMILIES if other != family)]
    else:
        tree = CACHE / "modules" / f"linux-{kernel.release}"
        variables = ["KCFLAGS=-Werror -g0"]
    with locked(tree):
        # Makes modpost repeat any warning
        (tree / "Module.symvers").unlink(missing_ok=True)
        compile_modules(kernel.headers, tree, *variables, f"CROSS_COMPILE={kernel.triplet}-",
                        "CONFIG_DEBUG_INFO_BTF_MODULES=", silent=not family)
        yield tree


def built_modules(tree: Path) -> list[Path]:
    lines = (tree / "modules.order").read_text().splitlines()
    return [(tree / line).with_suffix(".ko") for line in lines]


def index(kernel_dir: Path, root: Path, release: str) -> None:
    for name in ("modules.order", "modules.builtin", "modules.builtin.modinfo"):
        shutil.copy(kernel_dir / name, root / "lib/modules" / release)
    output_of("depmod", "-b", root, release)


def init(root: Path, *compiler: str) -> None:
    output_of(*compiler, "-O2", "-Wall", "-Wextra", "-Werror", "-static",
              "-o", root / "init", RIG / "init.c")


def install(kernel_dir: Path, tree: Path, root: Path) -> None:
    release = (kernel_dir / "include/config/kernel.release").read_text().strip()
    target = root / "lib/modules" / release
    shutil.rmtree(root, ignore_errors=True)
    target.mkdir(parents=True)
    for module in built_modules(kernel_dir) + built_modules(tree):
        shutil.copy(module, target)
    index(kernel_dir, root, release)


def refresh(name: str, more_sources: list[Path], make: Callable[[Path], None]) -> Path:
    """This checkout's directory for a kernel; make() runs on it if a source changed."""
    home = CACHE / "modules" / f"{name}-{CHECKOUT_ID}"
    stamp = home / "stamp"
    home.mkdir(parents=True, exist_ok=True)

    state = hashlib.sha256()
    for source in (*module_sources(), RIG / "init.c", *more_sources):
        state.update(os.fsencode(source) + source.read_bytes())

    with open(home / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not stamp.exists() or stamp.read_text() != state.hexdigest():
            stamp.unlink(missing_ok=True)
            with step("building the modules"):
                make(home)
            stamp.write_text(state.hexdigest())
    return home


def tools(arch: str, *variables: str, names: tuple[str, ...] = ("bmsctl", "bq")) -> Path:
    """Build our programs, with these variables for make; returns their directory."""
    out = CACHE / f"tools-{arch}-{CHECKOUT_ID}"
    # A copy of the rig may lack them.
    names = tuple(name for name in names if (CHECKOUT / "tools" / name).is_dir())
    stamp = out / f"{'-'.join(names)}.stamp"
    sources = [path for folder in ("tools/bmsctl", "tools/bq", "drivers/bq769x2")
               for path in sorted((CHECKOUT / folder).glob("**/*")) if path.is_file()]
    state = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()

    with locked(out):
        out.mkdir(exist_ok=True)
        if not stamp.exists() or stamp.read_text() != state:
            with step("building the tools"):
                for name in names:
                    output_of("make", f"-j{CPUS}", "-C", CHECKOUT / "tools" / name, f"OUT={out}",
                              *variables)
            stamp.write_text(state)
    return out


def modules(kernel_dir: Path) -> Path:
    """Build the modules and init if a source changed; returns the root for modprobe -d."""
    def make(home: Path) -> None:
        compile_modules(kernel_dir, home / "tree", "ARCH=um", "KCFLAGS=-Werror")
        install(kernel_dir, home / "tree", home / "root")
        init(home / "root", "gcc")

    return refresh(kernel_dir.name, [], make) / "root"
