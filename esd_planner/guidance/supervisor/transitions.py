"""The supervisor's rules. The first that applies wins; docs/safety.md prints this table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from esd_planner.guidance.supervisor.commands import interruption
from esd_planner.guidance.targeting.target import Target, TargetStatus
from esd_planner.model.settings import Settings
from esd_planner.model.states import FLYING, LEAVING, NOT_OURS, SERVING, STANDING_BY, State
from esd_planner.model.vehicle import Command, LinkFault, Mode, VehicleStatus

REBOOTED = "the autopilot has rebooted"
SPENT = "the battery only just lasts for the way home"
NEARLY_UP_M = 1.0

_OUTAGES = {
    LinkFault.UNHEARD: "the autopilot does not hear us; check the wire to its RX pin",
    None: "our setpoints had a gap, so the autopilot's failsafe may come first",
}
_IDLE_BEFORE_RETURN_S = 3.0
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


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """All that the rules may ask about."""

    status: VehicleStatus
    target: Target
    settings: Settings
    rebooted: bool
    mode_was_left: bool
    """Since the last step, however briefly."""
    switch_works: bool
    """Whether our mode can only have been selected on purpose."""
    told_to_start: bool
    told_to_hold: bool
    told_to_return: bool
    ending: State | None = None
    """The way in which this flight was to end, if an outage or a start came between."""
    why_ending: str = ""
    needs_rtl: str = ""
    """Why the autopilot must fly the return."""
    steers: bool = False
    """Whether we have the aircraft, and have not asked the autopilot to take it."""
    is_ours: bool = False
    """Whether we fly the aircraft, or would but for an outage."""
    barred_by: str = ""
    """Why we must not take the aircraft now."""
    was_taken_over: bool = False
    """By an earlier process's note, which has just been read."""
    carried_off: bool = False
    errand_done: bool
    """Whether the autopilot has obeyed the whole CommandSequence."""
    errand_failure: str
    high_enough: bool
    without_target_s: float
    idle_after_duty_s: float
    battery_spent: bool = False
    """Whether it only just lasts for the way home, and battery_action is return."""
    reprieved: bool = False
    """Whether the battery alone has sent it home, and now turns out to last much longer."""
    way_home: WayHome = WayHome.OPEN
    on_call: bool = False
    """Whether the operator has made a spare of it, since its last flight."""

    @property
    def switched_in(self) -> bool:
        """Whether the pilot has handed us a flying aircraft."""
        status = self.status
        is_up = self.is_ours or abs(status.height_m) > _OFF_THE_GROUND_M
        flying = status.armed and status.airborne and is_up
        selected = status.mode is Mode.OURS and not status.mode_is_new
        barred = status.waiting_for or self.barred_by
        return self.switch_works and flying and selected and not barred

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
        can_begin = self.on_call or status.mode in (Mode.MANUAL, Mode.HOLD)
        return status.link_up and not status.armed and can_begin

    @property
    def complete(self) -> bool:
        """Whether nothing is missing for a flight."""
        known = self.target.outlook in (TargetStatus.FRESH, TargetStatus.NONE)
        return known and not self.status.waiting_for

    def gives_up(self, action: str) -> bool:
        """Whether it is time for `action` as the mesh_loss_action."""
        waited = self.without_target_s >= self.settings.mesh_loss_time
        return waited and self.settings.mesh_loss_action == action


@dataclass(frozen=True)
class Transition:
    """One rule."""

    sources: tuple[State, ...]
    when: str
    applies: Callable[[Conditions], bool]
    to: State
    why: Callable[[Conditions], str] | None = None
    """What to tell the operator, if `when` does not say enough."""
    command: Command | None = None
    """The mode to hand the aircraft to. Without one, we fly a return or a landing ourselves."""


_COMMANDING = (State.STARTING, *FLYING, *LEAVING)
_WITHOUT_TARGET = (State.HOLDING, State.FAULT)

