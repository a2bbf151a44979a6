"""Create files without replacing one unasked."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import BinaryIO


def create(path: Path, *, overwrite: bool = False) -> BinaryIO:
    """Open `path` for writing or, if it exists, the first free of name-2, name-3 and so on."""
    if overwrite and path.exists():
        return path.open("wb")
    path.parent.mkdir(parents=True, exist_ok=True)
    numbers = itertools.count(2)
    candidate = path
    while True:
        try:
            return candidate.open("xb")
        except FileExistsError:
            candidate = path.with_name(f"{path.stem}-{next(numbers)}{path.suffix}")


def write(content: bytes, path: Path, *, overwrite: bool = False) -> Path:
    """Write a whole file, and say which name it got."""
    with create(path, overwrite=overwrite) as file:
        file.write(content)
        return Path(file.name)
