"""A notice is all that we ever tell an operator: a sentence that knows its kind and its level.

`catalogue.py` declares the kinds. Call one with its values to get a notice.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from enum import Enum, IntEnum, auto

_SAME_FOR_S = 10.0
"""A notice that comes back within this time is not news."""


class Level(IntEnum):
    """How grave a notice is, and so who hears it. The log and `/diagnostics` have them all."""

    NEWS = auto()
    WAIT = auto()
    WARNING = auto()
    ALERT = auto()
    """From here on, the ground station is told too."""
    URGENT = auto()
    """From here on, it is told again and again, in case it has joined late."""
    FAILURE = auto()
    """It fails `esd-planner check`, and shows as an error on `/diagnostics`."""


class Kind(Enum):
    """The base of the catalogue's sections. The text and the remedy are format strings."""

    def __init__(self, level: Level, text: str, remedy: str = "") -> None:
        self.level, self.text, self.remedy = level, text, remedy
        self._sentence = f"{text}; {remedy}" if remedy else text

    def __call__(self, **values: object) -> Notice:
        notice = Notice(self._sentence.format_map(values))
        notice.kind, notice.level, notice.values = self, self.level, values
        return notice


class Notice(str):
    """What is the matter, and then the remedy. A value may be a notice too: the cause."""

    kind: Kind
    level: Level
    values: Mapping[str, object]

    @property
    def key(self) -> Hashable:
        """Its kind and the names in it. With other figures it is still the same notice."""
        names = (value for value in self.values.values() if isinstance(value, str))
        return self.kind, *(name.key if isinstance(name, Notice) else name for name in names)

    def has(self, kind: Kind) -> bool:
        """Whether it, or any cause in it, is of that kind."""
        causes = (value for value in self.values.values() if isinstance(value, Notice))
        return self.kind is kind or any(cause.has(kind) for cause in causes)

    def at(self, level: Level) -> Notice:
        """The same, where the circumstances make it more or less grave."""
        notice = copy.copy(self)
        notice.level = level
        return notice


class Refusal(ValueError):
    """Carries a notice out of a call that cannot go on."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice)
        self.notice = notice


def present(*notices: Notice | None) -> tuple[Notice, ...]:
    """Those that there are, each once."""
    return tuple(dict.fromkeys(filter(None, notices)))


def gravest(notices: Iterable[Notice]) -> Level:
    """The level of them all."""
    return max((notice.level for notice in notices), default=Level.NEWS)


class Board:
    """What one listener has been told."""

    def __init__(self) -> None:
        self._stood_s: dict[Hashable, float] = {}
        self._told_s: dict[Hashable, float] = {}

    def post(
        self, now_s: float, notices: Iterable[Notice], remind_s: float = math.inf
    ) -> list[Notice]:
        """Take notices that stand now. Return the new ones, and those last told `remind_s` ago."""
        for key in [key for key, at_s in self._stood_s.items() if now_s - at_s >= _SAME_FOR_S]:
            del self._stood_s[key], self._told_s[key]
        due = []
        for notice in notices:
            key = notice.key
            if key not in self._stood_s or now_s - self._told_s[key] >= remind_s:
                due.append(notice)
                self._told_s[key] = now_s
            self._stood_s[key] = now_s
        return due