TRANSITIONS = (
    # The autopilot and the pilot come first.
    Transition(
        (*_COMMANDING, State.LINK_LOST),
        REBOOTED,
        lambda now: now.rebooted,
        State.YIELDED,
    ),
    Transition(
        _COMMANDING,
        "the autopilot is silent or does not hear us, or our setpoints had a gap",
        lambda now: not now.status.link_up,
        State.LINK_LOST,
        lambda now: _OUTAGES.get(now.status.link_fault, "the autopilot is silent"),
    ),
    Transition(
        (State.LINK_LOST,),
        "the link is back",
        lambda now: now.status.link_up,
        State.YIELDED,
        lambda now: f"the link is back, in {now.status.mode_name}",
    ),
    Transition(
        (*FLYING, *LEAVING),
        "our mode was left unasked, or the aircraft is disarmed",
        lambda now: now.steers and now.taken_over,
        State.YIELDED,
        lambda now: interruption(now.status),
    ),
    Transition(
        LEAVING,
        "the aircraft is in our mode after five requests, or again",
        lambda now: bool(now.errand_failure) and not now.taken_over,
        State.PAUSED,
        lambda now: now.errand_failure,
    ),
    Transition(
        (State.STARTING, *LEAVING),
        "the autopilot refuses five times, or someone else changes its mode",
        lambda now: bool(now.errand_failure),
        State.YIELDED,
        lambda now: now.errand_failure,
    ),
    Transition(
        LEAVING,
        "the aircraft is down and disarmed",
        lambda now: not now.status.armed,
        State.YIELDED,
    ),
    Transition(
        STANDING_BY,
        "the aircraft was taken over before the node restarted",
        lambda now: now.was_taken_over,
        State.YIELDED,
    ),
    # Then the operator.
    Transition(
        (*_COMMANDING, *NOT_OURS),
        "return was called a second time, or we cannot fly the return: select RTL",
        lambda now: bool(now.needs_rtl),
        State.RETURNING,
        lambda now: f"by RTL, since {now.needs_rtl}",
        Command.RETURN,
    ),
    Transition(
        (*FLYING, State.LANDING),
        "return was called",
        lambda now: now.told_to_return,
        State.RETURNING,
    ),
    *(
        Transition(
            FLYING,
            f"it was {state.value} before an outage, or was to be",
            partial(lambda ending, now: now.ending is ending, state),
            state,
            lambda now: now.why_ending,
        )
        for state in LEAVING
    ),
    Transition(
        (*NOT_OURS, *LEAVING),
        "start was called, auto_start is due, or a return is due from Hold",
        lambda now: now.told_to_start,
        State.STARTING,
        lambda now: now.why_ending or "start was called, or auto_start is due",
    ),
    Transition(
        (State.STARTING,),
        "hold was called during the start",
        lambda now: now.told_to_hold,
        State.YIELDED,
    ),
    Transition(
        (State.STARTING,),
        "a check fails before the aircraft is armed",
        lambda now: bool(now.barred_by) and not now.status.armed,
        State.WAITING,
        lambda now: now.barred_by,
    ),
    Transition(
        (State.TAKING_OFF, *SERVING), "hold was called", lambda now: now.told_to_hold, State.PAUSED
    ),
    Transition(
        (State.PAUSED,), "start was called", lambda now: not now.told_to_hold, State.TAKING_OFF
    ),
    # Then the battery.
    Transition(
        FLYING,
        SPENT,
        lambda now: now.battery_spent and now.status.airborne,
        State.RETURNING,
    ),
    Transition(
        FLYING,
        "the wind has carried the aircraft off for 10 s",
        lambda now: now.carried_off,
        State.RETURNING,
    ),
    Transition(
        LEAVING,
        "the turn for home has shown that the battery lasts much longer",
        lambda now: now.reprieved and now.steers,
        State.TAKING_OFF,
    ),
    Transition(
        SERVING,
        "the control centre's relief has taken over",
        lambda now: now.target.relieved,
        State.RETURNING,
    ),
    Transition(
        (State.RETURNING,),
        "the aircraft is over its landing spot",
        lambda now: now.way_home is WayHome.FLOWN,
        State.LANDING,
    ),
    Transition(
        (State.LANDING,),
        "the aircraft is near the ground: select Land",
        lambda now: now.way_home is WayHome.DOWN,
        State.LANDING,
        command=Command.LAND,
    ),
    # Getting under way.
    Transition(
        NOT_OURS,
        "the aircraft flies in our mode by the pilot's choice, and no check fails",
        lambda now: now.switched_in,
        State.TAKING_OFF,
    ),
    Transition(
        STANDING_BY,
        "the aircraft returns, lands or is in a failsafe",
        lambda now: now.going_down,
        State.YIELDED,
        lambda now: interruption(now.status),
    ),
    Transition(
        (State.YIELDED,),
        "the aircraft is disarmed, in a pilot's mode or Hold, or start has made it a spare",
        lambda now: now.between_flights,
        State.WAITING,
    ),
    Transition(
        (State.WAITING,),
        "the autopilot and the mesh both report",
        lambda now: now.complete,
        State.READY,
    ),
    Transition(
        (State.READY,), "something is missing again", lambda now: not now.complete, State.WAITING
    ),
    Transition(
        (State.STARTING,),
        "the aircraft is armed in our mode",
        lambda now: now.errand_done,
        State.TAKING_OFF,
    ),
    Transition(
        (State.TAKING_OFF,),
        "the aircraft is high enough",
        lambda now: now.high_enough,
        State.HOLDING,
    ),
    # Serving.
    Transition(
        SERVING,
        "the target is fresh",
        lambda now: now.target.outlook is TargetStatus.FRESH,
        State.TRACKING,
    ),
    Transition(
        (State.TRACKING,),
        "a corner is silent for mesh_timeout",
        lambda now: now.target.outlook is TargetStatus.STALE,
        State.COASTING,
    ),
    Transition(
        SERVING,
        "coast_time has passed too, or the target or our own position is unknown",
        lambda now: now.target.outlook is TargetStatus.LOST,
        State.HOLDING,
    ),
    Transition(
        SERVING,
        "there is no incident to serve",
        lambda now: now.target.outlook is TargetStatus.NONE,
        State.IDLE,
    ),
    Transition(
        SERVING,
        "the planner raises, hangs or finds no allowed point, or our setpoints are ignored",
        lambda now: now.target.outlook is TargetStatus.FAULTY,
        State.FAULT,
    ),
    Transition(
        _WITHOUT_TARGET,
        "mesh_loss_time has passed, and mesh_loss_action is return",
        lambda now: now.gives_up("return"),
        State.RETURNING,
    ),
    Transition(
        _WITHOUT_TARGET,
        "mesh_loss_time has passed, and mesh_loss_action is land",
        lambda now: now.gives_up("land"),
        State.LANDING,
    ),
    Transition(
        (State.IDLE,),
        f"the incident ended {_IDLE_BEFORE_RETURN_S:g} s ago, and idle_action is return",
        lambda now: (
            now.idle_after_duty_s >= _IDLE_BEFORE_RETURN_S and now.settings.idle_action == "return"
        ),
        State.RETURNING,
    ),
)


def next_transition(state: State, situation: Conditions) -> Transition | None:
    """The first rule that leads out of `state`."""
    for rule in _LEADING_OUT[state]:
        if rule.applies(situation):
            return rule
    return None


_LEADING_OUT = {
    state: [
        rule
        for rule in TRANSITIONS
        if state in rule.sources and (rule.to is not state or rule.command)
    ]
    for state in State
}
