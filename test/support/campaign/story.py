"""What several rules need to know of each step: who flies, what hinders, and what is ordered.

It follows from the trace alone. The node's own word can add to its duties. It ends only a return
that the node has begun unasked, and that no outage has come between.
"""

import functools
import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from support.campaign.findings import Cause
from support.campaign.trace import Act, Ask, Fault, Mode

HEARTBEAT_S = 1.1
"""Until the next heartbeat, nobody on the link can know of a mode change."""
RESUMING_S = 10.0
"""After an outage, the node has this long to fly the aircraft again."""
NEAR_GROUND_M = 3.0
OUTAGES = {
    **{Fault.DEATH: 3.0, Fault.LINK: HEARTBEAT_S, Fault.FREEZE: HEARTBEAT_S, Fault.HANG: 0.0},
    **{Fault.IGNORED: HEARTBEAT_S, Fault.UNSAFE: 11.0},
}
"""How long each outlasts its end. A new process must read the parameters and the fence."""
NO_TARGET = {Fault.PLANNER, Fault.HOME}
_LATE_S = 0.5
_STARVED_S = 0.85
"""PX4 fails safe no sooner after the last setpoint."""
_TAKE_OFF_S = 10.0
_MAKING_WAY_S, _IN_THE_WAY_M = 15.0, 10.0
"""For each UAV that comes within this distance of min_separation."""
_BRISK_M_S2, _OVERRUN_M = 2.5, 10.0
"""By safety.md, an aircraft that accelerates less keeps up to so much further from a UAV."""
_SINK_M_S, _PLODDING = 1.5, 0.8
_GONE_M, _GONE_S = 500.0, 15.0
"""A manned aircraft has gone when it has been this far off, and leaving, for this long."""
_ASKED = {Mode.RTL: Ask.RTL, Mode.LAND: Ask.LAND}
_LEAVING = ("returning", "landing")
_GOING_ON = ("taking_off", "tracking", "coasting", "holding", "idle")


class Control(Enum):
    GROUND = auto()
    """The aircraft is disarmed."""
    NODE = auto()
    STARVED = auto()
    """PX4 is in Hold for want of the node's setpoints."""
    DELEGATED = auto()
    """The autopilot flies an RTL or a Land that the node has asked for."""
    OTHERS = auto()


NODES_DOING = (Control.NODE, Control.STARVED, Control.DELEGATED)


class Errand(Enum):
    SERVE = auto()
    HOLD = auto()
    RETURN = auto()
    LAND = auto()


HOMEWARD = (Errand.RETURN, Errand.LAND)


class Moment(NamedTuple):
    control: Control
    lapse: Cause | None
    """Why the node cannot steer."""
    cut_off: bool
    blind: bool
    errand: Errand
    returns_called: int
    """By the operator, for the present return."""
    state: str
    """The last that the node has announced."""
    gives_way: bool
    """Whether a manned aircraft is a reason to leave its work."""

    @property
    def able(self):
        """Whether the aircraft is the node's, and nothing keeps it from flying."""
        return self.control in NODES_DOING and self.lapse is None


@functools.lru_cache(4)
def story(trace):
    """A Moment for each sample."""
    controls, lapses, errands, moments = _Controls(trace.fence_m), _Lapses(), _Errands(), []
    encounters_s = [*_encounters_s(trace)]
    for sample in trace.samples:
        cut_off = not sample.faults.isdisjoint(OUTAGES)
        blind = not sample.position_valid or sample.lag_s > _LATE_S
        errands.hear_calls(sample)
        control = controls.follow(sample, errands.returns_called)
        errands.follow(sample, control, cut_off)
        lapse = lapses.follow(sample, control, blind)
        told = errands.errand, errands.returns_called, errands.state
        gives_way = any(from_s <= sample.time_s <= to_s for from_s, to_s in encounters_s)
        moments.append(Moment(control, lapse, cut_off, blind, *told, gives_way))
    return tuple(moments)


