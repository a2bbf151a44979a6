"""One line of the list of checks, and what the autopilot's set-up gives that list."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum


class Verdict(Enum):
    """Only a failure keeps the node from taking the aircraft."""

    OK = "ok"
    WARN = "warn"
    FAIL = "fail"


@dataclass(frozen=True)
class Finding:
    """One line of the list."""

    name: str
    verdict: Verdict
    detail: str
    figures: Mapping[str, object] = field(default_factory=dict)
    """What `detail` says, for programs."""
    sentence: str = ""
    """What to say without the name beside it, if `detail` will not do."""

    def __str__(self) -> str:
        return self.sentence or self.detail


def listed(findings: Iterable[Finding]) -> str:
    """As one sentence."""
    return "; ".join(map(str, findings))


@dataclass(frozen=True)
class BatteryFailsafe:
    """What the autopilot's own failsafe goes by. Each level is a parameter and its value."""

    fault: str = ""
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
    fence_problem: str = ""
    """Why its fence is not known, or not all of it, or cannot be kept to."""
    unread_fence: str = ""
    unread_limits: str = ""
    unread_battery: str = ""
    """These name the parameters that it should have, and has not reported."""
