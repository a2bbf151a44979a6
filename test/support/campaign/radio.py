"""One UAV's radio in the fault campaign, and all that can go wrong with it."""

import cmath
import math
from collections import defaultdict, deque
from dataclasses import replace

from support.campaign.trace import Heard, Reception

from esd_planner.model.frames import GeoPoint, Motion
from esd_planner.model.observations import Fix

_TRUE_WITHIN_M = 2.0
_BURST_S = 2.5
_SLOPE_S = 0.05


def around(draw, least, most):
    """A vector of that length, in any direction."""
    return cmath.rect(draw.uniform(least, most), draw.uniform(0.0, math.tau))


def duration_s(draw, least_s=0.3):
    return math.exp(draw.uniform(math.log(least_s), math.log(25.0)))


def velocity_m_s(place, time_s):
    return (place(time_s + _SLOPE_S) - place(time_s - _SLOPE_S)) / (2 * _SLOPE_S)


class Radio:
    """`place` gives the truth at any time. A fault is a method that takes the present time."""

    def __init__(self, name, place, frame, channel, draw, now_s=0.0):
        self.name, self.channel = name, channel
        self.since_s, self.heard = now_s, []
        self.until_s = defaultdict(float)
        self.place, self._frame, self._draw = place, frame, draw
        self._next_s = now_s + draw.random() / channel.rate_hz
        self._under_way = deque()
        self._clock_error_s = 0.0
        self._more_delay_s = lambda _: 0.0
        self._velocity_factor = 1.0
        self._frozen = self._drift = self._twin = None

    def due(self, now_s, *, listening=True):
        """The fixes that arrive now. Those that nobody listens to are lost."""
        while self._next_s <= now_s:
            self._send(self._next_s)
            self._next_s += 1.0 / self.channel.rate_hz
        fixes = []
        while self._under_way and self._under_way[0][0] <= now_s:
            _, true_at_s, at_m, fix = self._under_way.popleft()
            if listening and not self.lasts("silence", now_s):
                fixes.append(fix)
                repeated = self.lasts("freeze", now_s) and true_at_s is None
                if not (repeated or fix.position.defect()):
                    tells = fix.velocity_m_s is not None and self._velocity_factor == 1.0
                    self.heard.append(Heard(now_s, fix.stamp_s, at_m, true_at_s, tells))
        return fixes

    def lasts(self, fault, now_s):
        return now_s < self.until_s[fault]

    def reception(self, now_s):
        """None while it works as it always does."""
        faults = {fault for fault, end_s in self.until_s.items() if now_s < end_s}
        if "silence" in faults or "gap" in faults:
            return Reception.SILENT
        if "freeze" in faults:
            return Reception.FROZEN
        return Reception.SPOILT if faults else None

    def begin(self, fault, end_s):
        self.until_s[fault] = max(self.until_s[fault], end_s)

    def step_the_clock(self, _):
        self._clock_error_s = self._draw.choice([1.6e9, -1.6e9, 37.0, -18.0, 3600.0])

    def return_with_the_clock_behind(self, now_s):
        silence_s = duration_s(self._draw, 4.0)
        self.begin("silence", now_s + silence_s)
        self._under_way.clear()
        self._clock_error_s -= self._draw.choice([0.75 * silence_s, 45.0])

    def grow_the_delay(self, now_s):
        most_s, over_s = self._draw.uniform(0.8, 2.0), self._draw.uniform(3.0, 12.0)
        self.begin("growth", now_s + over_s)
        self._more_delay_s = lambda time_s: most_s * min((time_s - now_s) / over_s, 1.0)

    def be_always_late(self, _):
        self.channel = replace(self.channel, delay_s=self._draw.uniform(1.0, 2.5))

    def end_on_a_wrong_fix(self, now_s):
        """What is under way arrives, then one fix that is 1.9 m off, and then nothing."""
        if self.lasts("gap", now_s):
            return
        wrong_m = self.place(self._next_s) + around(self._draw, 1.9, 1.9)
        self._transmit(self._next_s, Motion(wrong_m, velocity_m_s(self.place, self._next_s)))
        self._next_s += duration_s(self._draw, 4.0)
        self.begin("gap", self._next_s)

    def freeze(self, now_s):
        """A relay repeats one fix with fresh stamps, and with its velocity or with zeros."""
        kept_m_s = velocity_m_s(self.place, now_s) * self._draw.choice([0.0, 1.0])
        self._frozen = Motion(self.place(now_s) + self._noise(self.channel.noise_m), kept_m_s)
        self.begin("freeze", now_s + duration_s(self._draw, 4.0))

    def drift(self, now_s):
        """The position runs away, and the sender owns up to that."""
        claim = self._draw.choice(
            [{"accuracy_m": 500.0}, {"accuracy_m": 80.0, "dead_reckoning": True}]
        )
        self._drift = now_s, around(self._draw, 1.0, 6.0), claim
        self.begin("drift", now_s + duration_s(self._draw, 4.0))

    def share_the_name(self, now_s):
        start_m = self.place(now_s) + around(self._draw, 30.0, 200.0)
        self._twin = now_s, Motion(start_m, around(self._draw, 0.0, 3.0))
        self.begin("twin", now_s + duration_s(self._draw, 4.0))

    def deliver_in_bursts(self, now_s):
        self.begin("bursts", now_s + duration_s(self._draw, 8.0))

    def misreport_velocity(self, _):
        """All zeros, or in a frame that is turned against ours."""
        self._velocity_factor = self._draw.choice([0.0, 1j, -1.0, around(self._draw, 1.0, 1.0)])
        if self.channel.velocity_noise_m_s is None:
            self.channel = replace(self.channel, velocity_noise_m_s=0.07)

    def _send(self, time_s):
        channel, claim = self.channel, {}
        if self.lasts("twin", time_s):
            since_s, twin = self._twin
            self._transmit(time_s - 0.01, twin.after(time_s - since_s))
        if self._draw.random() < channel.loss:
            return
        at_m, moving_m_s = self.place(time_s) + self._noise(channel.noise_m), 0j
        if channel.velocity_noise_m_s is not None:
            moving_m_s = velocity_m_s(self.place, time_s) + self._noise(channel.velocity_noise_m_s)
        if self.lasts("drift", time_s):
            since_s, drift_m_s, claim = self._drift
            at_m, moving_m_s = at_m + drift_m_s * (time_s - since_s), moving_m_s + drift_m_s
        if self.lasts("garbage", time_s) and self._draw.random() < 0.2:
            at_m += around(self._draw, 30.0, 5000.0)
            nowhere = [{"position": GeoPoint(0.0, 0.0)}, {"position": GeoPoint(math.nan, math.inf)}]
            claim = self._draw.choice([*nowhere, {}])
        motion = self._frozen if self.lasts("freeze", time_s) else Motion(at_m, moving_m_s)
        self._transmit(time_s, motion, **claim)

    def _transmit(self, time_s, motion, **claim):
        arrival_s = time_s + self.channel.delay_s + self._more_delay_s(time_s)
        if self.lasts("bursts", time_s):
            arrival_s = math.ceil(arrival_s / _BURST_S) * _BURST_S
        if self._under_way:
            arrival_s = max(arrival_s, self._under_way[-1][0])
        told = self._frame.to_geo_motion(motion)
        fields = {"position": told.position, "stamp_s": time_s + self._clock_error_s, **claim}
        if self.channel.velocity_noise_m_s is not None:
            fields["velocity_m_s"] = told.velocity_m_s * self._velocity_factor
        honest = not claim and motion is not self._frozen
        true = honest and abs(motion.position_m - self.place(time_s)) < _TRUE_WITHIN_M
        fix = Fix(self.name, received_s=arrival_s, **fields)
        self._under_way.append((arrival_s, time_s if true else None, motion.position_m, fix))

    def _noise(self, deviation):
        return complex(self._draw.gauss(0.0, deviation), self._draw.gauss(0.0, deviation))


FROM_THE_START = (Radio.be_always_late, Radio.misreport_velocity)
"""Faults of the set-up, which a UAV has for its whole flight."""
RADIO_FAULTS = (
    Radio.step_the_clock,
    Radio.return_with_the_clock_behind,
    Radio.grow_the_delay,
    Radio.end_on_a_wrong_fix,
    Radio.freeze,
    Radio.drift,
    Radio.share_the_name,
    Radio.deliver_in_bursts,
)
