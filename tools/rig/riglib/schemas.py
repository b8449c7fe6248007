# SPDX-License-Identifier: GPL-2.0-only
"""The bindings, together with those of the kernel's that they refer to."""

import shutil
from pathlib import Path

from .common import CHECKOUT, RIG, output_of


def gather(scratch: Path) -> Path:
    """Returns a directory for dt-mk-schema."""
    kernel = Path(output_of(str(RIG / "build-kernel"), "source").decode().strip())
    tree = shutil.copytree(CHECKOUT / "dt-bindings", scratch / "schemas")
    (tree / "spi").mkdir()
    for schema in kernel.glob("Documentation/devicetree/bindings/spi/*peripheral-props.yaml"):
        shutil.copy(schema, tree / "spi")
    return tree
