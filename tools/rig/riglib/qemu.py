# SPDX-License-Identifier: GPL-2.0-only
"""Run one command under Debian's arm64 kernel, in QEMU on two CPUs.

The guest's root is the host's, shared over 9p, with arm64 programs and
libraries mounted over it. From there on all is as under UML.
"""

import locale
import lzma
import os
import shutil
import tempfile
from pathlib import Path

from . import build, debian, uml
from .common import RIG, RigError, output_of, program

TRIPLET = debian.TRIPLETS["arm64"]
# Without usr-is-merged apt would choose usrmerge, and with it Perl.
PACKAGES = ["bash", "busybox-static", "coreutils", "dash", "findutils", "grep", "iiod", "kmod",
            "libc-bin", "libc6-dev", "libiio-dev", "libiio-utils", "libncurses-dev", "mawk",
            "ncurses-base", "sed", "usr-is-merged"]
# What UML has built in is loaded first, so that no probe is deferred past the command's start.
BOOT_MODULES = ["virtio_pci", "virtio_console", "9pnet_virtio", "9p", "at24", "configfs", "fixed",
                "i2c-dev", "iio-trig-hrtimer", "iio-trig-sysfs"]
OTHER_MODULES = ["can-raw", "iio_hwmon", "industrialio-triggered-buffer", "spidev", "vcan"]
MACHINE = ["-machine", "virt", "-cpu", "cortex-a72", "-smp", "2", "-m", "1G", "-nodefaults",
           "-display", "none", "-no-reboot"]


def system() -> Path:
    return debian.system("arm64", PACKAGES)


def cross_variables() -> list[str]:
    """What make needs to build programs for the guest"""
    root = system()
    # Part of the command, because $(shell) does not get make's variables in its environment.
    search = (f"PKG_CONFIG_PATH= PKG_CONFIG_SYSROOT_DIR={root} "
              f"PKG_CONFIG_LIBDIR={root}/usr/lib/{TRIPLET}/pkgconfig")
    return [f"CC={TRIPLET}-gcc --sysroot={root}", f"PKG_CONFIG=env {search} pkg-config"]


def stock_modules(kernel: debian.Kernel, names: list[str]) -> dict[str, bytes]:
    """Those that are not built in, each after what it depends on"""
    files = {path.name.partition(".")[0]: path for path in kernel.modules.glob("kernel/**/*.ko*")}
    found: dict[str, bytes] = {}

    def add(name: str) -> None:
        if name in files and name not in found:
            path = files[name]
            for other in output_of("modinfo", "-F", "depends", path).decode().strip().split(","):
                add(other)
            data = path.read_bytes()
            found[name] = lzma.decompress(data) if path.suffix == ".xz" else data

    for name in names:
        add(name)
    return found


def write_initramfs(kernel: debian.Kernel, archive: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        shutil.copy(system() / "bin/busybox", tree)
        shutil.copy(RIG / "qemu-init", tree / "init")
        for index, data in enumerate(stock_modules(kernel, BOOT_MODULES).values()):
            (tree / f"{index:02}.ko").write_bytes(data)
        archive.write_bytes(output_of("cpio", "--create", "--format=newc", cwd=tree,
                                      stdin="\n".join(os.listdir(tree)).encode()))


def modules(kernel: debian.Kernel, family: str = "") -> Path:
    """As build.modules(), for one family or for all; the root holds the initramfs too."""
    def make(home: Path) -> None:
        root = home / "root"
        target = root / "lib/modules" / kernel.release
        shutil.rmtree(root, ignore_errors=True)
        target.mkdir(parents=True)
        with build.debian_modules(kernel, family) as tree:
            for module in build.built_modules(tree):
                shutil.copy(module, target)
        for name, data in stock_modules(kernel, BOOT_MODULES + OTHER_MODULES).items():
            (target / f"{name}.ko").write_bytes(data)
        build.index(kernel.modules, root, kernel.release)
        build.init(root, f"{TRIPLET}-gcc", f"--sysroot={system()}")
        write_initramfs(kernel, root / "initramfs")

    return build.refresh(f"linux-{kernel.release}-{family or 'all'}",
                         [RIG / "qemu-init", Path(__file__)], make) / "root"


def merge_board(blob: Path) -> None:
    """Add QEMU's own devices to the board. The stock kernel takes no overlays."""
    def source(path: Path) -> bytes:
        return output_of("dtc", "-q", "-I", "dtb", "-O", "dts", path)

    machine = blob.with_name("machine.dtb")
    output_of("qemu-system-aarch64", *MACHINE, "-machine", f"dumpdtb={machine}")
    # The phandles do not clash: QEMU's begin at 0x8000.
    output_of("dtc", "-q", "-I", "dts", "-O", "dtb", "-o", blob,
              stdin=source(blob) + source(machine).replace(b"/dts-v1/;", b""))


def share(tag: str, directory: Path, *options: str) -> list[str]:
    path = str(directory).replace(",", ",,")
    return ["-virtfs", ",".join([f"local,path={path},mount_tag={tag}",
                                 "security_model=none,multidevs=remap", *options])]


class Guest(uml.Guest):
    def environment(self) -> dict[str, str]:
        # The guest has no other locales, and cannot run what else is on the host's PATH.
        utf8 = locale.getpreferredencoding() == "UTF-8"
        return {**super().environment(), "LC_ALL": "C.UTF-8" if utf8 else "C",
                "PATH": ":".join(map(str, filter(None, [self.tools, "/usr/sbin:/usr/bin"])))}

    def kernel_command(self, console: int, terminal: bool) -> list[str]:
        if any(character.isspace() for character in str(self.scratch)):
            raise RigError(f"{self.scratch}: TMPDIR must hold no white space")
        merge_board(self.scratch / "board.dtb")
        words = [program("setpriv"), "--pdeathsig", "TERM", program("qemu-system-aarch64"),
                 *MACHINE, "-kernel", str(self.kernel), "-initrd", f"{self.modules}/initramfs",
                 "-dtb", f"{self.scratch}/board.dtb", "-serial", f"file:/dev/fd/{console}",
                 *share("host", Path("/")), *share("system", system(), "readonly=on")]
        line = ["console=ttyAMA0", "loglevel=7", "panic=-1", "log_buf_len=4M", "slab_debug=FZP",
                f"RIG_SCRATCH={self.scratch}"]
        if terminal:
            size = os.get_terminal_size(1)
            words += ["-chardev", "stdio,id=terminal,signal=off", "-device", "virtio-serial",
                      "-device", "virtconsole,chardev=terminal"]
            line.append(f"RIG_TERMINAL={size.columns}x{size.lines}")
        if self.virtual_time:
            words += ["-icount", "shift=0,sleep=off", "-rtc", "clock=vm"]
        if self.raw_bus:
            line.append("RIG_RAW_BUS=1")
        return [*words, "-append", " ".join(line)]
