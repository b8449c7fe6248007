# SPDX-License-Identifier: GPL-2.0-only
"""Build kernels and modules in the cache. The checkout is only read."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from .common import CHECKOUT, RIG, RigError, output_of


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


def install(kernel_dir: Path, tree: Path, root: Path) -> None:
    release = (kernel_dir / "include/config/kernel.release").read_text().strip()
    target = root / "lib/modules" / release
    shutil.rmtree(root, ignore_errors=True)
    target.mkdir(parents=True)
    for built in (kernel_dir, tree):
        for line in (built / "modules.order").read_text().splitlines():
            shutil.copy((built / line).with_suffix(".ko"), target)
    for name in ("modules.order", "modules.builtin", "modules.builtin.modinfo"):
        shutil.copy(kernel_dir / name, target)
    output_of("depmod", "-b", root, release)


def modules(kernel_dir: Path) -> Path:
    """Build the modules and init if a source changed; returns the root for modprobe -d."""
    checkout_id = hashlib.sha256(os.fsencode(CHECKOUT)).hexdigest()[:12]
    home = kernel_dir.parent / "modules" / f"{kernel_dir.name}-{checkout_id}"
    tree, root, stamp = home / "tree", home / "root", home / "stamp"
    home.mkdir(parents=True, exist_ok=True)

    sources = module_sources()
    state = hashlib.sha256()
    for source in (*sources, RIG / "init.c"):
        state.update(os.fsencode(source) + source.read_bytes())

    with open(home / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not stamp.exists() or stamp.read_text() != state.hexdigest():
            print("rig: building the modules", file=sys.stderr)
            stamp.unlink(missing_ok=True)
            mirror(sources, tree)
            output_of("make", "-C", kernel_dir, "ARCH=um", f"M={tree}", f"-j{os.cpu_count()}",
                      "W=1", "KCFLAGS=-Werror", "BMS_TESTING=1", "modules")
            install(kernel_dir, tree, root)
            output_of("gcc", "-O2", "-Wall", "-Wextra", "-Werror", "-static",
                      "-o", root / "init", RIG / "init.c")
            stamp.write_text(state.hexdigest())
    return root
