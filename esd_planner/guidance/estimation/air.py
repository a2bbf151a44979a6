"""The wind and the airframe's drag, from how the aircraft leans.

The lean, less the acceleration, is the drag. One drag fits a slow airframe in a light wind as well
as a fast one in a gale, so a bank of possible airframes is kept, each with the wind that it would
mean. When the speed over the ground changes, each foretells another drag, and most are ruled out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from esd_planner.model.decision import Air
from esd_planner.model.frames import Vector, dot
from esd_planner.model.vehicle import GRAVITY_M_S2, VehicleStatus

Floats = NDArray[np.float64]
Vectors = NDArray[np.complex128]

_USUAL_LEAN_M_S2 = GRAVITY_M_S2 * math.tan(math.radians(30.0))
# Each airframe of the bank: its airspeed at that lean, and the share of the drag there that grows
# with the square of the airspeed.
_SPEEDS_M_S, _SQUARE_SHARES = (
    each.ravel()
    for each in np.meshgrid(
        np.append(np.geomspace(4.0, 30.0, 68), np.geomspace(35.0, 1000.0, 8)),
        np.linspace(0.0, 0.75, 4),
    )
)
_PER_S = _USUAL_LEAN_M_S2 * (1.0 - _SQUARE_SHARES) / _SPEEDS_M_S
_PER_M = _USUAL_LEAN_M_S2 * _SQUARE_SHARES / _SPEEDS_M_S**2
_BULKIEST_PER_M = 0.04
"""That of a body with only 15 kg behind each square metre."""
_PER_S, _PER_M = (each[_PER_M <= _BULKIEST_PER_M] for each in (_PER_S, _PER_M))

_SAMPLE_S = 1.0
_ALOFT_M, _LEVEL_M_S = 1.0, 0.6
_CLIMB_SAMPLES = 3
"""The wind changes with the height, so only the last of a climb are kept."""
_WIND_SAMPLES, _STRAINED_SAMPLES = 15, 4
"""The first leaves out the gusts. The second is for a gale, which may come and go in seconds."""
_MANOEUVRE_M_S = 1.5
"""A smaller change of speed may be a gust's doing, and says nothing of the airframe."""
_NOISE_M_S2 = 0.15
"""About a degree of attitude."""
_GUST_SAMPLES, _GUST_SHARE = 4.0, 0.1
"""A gust lasts for so many, which together tell no more than one; and its size, until measured."""
_KEPT = 0.995
_RULED_OUT = 3.0
"""In the logarithm of the likelihood, below that of the best."""
_FIRST_SAMPLES = 8
_BLURRED_M_S = 4.0
"""An airframe with so little drag that the noise hides this much wind is no anemometer."""
_UNSEEN_SHARE = 0.8
"""We count on this much of the lean that the autopilot allows and the aircraft has yet to show."""
_TRAILING_M, _TRAILING_SAMPLES = 3.5, 8
"""An aircraft that leans hard and stays this far behind its path has no more thrust."""


@dataclass(frozen=True)
class Airframes:
    """Some of the bank. Each array has one entry for each."""

    per_s: Floats
    per_m: Floats
    winds_m_s: Vectors

    def drag_m_s2(self, airspeeds_m_s: Floats | float) -> Floats:
        """The thrust that each needs at its airspeed."""
        return airspeeds_m_s * (self.per_s + self.per_m * airspeeds_m_s)

    def airspeeds_m_s(self, drag_m_s2: Floats | float) -> Floats:
        """The inverse."""
        return (
            2.0 * drag_m_s2 / (self.per_s + np.sqrt(self.per_s**2 + 4.0 * self.per_m * drag_m_s2))
        )