def _encounters_s(trace):
    """From when each manned aircraft that is not harmless is first heard, until it has gone."""
    for name in trace.samples[-1].manned.keys() - trace.harmless:
        met = [each for each in trace.samples if name in each.manned]
        apart_m = np.array([abs(each.manned[name][0] - each.position_m) for each in met])
        last = np.flatnonzero(apart_m <= max(apart_m.min(), _GONE_M))[-1]
        yield met[0].time_s, met[last].time_s + _GONE_S


@functools.lru_cache(4)
def distances_m(trace):
    """From each other UAV at each step, by name; infinite before it exists."""
    times_s = np.array([sample.time_s for sample in trace.samples])
    own_m = np.array([sample.position_m for sample in trace.samples])
    return {
        name: np.where(times_s >= uav.since_s, np.abs(uav.place_m(times_s) - own_m), np.inf)
        for name, uav in trace.uavs.items()
    }


def nearest_m(trace):
    return np.min([np.full(len(trace.samples), np.inf), *distances_m(trace).values()], axis=0)


def making_way_s(trace, span, goals_m, but=()):
    """The time allowed in those steps for the UAVs, but those named, that came near or took a goal.

    `goals_m` are evenly spaced over the steps.
    """
    first, last = trace.samples[span[0]], trace.samples[span[-1]]
    kept_m, times_s = (
        first.parameters.min_separation_m,
        np.linspace(first.time_s, last.time_s, len(goals_m)),
    )

    sluggish = acceleration_m_s2(trace, first) < _BRISK_M_S2
    near_m = kept_m + _IN_THE_WAY_M + _OVERRUN_M * sluggish

    def hinders(name, uav):
        near = distances_m(trace)[name][span.start : span.stop].min() < near_m
        taken = (np.abs(uav.place_m(times_s) - goals_m) < kept_m) & (times_s >= uav.since_s)
        return near or taken.any()

    return _MAKING_WAY_S * sum(hinders(*each) for each in trace.uavs.items() if each[0] not in but)


def steps(trace):
    return zip(trace.samples, story(trace), strict=True)


def acceleration_m_s2(trace, sample):
    return min(sample.parameters.max_acceleration_m_s2, trace.airframe.acceleration_m_s2)


def stopping_m(trace, sample):
    """It flies on for 2 s until the autopilot notices, and then brakes half as hard as it may."""
    speed_m_s = abs(sample.velocity_m_s)
    return 2.0 * speed_m_s + speed_m_s**2 / acceleration_m_s2(trace, sample) + 2.0


def sure_speed_m_s(trace, sample):
    """What it can make over the ground in any direction."""
    upwind_m_s = trace.airframe.top_airspeed_m_s - abs(sample.wind_m_s)
    return max(min(sample.parameters.max_speed_m_s, upwind_m_s), 0.5)


def sure_climb_m_s(sample):
    """What a plodder makes, up or down."""
    return _PLODDING * min(sample.parameters.max_climb_m_s, _SINK_M_S)


def climbing_s(trace, sample, to_m):
    """The time to follow every rise and fall of the ground on the straight way there."""
    if not trace.terrain:
        return 0.0
    rises_m = np.abs(np.diff(trace.terrain.along_m(sample.position_m, to_m))).sum()
    return (rises_m + trace.terrain.doubt_m) / sure_climb_m_s(sample)


def is_barred(trace, sample, to_m):
    """Whether ground on the straight way there may be too high to pass under the fence."""
    terrain, given = trace.terrain, sample.parameters
    if not terrain or terrain.fence_top_m == math.inf:
        return False
    needed_m = terrain.along_m(sample.position_m, to_m).max() + given.least_clearance_m
    return needed_m + 2 * terrain.doubt_m + given.fence_margin_m > terrain.fence_top_m


def descent_s(height_m):
    """In the slower of the two Land modes."""
    return min(height_m, 10.0) / 0.5 + max(height_m - 10.0, 0.0) / 1.5


