"""Who flies the aircraft: we, the pilot or a failsafe. And whether our stream may change that."""

from __future__ import annotations

import math

from esd_planner.guidance.supervisor.commands import CommandSequence
from esd_planner.model.states import FLYING, LEAVING, NOT_OURS, State
from esd_planner.model.vehicle import Memory, Mode, VehicleStatus

_FAILSAFE_SHOWS_S = 3.5
"""The longest safe COM_OF_LOSS_T, a heartbeat's period, and a little."""


class Custody:
    """The state and the autopilot's status, with what their past has shown."""

    def __init__(self) -> None:
        self.state = State.WAITING
        self.status = VehicleStatus()
        self.commands: CommandSequence | None = None
        """What this state asks of the autopilot."""
        self.outage = True
        """Whether it is a gap in our own stream that has cost us the aircraft."""
        self.stream_stopped = False
        """Whether we keep silent, since setpoints could undo what somebody else has chosen."""
        self.lifted_by_others = False
        """Whether it has been in our mode since a ground station's take-off."""
        self._in_flight = self._have_flown = self._failsafe_may_come = False
        self._unfed_since_s = math.inf

    def recall(self, memory: Memory) -> None:
        """Go on from where an earlier process was."""
        self._have_flown, self.lifted_by_others = memory.ours, memory.lifted_by_others
        self.outage &= not memory.taken_over
        self.stream_stopped |= memory.taken_over

    def follow(self, now_s: float, status: VehicleStatus, *, fed: bool) -> bool:
        """Take a step's status, and return whether a flight has just ended.

        `fed` is whether the last step had a setpoint.
        """
        self._expect_failsafe(now_s, status, fed=fed)
        self.status = status
        if has_ended := self._in_flight and status.link_up and not status.armed:
            self._in_flight = self._have_flown = False
        self._in_flight |= status.airborne
        self._have_flown |= self.state in (State.STARTING, *FLYING)
        lifts = status.armed and not (status.airborne or status.waiting_for)
        self.lifted_by_others |= lifts and status.habits.shares_our_mode
        self.lifted_by_others &= status.mode is Mode.OURS and not self.is_ours
        # A pilot may hand over unseen, to a stream that then has a gap.
        self.outage |= self.state is State.YIELDED and not (status.link_up or self.stream_stopped)
        return has_ended

    def review_outage(self, *, fed: bool) -> bool:
        """Forget an outage that is over, and return whether somebody else has the aircraft."""
        ours = self.status.armed and self.status.mode is Mode.OURS
        self.outage = self.holds_for_us or (self.outage and ours and not (self.flies and fed))
        return not (ours or self.outage or self.status.left_in_hold)

    def heed_others(self) -> None:
        """Unless the pilot has it, PX4 may still intend OFFBOARD, and setpoints would select it."""
        status = self.status
        pilot_has_it = not status.failsafe and status.mode in (Mode.MANUAL, Mode.HOLD)
        if self.state is State.YIELDED and status.link_up and not pilot_has_it:
            self.stream_stopped = not self.holds_for_us

    @property
    def homeward(self) -> bool:
        """Whether we fly a return or a landing, and have not yet asked the autopilot to."""
        return self.state in LEAVING and self.commands is None

    @property
    def steers(self) -> bool:
        """Whether we have the aircraft, and have not asked the autopilot to take it."""
        return self.state in FLYING or self.homeward

    @property
    def flies(self) -> bool:
        """Whether the aircraft follows our path. When it leaves, it does until the mode changes."""
        leaving = self.state in LEAVING and self.status.mode is Mode.OURS
        waits = self.stream_stopped or self.may_be_a_click
        return self.state in FLYING or (leaving and not waits)

    @property
    def is_ours(self) -> bool:
        """Whether we fly it, or would but for an outage. No check then makes us let go."""
        interrupted = self._have_flown and (self.outage or self.status.left_in_hold)
        return self.state is State.STARTING or self.steers or interrupted

    @property
    def is_taken_over(self) -> bool:
        """Whether somebody has taken it in a way that our setpoints could undo."""
        cut_out = self.state is State.YIELDED and self.stream_stopped and not self.outage
        return cut_out and self._in_flight and not self.is_ours

    @property
    def may_be_a_click(self) -> bool:
        """Whether our mode is only just back after our RTL or Land, as for a "fly here"."""
        return self.state in LEAVING and not self.homeward and self.status.mode_is_new

    @property
    def holds_for_us(self) -> bool:
        """Whether PX4 waits in its failsafe's Hold, after our outage.

        We then only stream again, and PX4 decides: it goes back to OFFBOARD unless the pilot has
        chosen another mode, or another failsafe stands.
        """
        status = self.status
        is_down = not (status.airborne or status.waiting_for)
        waits = status.failsafe and status.mode is Mode.HOLD and not is_down
        return self.outage and status.link_up and waits

    @property
    def waives_pre_arm(self) -> bool:
        """Whether the autopilot's verdict is on a mode or a silence that a start ends.

        It judges for itself at the arming. After our landing PX4 is back in OFFBOARD, and fails
        its checks for want of the stream that we have stopped.
        """
        unfed = self.stream_stopped and self.status.habits.stream_selects_mode
        return self.state is State.STARTING or (unfed and self.status.mode is Mode.OURS)

    def heeds_the_switch(self, *, barred: bool) -> bool:
        """Whether our mode can be selected, and only on purpose. `barred` is by a failed check."""
        if not self.status.habits.stream_selects_mode:
            return not self.lifted_by_others
        refuses = barred and self.status.airborne
        return not (self.stream_stopped or self._failsafe_may_come or refuses)

    def stands_by(self, *, barred: bool) -> bool:
        """Whether the autopilot is to hear setpoints, so that it would accept our mode."""
        if self.status.waiting_for or not self.status.habits.stream_selects_mode:
            return False
        offers = self.state in NOT_OURS and self.heeds_the_switch(barred=barred)
        return offers or self.state is State.STARTING

    def _expect_failsafe(self, now_s: float, status: VehicleStatus, *, fed: bool) -> None:
        """In OFFBOARD without our stream, as after a restart, PX4 is about to fail safe."""
        offboard = status.habits.stream_selects_mode and status.armed and status.mode is Mode.OURS
        unfed = offboard and status.link_up and not fed
        self.outage |= unfed and not self.stream_stopped
        self._unfed_since_s = min(self._unfed_since_s, now_s) if unfed else math.inf
        self._failsafe_may_come = unfed and now_s - self._unfed_since_s < _FAILSAFE_SHOWS_S
