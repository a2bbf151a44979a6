"""The warnings that the pilot must hear, and when the ground station is told of each."""

from __future__ import annotations

from collections.abc import Mapping

_SAME_FOR_S = 10.0
"""One that comes back within this time is not news."""
_REMINDER_S = 30.0


class Cautions:
    """They are known by their kind, since their figures change."""

    def __init__(self) -> None:
        self.lines: tuple[str, ...] = ()
        self._stood_s: dict[str, float] = {}
        self._told_s: dict[str, float] = {}

    def renew(
        self, now_s: float, cautions: Mapping[str, str], urgent: Mapping[str, str]
    ) -> list[str]:
        """Return those to tell now. `urgent` ones are repeated, for a station that joins late."""
        standing = {kind: line for kind, line in {**cautions, **urgent}.items() if line}
        self._stood_s = {kind: s for kind, s in self._stood_s.items() if now_s - s < _SAME_FOR_S}
        due = [
            kind
            for kind in standing
            if kind not in self._stood_s
            or (kind in urgent and now_s - self._told_s[kind] >= _REMINDER_S)
        ]
        self._stood_s |= dict.fromkeys(standing, now_s)
        self._told_s |= dict.fromkeys(due, now_s)
        self.lines = tuple(standing.values())
        return [standing[kind] for kind in due]
