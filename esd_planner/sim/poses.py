"""The mesh's poses as a radio delivers them: sampled, noisy, late, and some not at all."""

from __future__ import annotations

import heapq
import itertools
import math
import random
from dataclasses import dataclass

from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import LocalFrame, Vector
from esd_planner.model.observations import Fix, FlightState

# After a jump of the caller's clock, older samples are not made up for.
_LONGEST_BACKLOG_S = 60.0
# Times that differ by rounding alone are the same time.
_ROUNDING_S = 1e-9


@dataclass(frozen=True)
class PoseChannel:
    """What happens to a pose between its UAV and us."""

    rate_hz: float = 10.0
    delay_s: float = 0.0
    jitter_s: float = 0.0
    """A further delay: the size of a normal variate of this deviation. It can reorder fixes."""
    noise_m: float = 0.0
    """The standard deviation on each axis."""
    loss: float = 0.0
    """The share of poses that never arrive."""
    seed: int = 0
    velocity_noise_m_s: float | None = None
    """The standard deviation on each axis. None reports only what the tracks' UAVs did."""

    def __post_init__(self) -> None:
        for name, value, low, high, unit in (
            ("rate", self.rate_hz, 0.01, 1000.0, " Hz"),
            ("delay", self.delay_s, 0.0, 60.0, " s"),
            ("jitter", self.jitter_s, 0.0, 60.0, " s"),
            ("noise", self.noise_m, 0.0, 1000.0, " m"),
            ("velocity noise", self.velocity_noise_m_s or 0.0, 0.0, 100.0, " m/s"),
            ("loss", self.loss, 0.0, 1.0, ", as in 0.1 for 10 %"),
        ):
            if not low <= value <= high:
                raise ValueError(f"{name} is {value:g}; it must be from {low:g} to {high:g}{unit}")


class PoseFeed:
    """Samples tracks, and hands over each fix once its time of arrival has come."""

    def __init__(self, tracks: Tracks, channel: PoseChannel) -> None:
        self._tracks = tracks
        self._channel = channel
        self._random = random.Random(channel.seed)
        # Apart, so that a seed gives the same positions and losses with velocity as without.
        self._velocity_random = random.Random(f"velocity {channel.seed}")
        self._under_way: list[tuple[float, int, Fix]] = []
        self._serial = itertools.count()
        self._first_s = 0.0
        self._samples = 0
        self._last_call: tuple[float, float] | None = None

    @property
    def has_velocity(self) -> bool:
        """Whether any fix will carry a velocity."""
        return self._channel.velocity_noise_m_s is not None or self._tracks.has_velocity

    def due(self, now_s: float, track_time_s: float) -> list[Fix]:
        """The fixes that have arrived since the last call, in order of arrival.

        The tracks are at `track_time_s` now, and may be paused. Stamps and times of arrival are
        on the clock of `now_s`.
        """
        if self._last_call is None:
            self._first_s = now_s
        last_s, last_track_s = self._last_call or (now_s, track_time_s)
        self._last_call = now_s, track_time_s
        pace = (track_time_s - last_track_s) / (now_s - last_s) if now_s > last_s else 0.0
        rate_hz = self._channel.rate_hz
        if now_s - last_s > _LONGEST_BACKLOG_S:
            self._samples = math.floor((now_s - self._first_s) * rate_hz)
        while (stamp_s := self._first_s + self._samples / rate_hz) <= now_s + _ROUNDING_S:
            self._samples += 1
            self._send(stamp_s, track_time_s - pace * (now_s - stamp_s), pace)
        arrived = []
        while self._under_way and self._under_way[0][0] <= now_s + _ROUNDING_S:
            arrived.append(heapq.heappop(self._under_way)[2])
        return arrived

    def _send(self, stamp_s: float, track_time_s: float, pace: float) -> None:
        channel, draw = self._channel, self._random
        for name, position in self._tracks.positions_at(track_time_s).items():
            if channel.loss and draw.random() < channel.loss:
                continue
            if channel.noise_m:
                error_m = complex(draw.gauss(0.0, 1.0), draw.gauss(0.0, 1.0)) * channel.noise_m
                position = LocalFrame(position).to_geo(error_m)
            received_s = stamp_s + channel.delay_s
            if channel.jitter_s:
                received_s += abs(draw.gauss(0.0, channel.jitter_s))
            velocity_m_s = self._velocity_m_s(name, track_time_s, pace)
            fix = Fix(
                name,
                position,
                received_s,
                stamp_s,
                velocity_m_s=velocity_m_s,
                flight_state=FlightState.FLYING,
            )
            heapq.heappush(self._under_way, (received_s, next(self._serial), fix))

    def _velocity_m_s(self, name: str, track_time_s: float, pace: float) -> Vector | None:
        noise_m_s, draw = self._channel.velocity_noise_m_s, self._velocity_random
        velocity_m_s = self._tracks.velocity_at(name, track_time_s)
        if noise_m_s is None:
            return None if velocity_m_s is None else velocity_m_s * pace
        if velocity_m_s is None:
            velocity_m_s = self._tracks.slope_at(name, track_time_s)
        error_m_s = complex(draw.gauss(0.0, noise_m_s), draw.gauss(0.0, noise_m_s))
        return velocity_m_s * pace + error_m_s