class AirFilter:
    """Learns in any flight mode, and keeps the airframe from one flight to the next."""

    def __init__(self) -> None:
        self.air: Air | None = None
        self.possible = self._bank = Airframes(_PER_S, _PER_M, np.zeros(len(_PER_S), complex))
        """Those that the flight has not ruled out."""
        self.samples = 0
        """Of this flight's wind."""
        self.hover_lean_m_s2 = 0.0
        """What it takes to stand against the wind."""
        self.misfits: tuple[float, ...] = ()
        self._misfits = np.zeros(len(_PER_S))
        self._gusts_m2_s4 = 0.0
        self._mean_m_s, self._drag_m_s2 = 0j, 0.0
        self._limit_m_s2, self._seen_m_s2 = _USUAL_LEAN_M_S2, 0.0
        self._trailing, self._at_its_limit = 0, False
        self._window: list[tuple[float, Vector, Vector, float]] = []

    @property
    def most_lean_m_s2(self) -> float:
        """The horizontal thrust that can be counted on."""
        seen_m_s2 = min(self._seen_m_s2, self._limit_m_s2)
        unseen_m_s2 = 0.0 if self._at_its_limit else self._limit_m_s2 - seen_m_s2
        return seen_m_s2 + _UNSEEN_SHARE * unseen_m_s2

    @property
    def has_settled(self) -> bool:
        """Until then, the slowest airframes take the aircraft's first burst of speed for a gale."""
        return self.samples >= _FIRST_SAMPLES

    def recall(self, misfits: Sequence[float]) -> None:
        """Take what an earlier process had ruled out."""
        if len(misfits) == len(self._misfits):
            self._misfits += misfits
            self._rule_out()

    def update(self, now_s: float, status: VehicleStatus, trails_m: float) -> None:
        """Call it in every step. `trails_m` is how far the aircraft is from its setpoint."""
        self._limit_m_s2 = status.limits.lean.value if status.limits.lean else _USUAL_LEAN_M_S2
        if not status.airborne:
            self.air, self.samples, self.hover_lean_m_s2, self._at_its_limit = None, 0, 0.0, False
        window, aloft = self._window, status.airborne and abs(status.height_m) > _ALOFT_M
        sinks = status.climb_m_s < -_LEVEL_M_S  # The rotors are then in their own wake.
        if sinks or not (aloft and status.link_up and status.motion) or status.lean_m_s2 is None:
            window.clear()
            return
        window.append((now_s, status.motion.velocity_m_s, status.lean_m_s2, status.climb_m_s))
        if (span_s := now_s - window[0][0]) < _SAMPLE_S - 1e-6:
            return
        _, velocities, leans, climbs = zip(*window, strict=True)
        self._window = window[-1:]
        if span_s < 2 * _SAMPLE_S:
            climb_m_s = _mean(climbs).real
            # The lean counts for more while the thrust must also lift the aircraft against drag.
            lift_m_s2 = self._bank.drag_m_s2(abs(climb_m_s)) * np.sign(climb_m_s)
            load = 1.0 + (lift_m_s2 + (climbs[-1] - climbs[0]) / span_s) / GRAVITY_M_S2
            drags_m_s2 = _mean(leans) * load - (velocities[-1] - velocities[0]) / span_s
            if climb_m_s > _LEVEL_M_S:
                self.samples = min(self.samples, _CLIMB_SAMPLES)
            self._take(_mean(velocities), drags_m_s2)
            self._note_thrust(float(np.abs(drags_m_s2).min()), trails_m)
            self._conclude()

    def _take(self, velocity_m_s: Vector, drags_m_s2: Vectors) -> None:
        bank, sizes_m_s2 = self._bank, np.maximum(np.abs(drags_m_s2), 1e-9)
        if self.samples:
            through_m_s = velocity_m_s - bank.winds_m_s
            foretold_m_s2 = through_m_s * (bank.per_s + bank.per_m * np.abs(through_m_s))
            misses_m2_s4 = np.abs(drags_m_s2 - foretold_m_s2) ** 2
            gusts_m2_s4 = float(misses_m2_s4.min())
            if abs(velocity_m_s - self._mean_m_s) > _MANOEUVRE_M_S:
                unseen_m2_s4 = (_GUST_SHARE * self.hover_lean_m_s2) ** 2 * (not self.has_settled)
                most_m2_s4 = max(self._gusts_m2_s4, gusts_m2_s4, unseen_m2_s4)
                variance = _NOISE_M_S2**2 + _GUST_SAMPLES * most_m2_s4 / 2
                self._misfits = _KEPT * self._misfits + misses_m2_s4 / (2 * variance)
            self._gusts_m2_s4 += (gusts_m2_s4 - self._gusts_m2_s4) / _WIND_SAMPLES
        self.samples += 1
        blown_off = self._trailing and dot(velocity_m_s, drags_m_s2[0]) < 0.0
        is_gale = self.air and abs(self.air.wind_m_s) > self.air.top_airspeed_m_s
        gain = 1 / min(self.samples, _STRAINED_SAMPLES if blown_off or is_gale else _WIND_SAMPLES)
        winds_m_s = velocity_m_s - bank.airspeeds_m_s(sizes_m_s2) * (drags_m_s2 / sizes_m_s2)
        bank.winds_m_s[:] += gain * (winds_m_s - bank.winds_m_s)
        self._mean_m_s += gain * (velocity_m_s - self._mean_m_s)
        self._drag_m_s2 += gain * (float(sizes_m_s2.min()) - self._drag_m_s2)

    def _note_thrust(self, drag_m_s2: float, trails_m: float) -> None:
        strains = trails_m > _TRAILING_M and drag_m_s2 > self._limit_m_s2 / 2
        self._trailing = self._trailing + 1 if strains else 0
        self._at_its_limit |= self._trailing >= _TRAILING_SAMPLES
        self._seen_m_s2 = max(self._seen_m_s2, drag_m_s2 if self._trailing else self._drag_m_s2)

    def _rule_out(self) -> None:
        bank = self._bank
        self._misfits -= self._misfits.min()
        self.misfits = tuple(np.minimum(self._misfits, 99.0).round(1).tolist())
        kept = self._misfits < _RULED_OUT
        self.possible = Airframes(bank.per_s[kept], bank.per_m[kept], bank.winds_m_s[kept])

    def _conclude(self) -> None:
        self._rule_out()
        bank, best = self._bank, int(self._misfits.argmin())
        hover_m_s2 = float(bank.drag_m_s2(np.abs(bank.winds_m_s))[best])
        self.hover_lean_m_s2 = min(hover_m_s2, self._limit_m_s2)
        blurred = _NOISE_M_S2 / (bank.per_s[best] + bank.per_m[best] * _BLURRED_M_S) > _BLURRED_M_S
        if blurred or not (self.has_settled and (self._misfits.any() or self._at_its_limit)):
            return
        most_m_s2 = self.most_lean_m_s2 if self._at_its_limit else self._limit_m_s2
        self.air = Air(
            complex(bank.winds_m_s[best]),
            float(np.abs(self.possible.winds_m_s - bank.winds_m_s[best]).max()),
            float(bank.airspeeds_m_s(most_m_s2)[best]),
            float(bank.per_s[best]),
            float(bank.per_m[best]),
        )


def _mean(values: Sequence[Vector]) -> Vector:
    """Over the time from the first to the last, which are evenly spaced."""
    return (sum(values) - (values[0] + values[-1]) / 2) / (len(values) - 1)
