"""Create files without ever replacing one."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import BinaryIO


def create_new(path: Path) -> BinaryIO:
    """Open `path` for writing or, if it exists, the first free of name-2, name-3 and so on."""
    path.parent.mkdir(parents=True, exist_ok=True)
    numbers = itertools.count(2)
    candidate = path
    while True:
        try:
            return candidate.open("xb")
        except FileExistsError:
            candidate = path.with_name(f"{path.stem}-{next(numbers)}{path.suffix}")