class _Controls:
    def __init__(self, fence_m):
        self._fence_m, self._crossed = fence_m, False
        self._control, self._mode, self._fed_s = Control.GROUND, None, -math.inf
        self._void_s = -math.inf
        """The last switch out of RTL or Land. By safety.md, that alone is no hand-over on PX4."""

    def follow(self, sample, returns_called):
        linked = Fault.LINK not in sample.faults
        if Act.SWITCH_IN in sample.acts and self._mode in _ASKED:
            self._void_s = sample.time_s
        changed, self._mode = sample.mode is not self._mode, sample.mode
        asked = linked and _ASKED.get(sample.mode) in sample.asks
        if not sample.armed:
            self._control = Control.GROUND
        elif sample.mode is Mode.OURS:
            self._control = Control.NODE
        elif changed and asked:
            operators = sample.mode is Mode.RTL and returns_called > 1
            self._control = Control.OTHERS if operators else Control.DELEGATED
        elif Act.TAKE_OVER in sample.acts or self._control is Control.GROUND:
            self._control = Control.OTHERS
        elif changed:
            flown = self._control is Control.NODE and self._fed_s >= self._void_s
            starved = flown and sample.time_s - self._fed_s > _STARVED_S
            waits = starved and sample.mode in (Mode.HOLD, Mode.PILOT)
            self._control = Control.STARVED if waits else Control.OTHERS
        elif self._control is Control.STARVED and self._crossed:
            self._control = Control.OTHERS  # The fence's failsafe is a Hold too.
        self._crossed = abs(sample.position_m - sample.home_m) > self._fence_m
        if linked and sample.setpoints:
            self._fed_s = sample.time_s
        return self._control


class _Lapses:
    def __init__(self):
        self._back_s = self._outage_s = self._low_s = self._jumped_s = -math.inf
        self._error_m = 0j

    def follow(self, sample, control, blind):
        now_s = sample.time_s
        for fault in sample.faults & OUTAGES.keys():
            self._back_s, self._outage_s = max(self._back_s, now_s + OUTAGES[fault]), now_s
        if sample.error_m != self._error_m:
            self._error_m, self._jumped_s = sample.error_m, now_s
        if sample.clearance_m >= NEAR_GROUND_M:
            self._low_s = -math.inf
        elif sample.clearance_m <= 0.0 or control not in NODES_DOING:
            self._low_s = now_s
        if control not in NODES_DOING:
            return Cause.OTHERS
        if now_s - self._low_s < _TAKE_OFF_S:
            return Cause.TAKE_OFF
        if Fault.GALE in sample.faults:
            return Cause.GALE
        resuming = control is Control.STARVED and now_s - self._outage_s < RESUMING_S
        if now_s <= self._back_s or resuming:
            return Cause.OUTAGE
        return Cause.POSITION if blind or now_s - self._jumped_s < HEARTBEAT_S else None


class _Errands:
    def __init__(self):
        self.errand, self.returns_called, self.state = Errand.SERVE, 0, ""
        self._held = self._interrupted = self._revocable = False
        self._unseen_s = 0.0

    def hear_calls(self, sample):
        for act in sample.acts:
            if act is Act.RETURN:
                self.errand, self._interrupted = Errand.RETURN, False
                self.returns_called += 1
            elif act in (Act.START, Act.HOLD):
                self._held = act is Act.HOLD
                self._end()

    def follow(self, sample, control, cut_off):
        """A takeover ends a return. One that the node may have missed leaves it the choice."""
        taken = control not in NODES_DOING and sample.mode is not Mode.HOLD
        if cut_off or not taken:
            self._unseen_s = sample.time_s
        self._interrupted |= taken
        self._revocable &= not (cut_off or self.returns_called)
        for state in sample.announced:
            if state in _GOING_ON and self._revocable:
                self._end()
            self.state, self._revocable = state, state == "returning" and not self.returns_called
            if state in _LEAVING and self.errand is not Errand.RETURN:
                self.errand = Errand.RETURN if state == "returning" else Errand.LAND
            elif state not in _LEAVING and self._interrupted and not taken:
                self._end()
            self._interrupted &= taken
        if sample.time_s - self._unseen_s > HEARTBEAT_S + sample.lag_s:
            self._end()

    def _end(self):
        self.errand, self.returns_called = Errand.HOLD if self._held else Errand.SERVE, 0
