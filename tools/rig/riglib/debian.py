# SPDX-License-Identifier: GPL-2.0-only
"""Debian packages of any architecture, unpacked in the cache.

apt runs on the machine's sources but with a state of its own, so nothing is
installed and dpkg never hears of another architecture.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .common import CACHE, CPUS, RigError, locked, output_of, step

HOME = CACHE / "debian"
KERNEL_SERIES = {"6.1": "", "6.12": "-6.12"}
TRIPLETS = {"amd64": "x86_64-linux-gnu", "arm64": "aarch64-linux-gnu"}


def host_architecture() -> str:
    return output_of("dpkg", "--print-architecture").decode().strip()


class Archive:
    """Fetches packages of one architecture into a directory."""

    def __init__(self, architecture: str, downloads: Path):
        self.downloads = downloads
        self.state = downloads / architecture
        (self.state / "lists/partial").mkdir(parents=True)
        (self.state / "status").touch()
        (self.state / "apt.conf").write_text(f"""
            #clear APT::Update;
            #clear APT::Architectures;
            APT::Architecture "{architecture}";
            APT::Architectures "{architecture}";
            APT::Install-Recommends "false";
            Acquire::Languages "none";
            Dir::State "{self.state}";
            Dir::State::status "{self.state}/status";
            Dir::Log "{self.state}";
            Dir::Cache "{self.state}";
            Dir::Cache::pkgcache "pkgcache.bin";
            Dir::Cache::archives "{downloads}";
            """)
        self.apt("apt-get", "update")

    def apt(self, name: str, *arguments: str) -> str:
        return output_of(name, "-c", self.state / "apt.conf", *arguments,
                         cwd=self.downloads).decode()

    def dependency(self, package: str, pattern: str) -> str:
        found = re.search(rf"Depends: ({pattern})$", self.apt("apt-cache", "depends", package),
                          re.MULTILINE)
        if not found:
            raise RigError(f"{package} depends on nothing like {pattern}")
        return found[1]

    def fetch(self, *packages: str) -> None:
        self.apt("apt-get", "download", *packages)

    def fetch_with_dependencies(self, *packages: str) -> None:
        self.apt("apt-get", "install", "--download-only", "--yes", *packages)


def confine_links(root: Path) -> None:
    for directory, subdirectories, files in os.walk(root):
        for link in (Path(directory, name) for name in subdirectories + files):
            if link.is_symlink() and (target := os.readlink(link)).startswith("/"):
                link.unlink()
                link.symlink_to(os.path.relpath(f"{root}{target}", directory))


def merge_usr(root: Path) -> None:
    for name in ("bin", "sbin", "lib"):
        if (root / name).is_dir():
            output_of("cp", "-alf", root / name, root / "usr")
            shutil.rmtree(root / name)
        (root / name).symlink_to(f"usr/{name}")


def extract(packages: list[Path], root: Path) -> None:
    root.mkdir()
    with ThreadPoolExecutor(CPUS) as pool:
        list(pool.map(lambda package: output_of("dpkg-deb", "-x", package, root), packages))


def unpacked(name: str, fetch: Callable[[Path], None], adapt: Callable[[Path], None]) -> Path:
    root = HOME / name
    with locked(root):
        if not (root / ".done").exists():
            shutil.rmtree(root, ignore_errors=True)
            with step(f"fetching Debian's {name}"), \
                    tempfile.TemporaryDirectory(dir=HOME) as downloads:
                fetch(Path(downloads))
                extract(list(Path(downloads).glob("*.deb")), root)
            merge_usr(root)
            confine_links(root)
            adapt(root)
            (root / ".done").touch()
    return root


def system(architecture: str, packages: list[str]) -> Path:
    """A root directory with these packages and all that they need. No script of theirs runs."""
    def fetch(downloads: Path) -> None:
        Archive(architecture, downloads).fetch_with_dependencies(*packages)

    def choose_alternatives(root: Path) -> None:
        if "mawk" in packages:
            (root / "usr/bin/awk").symlink_to("mawk")

    digest = hashlib.sha256(" ".join(packages).encode()).hexdigest()[:12]
    return unpacked(f"system-{architecture}-{digest}", fetch, choose_alternatives)


class Kernel:
    """The newest stock kernel of a series at the time of its first use"""

    def __init__(self, series: str, architecture: str):
        self.name = f"linux-{series}-{architecture}"
        self.architecture = architecture
        self.triplet = TRIPLETS[architecture]
        self.metapackage = f"linux-headers{KERNEL_SERIES[series]}-{architecture}"
        self.root = unpacked(self.name, self.fetch, self.relocate)
        self.headers = next(self.root.glob(f"usr/src/linux-headers-*-{self.architecture}"))
        self.release = self.headers.name.removeprefix("linux-headers-")
        self.image = self.root / f"boot/vmlinuz-{self.release}"
        self.modules = self.root / "lib/modules" / self.release

    def fetch(self, downloads: Path) -> None:
        target = Archive(self.architecture, downloads)
        headers = target.dependency(self.metapackage, r"linux-headers-\S+")
        target.fetch(headers, target.dependency(headers, r"linux-headers-\S+-common"))
        if self.architecture == "arm64":
            target.fetch(headers.replace("headers", "image"))
        native = host_architecture()
        host = target if native == self.architecture else Archive(native, downloads)
        host.fetch(target.dependency(headers, r"linux-kbuild-\S+"))

    def relocate(self, root: Path) -> None:
        headers = next(root.glob(f"usr/src/linux-headers-*-{self.architecture}"))
        makefile = headers / "Makefile"
        makefile.write_text(makefile.read_text().replace("/usr/src", f"{root}/usr/src"))
