"""What the aircraft is meant to do: by the operator's calls, by auto_start, or by a rule."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from esd_planner.model.notices import Notice
from esd_planner.model.states import State


class Change(NamedTuple):
    """A state to go to, and the reason."""

    to: State
    why: Notice


@dataclass
class Intent:
    """A start and a return are answered in the next step. A hold stands until a start."""

    auto_start_due: bool
    start: bool = False
    hold: bool = False
    go_home: bool = False
    returns_called: int = 0
    ending: Change | None = None
    """How we are to end this flight. It outlasts an outage, but not a takeover."""
    on_call: bool = False
    """Whether the operator has made a spare of the aircraft, since its last flight."""
    on_duty_s: float | None = None
    """When it last served an incident whose end is to send it home."""
    failed_start: Notice | None = None
    """Why auto_start is no longer due, if it has not led to a flight."""

    @property
    def starts_itself(self) -> bool:
        """Whether auto_start may still take off."""
        return self.auto_start_due and not self.hold

    def call_off_return(self) -> None:
        """Forget all that would end the flight."""
        self.ending, self.returns_called, self.go_home, self.on_duty_s = None, 0, False, None
