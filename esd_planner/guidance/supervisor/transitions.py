"""The supervisor's rules. The first that applies wins, again and again until none does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from esd_planner.guidance.supervisor.commands import CommandSequence, interruption
from esd_planner.guidance.supervisor.conditions import (
    IDLE_BEFORE_RETURN_S,
    Conditions,
    WayHome,
)
from esd_planner.guidance.supervisor.intent import Change
from esd_planner.guidance.targeting.target import TargetStatus
from esd_planner.guidance.trajectory.generator import NEARLY_UP_M
from esd_planner.model.catalogue import HomewardNotice, LinkNotice, news
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Action
from esd_planner.model.states import FLYING, LEAVING, NOT_OURS, SERVING, STANDING_BY, State
from esd_planner.model.vehicle import Command, LinkFault

_OUTAGES = {LinkFault.UNHEARD: LinkNotice.UNHEARD(), None: LinkNotice.GAP()}
_SPENT = HomewardNotice.SPENT()
_STARTED = news("start was called, or auto_start is due")


def _begin_start(now: Conditions, _: Change) -> None:
    now.intent.start = now.intent.on_call = now.custody.stream_stopped = False
    now.intent.failed_start = None


def _end_start(now: Conditions, change: Change) -> None:
    """A start that a check has called off before the arming leaves auto_start its one use."""
    if now.custody.state is State.STARTING:
        now.intent.auto_start_due &= change.to is State.WAITING
        if change.to in NOT_OURS and not now.intent.auto_start_due:
            now.intent.failed_start = change.why


def _end_flight(now: Conditions, change: Change) -> None:
    now.intent.go_home = now.intent.start = False
    now.intent.ending = now.intent.ending or change
    now.custody.stream_stopped = not now.custody.flies


def _stay(now: Conditions, _: Change) -> None:
    now.intent.call_off_return()


def _hold(now: Conditions, _: Change) -> None:
    now.intent.hold = True


def _note_outage(now: Conditions, _: Change) -> None:
    now.custody.outage = True


def _stop_stream(now: Conditions, _: Change) -> None:
    now.custody.stream_stopped = True


def _allow_stream(now: Conditions, _: Change) -> None:
    now.custody.stream_stopped = False


@dataclass(frozen=True)
class Transition:
    """One rule."""

    sources: tuple[State, ...]
    when: str
    """The reason that the operator gets, unless there is a `why`. A warning is a Notice."""
    applies: Callable[[Conditions], object]
    to: State
    then: tuple[Callable[[Conditions, Change], None], ...] = ()
    """Its effects, while the old state still stands."""
    why: Callable[[Conditions], Notice | None] = lambda now: None
    command: Command | None = None
    """What to ask of the autopilot. Without one, we fly a return or a landing ourselves."""

    def take(self, now: Conditions) -> Notice:
        """Change the state, and return the reason."""
        when = self.when if isinstance(self.when, Notice) else news(self.when)
        change = Change(self.to, self.why(now) or when)
        for effect in self.then:
            effect(now, change)
        commands = self.command and CommandSequence(self.command, now.given.now_s, now.status)
        now.custody.state, now.custody.commands = self.to, commands
        return change.why


def _ending_in(state: State, now: Conditions) -> Notice | None:
    ending = now.intent.ending
    return ending.why if ending and ending.to is state else None


def _target_is(status: TargetStatus) -> Callable[[Conditions], bool]:
    return lambda now: now.given.target.status is status


_COMMANDING = (State.STARTING, *FLYING, *LEAVING)
_WITHOUT_TARGET = (State.HOLDING, State.FAULT)
_ending = partial(Transition, then=(_end_flight,))

TRANSITIONS = (
    # The autopilot and the pilot come first.
    Transition(
        (*_COMMANDING, State.LINK_LOST),
        LinkNotice.REBOOTED(),
        lambda now: now.rebooted,
        State.YIELDED,
        then=(_end_start, _stop_stream),
    ),
    Transition(
        _COMMANDING,
        "the autopilot is silent or does not hear us, or our setpoints had a gap",
        lambda now: not now.status.link_up,
        State.LINK_LOST,
        then=(_end_start, _stop_stream, _note_outage),
        why=lambda now: _OUTAGES.get(now.status.link_fault, LinkNotice.SILENT()),
    ),
    Transition(
        (State.LINK_LOST,),
        "the link is back",
        lambda now: now.status.link_up,
        State.YIELDED,
        why=lambda now: news(f"the link is back, in {now.status.mode_name}"),
    ),
    Transition(
        (*FLYING, *LEAVING),
        "our mode was left unasked, or the aircraft is disarmed",
        lambda now: now.custody.steers and now.taken_over,
        State.YIELDED,
        why=lambda now: interruption(now.status),
    ),
    Transition(
        LEAVING,
        "the autopilot stays in our mode after five requests for RTL or Land, or comes back to it",
        lambda now: now.failure and not now.taken_over,
        State.PAUSED,
        then=(_hold, _stay),
        why=lambda now: now.failure,
    ),
    Transition(
        LEAVING,
        "someone else ends our RTL or Land",
        lambda now: now.failure,
        State.YIELDED,
        then=(_stop_stream,),
        why=lambda now: now.failure,
    ),
    Transition(
        (State.STARTING,),
        "the autopilot refuses five times, or someone else changes its mode",
        lambda now: now.failure,
        State.YIELDED,
        then=(_end_start,),
        why=lambda now: now.failure,
    ),
    Transition(
        LEAVING,
        "the aircraft is down and disarmed",
        lambda now: not now.status.armed,
        State.YIELDED,
        then=(_stop_stream,),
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
        lambda now: now.needs_rtl,
        State.RETURNING,
        then=(_end_start, _end_flight),
        why=lambda now: now.needs_rtl,
        command=Command.RETURN,
    ),
    _ending(
        (*FLYING, State.LANDING),
        "return was called",
        lambda now: now.intent.go_home,
        State.RETURNING,
    ),
    *(
        _ending(
            FLYING,
            f"it was {state.value} before an outage, or was to be",
            partial(_ending_in, state),
            state,
            why=partial(_ending_in, state),
        )
        for state in LEAVING
    ),
    Transition(
        (*NOT_OURS, *LEAVING),
        "start was called, auto_start is due, or a return is due from Hold",
        lambda now: now.intent.start and not now.defers,
        State.STARTING,
        then=(_begin_start,),
        why=lambda now: now.intent.ending.why if now.intent.ending else _STARTED,
        command=Command.ENGAGE,
    ),
    Transition(
        (State.STARTING,),
        "hold was called during the start",
        lambda now: now.intent.hold,
        State.YIELDED,
        then=(_end_start,),
    ),
    Transition(
        (State.STARTING,),
        "a check fails before the aircraft is armed",
        lambda now: now.barred_by and not now.status.armed,
        State.WAITING,
        then=(_end_start, _allow_stream),
        why=lambda now: now.barred_by,
    ),
    Transition(
        (State.TAKING_OFF, *SERVING),
        "hold was called",
        lambda now: now.intent.hold,
        State.PAUSED,
        then=(_stay,),
    ),
    Transition(
        (State.PAUSED,), "start was called", lambda now: not now.intent.hold, State.TAKING_OFF
    ),
    # Then the battery, the wind and the hours of zones.
    _ending(FLYING, _SPENT, lambda now: now.spent and now.status.airborne, State.RETURNING),
    _ending(FLYING, HomewardNotice.BLOWN_OFF(), lambda now: now.given.carried_off, State.RETURNING),
    _ending(
        FLYING,
        "a no-fly zone is about to close home, or the way to it",
        lambda now: now.given.curfew,
        State.RETURNING,
        why=lambda now: now.given.curfew,
    ),
    Transition(
        LEAVING,
        "the turn for home has shown that the battery lasts much longer",
        lambda now: (
            now.reprieved and now.custody.steers and now.intent.ending == (State.RETURNING, _SPENT)
        ),
        State.TAKING_OFF,
        then=(_stay,),
    ),
    _ending(
        SERVING,
        "the control centre's relief has taken over",
        lambda now: now.given.target.relieved,
        State.RETURNING,
    ),
    _ending(
        (State.RETURNING,),
        "the aircraft is over its landing spot",
        lambda now: now.way_home is WayHome.FLOWN,
        State.LANDING,
    ),
    _ending(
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
        why=lambda now: interruption(now.status),
    ),
    Transition(
        (State.YIELDED,),
        "the aircraft is disarmed, in a pilot's mode or Hold, or start has made it a spare",
        lambda now: now.between_flights,
        State.WAITING,
        then=(_allow_stream,),
    ),
    Transition(
        (State.WAITING,),
        "the autopilot and the mesh both report",
        lambda now: now.complete,
        State.READY,
    ),
    Transition(
        (State.READY,),
        "something is missing again",
        lambda now: not now.complete,
        State.WAITING,
        then=(_allow_stream,),
    ),
    Transition(
        (State.STARTING,),
        "the aircraft is armed in our mode",
        lambda now: now.custody.commands and now.custody.commands.done,
        State.TAKING_OFF,
        then=(_end_start,),
    ),
    Transition(
        (State.TAKING_OFF,),
        "the aircraft is high enough",
        lambda now: now.status.height_m >= now.given.height_m - NEARLY_UP_M,
        State.HOLDING,
    ),
    # Serving.
    Transition(SERVING, "the target is fresh", _target_is(TargetStatus.FRESH), State.TRACKING),
    Transition(
        (State.TRACKING,),
        "a corner is silent for mesh_timeout",
        _target_is(TargetStatus.STALE),
        State.COASTING,
    ),
    Transition(
        SERVING,
        "coast_time has passed too, or the target or our own position is unknown",
        _target_is(TargetStatus.LOST),
        State.HOLDING,
    ),
    Transition(SERVING, "there is no incident to serve", _target_is(TargetStatus.NONE), State.IDLE),
    Transition(
        SERVING,
        "the planner raises, hangs or finds no allowed point, or our setpoints are ignored",
        _target_is(TargetStatus.FAULTY),
        State.FAULT,
    ),
    _ending(
        _WITHOUT_TARGET,
        HomewardNotice.GAVE_UP(action=Action.RETURN),
        lambda now: now.gives_up(Action.RETURN),
        State.RETURNING,
    ),
    _ending(
        _WITHOUT_TARGET,
        HomewardNotice.GAVE_UP(action=Action.LAND),
        lambda now: now.gives_up(Action.LAND),
        State.LANDING,
    ),
    _ending(
        (State.IDLE,),
        f"the incident ended {IDLE_BEFORE_RETURN_S:g} s ago, and idle_action is return",
        lambda now: now.duty_is_over,
        State.RETURNING,
    ),
)


def next_transition(state: State, now: Conditions) -> Transition | None:
    """The first rule that leads out of `state`."""
    return next((rule for rule in _LEADING_OUT[state] if rule.applies(now)), None)


_LEADING_OUT = {
    state: [
        rule
        for rule in TRANSITIONS
        if state in rule.sources and (rule.to is not state or rule.command)
    ]
    for state in State
}
