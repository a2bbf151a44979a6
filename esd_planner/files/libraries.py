"""Libraries that only files need. rosdep does not carry them all, so a ROS build may lack one."""

from __future__ import annotations

from importlib.util import find_spec


def require(library: str, purpose: str, pip: str = "pip install") -> None:
    """Raise a ValueError that says how to install `library`, if it is missing."""
    if find_spec(library) is None:
        raise ValueError(f"{purpose} need the Python package {library}; run: {pip} {library}")
