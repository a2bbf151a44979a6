"""One line of the list of checks, and what the autopilot's set-up gives that list."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum

from esd_planner.model.notices import Level, Notice, gravest


class Verdict(Enum):
    """Only a failure keeps the node from taking the aircraft."""

    OK = "ok"
    WARN = "warn"
    FAIL = "fail"

    @classmethod
    def of(cls, notices: Iterable[Notice]) -> Verdict:
        """By the gravest of them."""
        return {Level.NEWS: cls.OK, Level.FAILURE: cls.FAIL}.get(gravest(notices), cls.WARN)


@dataclass(frozen=True)
class Finding:
    """One line of the list."""

    name: str
    notices: tuple[Notice, ...] = ()
    summary: str = ""
    """What was found, whether that is good or bad."""
    figures: Mapping[str, object] = field(default_factory=dict)
    """The same, for programs."""

    @property
    def verdict(self) -> Verdict:
        """Of its notices."""
        return Verdict.of(self.notices)

    @property
    def detail(self) -> str:
        """What to print beside the name."""
        return "; ".join(filter(None, (self.summary, *self.notices))).removeprefix(f"{self.name} ")


def failures_of(findings: Iterable[Finding]) -> list[Notice]:
    """All that makes any of them fail."""
    return [each for found in findings for each in found.notices if each.level is Level.FAILURE]


@dataclass(frozen=True)
class BatteryFailsafe:
    """What the autopilot's own failsafe goes by. Each level is a parameter and its value."""

    fault: Notice | None = None
    """Why it would save no pack at all."""
    pack_v: tuple[str, float] | None = None
    cell_v: tuple[str, float] | None = None
    cells: tuple[str, float] | None = None


@dataclass(frozen=True)
class Setup:
    """How the autopilot is set up, as far as that has been read."""

    parameters: tuple[Finding, ...] = ()
    """One for each parameter that must have a safe value."""
    battery_failsafe: BatteryFailsafe = BatteryFailsafe()
    fence_problem: Notice | None = None
    """Why its fence is not known, or not all of it, or cannot be kept to."""
    unread_fence: Notice | None = None
    unread_limits: Notice | None = None
    unread_battery: Notice | None = None
    """These name the parameters that it should have, and has not reported."""
