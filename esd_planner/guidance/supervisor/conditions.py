"""What the supervisor's rules may ask about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from esd_planner.guidance.supervisor.custody import Custody
from esd_planner.guidance.supervisor.intent import Intent
from esd_planner.guidance.targeting.target import Target, TargetStatus
from esd_planner.model.catalogue import HomewardNotice
from esd_planner.model.decision import BatteryState
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Action, Settings
from esd_planner.model.states import NOT_OURS
from esd_planner.model.vehicle import Mode, VehicleStatus

IDLE_BEFORE_RETURN_S = 3.0
"""An incident that is cleared and set anew must not send the aircraft home."""
_OFF_THE_GROUND_M = 1.0


class WayHome(Enum):
    """How our own flight home goes."""

    OPEN = auto()
    FLOWN = auto()
    """The aircraft is where it is to land."""
    DOWN = auto()
    """It is as low as we take it."""
    BLIND = auto()
    TOO_HIGH = auto()
    IGNORED = auto()


_CANNOT_FLY = {
    WayHome.BLIND: HomewardNotice.RTL_BLIND(),
    WayHome.TOO_HIGH: HomewardNotice.RTL_TOO_HIGH(),
    WayHome.IGNORED: HomewardNotice.RTL_IGNORED(),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Inputs:
    """What the rest of guidance knows in one step."""

    now_s: float
    status: VehicleStatus
    target: Target
    settings: Settings
    height_m: float
    """The height to fly at."""
    in_the_way: str
    """A UAV that is too near for a take-off."""
    conflict: str
    """A manned aircraft that would come too near."""
    battery: BatteryState
    failures: Sequence[Notice]
    """Of the list of checks."""
    way_home: WayHome
    carried_off: bool
    curfew: Notice | None
    """The zone for which it must set out for home now."""
    fed: bool
    """Whether the last step had a setpoint."""


@dataclass(slots=True)
class Conditions:
    """All that the rules may ask about. Their effects change `custody` and `intent`."""

    given: Inputs
    custody: Custody
    intent: Intent
    rebooted: bool
    mode_was_left: bool
    """Since the last step, however briefly."""
    was_taken_over: bool
    """By an earlier process's note, which has just been read."""
    reprieved: bool
    way_home: WayHome
    spent: bool
    """Whether the battery only just lasts for the way home, and battery_action is return."""
    defers: bool
    """Whether a call to return waits until we can fly it."""
    failed_check: bool
    barred_by: Notice | None
    """Why we must not take the aircraft now."""
    without_target_s: float = 0.0

    def settle(self) -> None:
        """Forget what happened before this step, which only one rule may answer."""
        self.rebooted = self.mode_was_left = self.was_taken_over = self.reprieved = False
        self.way_home = WayHome.OPEN

    @property
    def status(self) -> VehicleStatus:
        """The autopilot's."""
        return self.given.status

    @property
    def failure(self) -> Notice | None:
        """Why our commands to the autopilot were given up."""
        return self.custody.commands.failure if self.custody.commands else None

    @property
    def needs_rtl(self) -> Notice | None:
        """Why the autopilot must fly the return."""
        if self.defers:
            return None
        if self.intent.go_home and self.intent.returns_called > 1:
            return HomewardNotice.RTL_CALLED()
        if self.intent.go_home and self.custody.state in NOT_OURS:
            if self.status.waiting_for:
                return HomewardNotice.RTL_UNREADY(cause=self.status.waiting_for)
            if self.barred_by:
                return HomewardNotice.RTL_UNFIT()
        return _CANNOT_FLY.get(self.way_home)

    @property
    def switched_in(self) -> bool:
        """Whether the pilot has handed us a flying aircraft."""
        status, custody = self.status, self.custody
        is_up = custody.is_ours or abs(status.height_m) > _OFF_THE_GROUND_M
        flying = status.armed and status.airborne and is_up
        selected = status.mode is Mode.OURS and not status.mode_is_new
        heeded = custody.heeds_the_switch(barred=self.failed_check)
        return heeded and flying and selected and not (status.waiting_for or self.barred_by)

    @property
    def taken_over(self) -> bool:
        """Whether the aircraft has stopped following our setpoints."""
        return self.mode_was_left or self.status.mode is not Mode.OURS or not self.status.armed

    @property
    def going_down(self) -> bool:
        """Whether the autopilot is ending the flight, or is in a failsafe."""
        status = self.status
        ending = status.failsafe or status.mode in (Mode.RETURN, Mode.LAND)
        return status.link_up and status.armed and ending

    @property
    def between_flights(self) -> bool:
        """Whether the aircraft is disarmed in a mode that the next flight can begin in."""
        status = self.status
        can_begin = self.intent.on_call or status.mode in (Mode.MANUAL, Mode.HOLD)
        return status.link_up and not status.armed and can_begin

    @property
    def complete(self) -> bool:
        """Whether nothing is missing for a flight."""
        known = self.given.target.status in (TargetStatus.FRESH, TargetStatus.NONE)
        return known and not self.status.waiting_for

    @property
    def duty_is_over(self) -> bool:
        """Whether it is time for idle_action's return."""
        now_s, on_duty_s = self.given.now_s, self.intent.on_duty_s
        waited = on_duty_s is not None and now_s - on_duty_s >= IDLE_BEFORE_RETURN_S
        return waited and self.given.settings.idle_action is Action.RETURN

    def gives_up(self, action: Action) -> bool:
        """Whether it is time for `action` as the mesh_loss_action."""
        settings = self.given.settings
        waited = self.without_target_s >= settings.mesh_loss_time
        return waited and settings.mesh_loss_action is action
