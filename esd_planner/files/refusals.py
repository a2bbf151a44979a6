"""How every reader refuses a file: by its name, with the cause and what to do."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Raise whatever goes wrong with a file as a ValueError that begins with its name."""
    try:
        yield
    except UnicodeError as error:
        raise ValueError(f"{path}: has text of another encoding ({error}); use UTF-8") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    except MemoryError:
        raise ValueError(f"{path}: does not fit in memory; split it") from None
    except RecursionError:
        raise ValueError(f"{path}: is nested too deeply; export it again") from None


def check_size(path: Path, limit_bytes: float, kind: str) -> None:
    """Refuse a file past its limit, before any of it is read."""
    if (size := path.stat().st_size) > limit_bytes:
        raise ValueError(
            f"is {size / 1e6:,.0f} MB, past the limit of {limit_bytes / 1e6:,.0f} MB for {kind}; "
            "split it into smaller files"
        )
