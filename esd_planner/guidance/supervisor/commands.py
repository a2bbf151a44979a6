"""Ask the autopilot for something: a few times at most, and never against the pilot."""

from __future__ import annotations

import math

from esd_planner.model.catalogue import (
    ControlNotice,
    news,
)
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import Command, Mode, VehicleStatus

# Longer than the heartbeat's period, so a pilot's mode change is seen before we ask again.
_REPEAT_S = 2.0
_TRIES = 5
_STREAM_FIRST_S = 1.0
"""PX4 accepts OFFBOARD only when it has been hearing setpoints."""
_VERBS = {
    Command.ENGAGE: "enter {mode}",
    Command.ARM: "arm",
    Command.TAKE_OFF: "take off",
    Command.RETURN: "return",
    Command.LAND: "land",
}


class CommandSequence:
    """Commands that the autopilot must obey in turn. Each is confirmed by telemetry."""

    def __init__(self, first: Command, now_s: float, status: VehicleStatus) -> None:
        """To enter our mode on the ground is also to arm and lift off."""
        self.failure: Notice | None = None
        """Why it was given up, if it was."""
        self._commands = [first]
        if first is Command.ENGAGE and not status.airborne:
            self._commands += [Command.ARM] + [Command.TAKE_OFF] * status.habits.needs_take_off
        self._obeyed = 0
        self._tries = 0
        self._began = status
        streams_first = first is Command.ENGAGE and status.habits.stream_selects_mode
        self._next_try_s = now_s + _STREAM_FIRST_S if streams_first else now_s

    @property
    def done(self) -> bool:
        """Whether every command has been obeyed, and none undone."""
        return self._obeyed == len(self._commands) and not self.failure

    def follow(self, now_s: float, status: VehicleStatus) -> None:
        """See what the autopilot has done."""
        if self.failure:
            return
        while not self.done and _shows(status, self._commands[self._obeyed]):
            self._obeyed += 1
            self._tries, self._next_try_s = 0, -math.inf
        if self._obeyed:
            overruled = not all(_shows(status, done) for done in self._commands[: self._obeyed])
        else:
            overruled = (
                status.mode_name != self._began.mode_name
                or status.mode_exits != self._began.mode_exits
                or (status.failsafe and not self._began.failsafe)
            )
        if overruled:
            self.failure = interruption(status)
        elif not self.done and self._tries == _TRIES and now_s >= self._next_try_s:
            because = f": {status.refusal}" if status.refusal else ""
            verb = _VERBS[self._commands[self._obeyed]].format(mode=status.habits.our_mode)
            self.failure = ControlNotice.NOT_OBEYED(verb=verb, because=because)

    def command(self, now_s: float) -> Command | None:
        """What to send now, if anything."""
        if self.done or self.failure or now_s < self._next_try_s:
            return None
        self._tries, self._next_try_s = self._tries + 1, now_s + _REPEAT_S
        return self._commands[self._obeyed]


def interruption(status: VehicleStatus) -> Notice:
    """Who has taken the aircraft from us."""
    if status.failsafe:
        return ControlNotice.FAILSAFE(mode=status.mode_name)
    if not status.armed and status.mode in (Mode.OURS, Mode.RETURN, Mode.LAND):
        return news("the aircraft is disarmed")
    return ControlNotice.MODE_SELECTED(mode=status.mode_name)


def _shows(status: VehicleStatus, command: Command) -> bool:
    return {
        Command.ENGAGE: status.mode is Mode.OURS,
        Command.ARM: status.armed,
        Command.TAKE_OFF: status.airborne,
        # A return ends in a landing, and near home it is nothing else.
        Command.RETURN: status.mode in (Mode.RETURN, Mode.LAND),
        Command.LAND: status.mode is Mode.LAND,
    }[command]
