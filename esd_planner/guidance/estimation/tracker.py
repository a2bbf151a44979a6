"""The tracks of all the UAVs that we hear."""

from __future__ import annotations

from esd_planner.guidance.estimation.track import UavTracker
from esd_planner.model.observations import Fix, Sighting, SourceHealth
from esd_planner.model.settings import Settings


class MeshTracker:
    """Turns late, noisy fixes into each UAV's motion now."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._trackers: dict[str, UavTracker] = {}
        self._network_delay_s: float | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """Every UAV that a fix has come from."""
        return tuple(self._trackers)

    def observe(self, fix: Fix) -> None:
        """Take any fix; a bad one is dropped and counted."""
        if fix.uav not in self._trackers:
            self._trackers[fix.uav] = UavTracker(fix.uav)
        tracker = self._trackers[fix.uav]
        tracker.observe(fix, self.settings)
        if (delay_s := tracker.measured_delay_s) is not None:
            known_s = delay_s if self._network_delay_s is None else self._network_delay_s
            self._network_delay_s = known_s + 0.05 * (delay_s - known_s)

    def sighting(self, name: str, now_s: float) -> Sighting | None:
        """Where one UAV is now, however long it has been silent; None if it was never heard."""
        if (tracker := self._trackers.get(name)) is None:
            return None
        return tracker.sighting(now_s, self._delay_s(tracker), self.settings.mesh_max_speed)

    def sightings(self, now_s: float) -> dict[str, Sighting]:
        """The same for every UAV that was ever heard."""
        return {name: seen for name in self._trackers if (seen := self.sighting(name, now_s))}

    def health(self, name: str, now_s: float) -> SourceHealth:
        """How well one UAV is heard."""
        tracker = self._trackers.get(name) or UavTracker(name)
        return tracker.health(now_s, self._delay_s(tracker))

    def _delay_s(self, tracker: UavTracker) -> float:
        """A UAV whose clock is off most likely has the delay of the others on its network."""
        for delay_s in (tracker.measured_delay_s, self._network_delay_s):
            if delay_s is not None:
                return delay_s
        return self.settings.pose_delay
