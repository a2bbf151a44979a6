"""DDS finds its peers one by one. A centre that acted on the first few would act wrongly."""

from __future__ import annotations


class Settling:
    """Says when the centre has heard enough, after a start or an outage."""

    def __init__(self, settle_time_s: float) -> None:
        self._settle_time_s = settle_time_s
        self._most_heard = 0
        self._grew_s = 0.0
        self._settled = False

    def waiting_for(self, now_s: float, mesh_uavs: int, aircraft: int) -> str:
        """What is still missing, given how many are heard now; empty if nothing."""
        if mesh_uavs < 3 or not aircraft:
            self._most_heard, self._settled = 0, False
            return "three mesh UAVs" if mesh_uavs < 3 else "a supplementary UAV"
        if mesh_uavs + aircraft > self._most_heard:
            self._most_heard, self._grew_s = mesh_uavs + aircraft, now_s
        self._settled = self._settled or now_s - self._grew_s >= self._settle_time_s
        return "" if self._settled else "the rest of the fleet"
