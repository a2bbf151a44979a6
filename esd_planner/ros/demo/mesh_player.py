"""The node that plays a mesh flight from a tracks file, on topics of each UAV's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rclpy.duration import Duration
from rclpy.node import Node

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.parameters import ParameterError, ParameterGroup, parameter
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.declared import declare
from esd_planner.ros.common.endpoints import resolve_topics
from esd_planner.ros.common.lockstep import answer_clock
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.common.runner import run_node
from esd_planner.ros.demo.arrivals import Arrivals
from esd_planner.ros.mesh.pose_outlet import PoseOutlet
from esd_planner.ros.supplementary.end_of_tracks import end_announcer
from esd_planner.sim.poses import PoseChannel, PoseFeed

_PERIOD_S = 0.02
_LAST_POSES_S = 0.3


def default_topics(count: int) -> list[str]:
    """Unlike the node's defaults, so that no real aircraft hears a played mesh by accident."""
    return [f"/mesh/uav{number}" for number in range(1, count + 1)]


@dataclass(frozen=True, kw_only=True)
class PlayerSettings(ParameterGroup):
    """Every parameter of the node."""

    tracks: str = parameter("", "Any file that esd-planner replay reads. Empty: the demo's.")
    topics: tuple[str, ...] = parameter(
        (), "One for each UAV, in the order of their names. Empty: /mesh/uav1, /mesh/uav2, ..."
    )
    wait_for: tuple[str, ...] = parameter(
        (), "Supplementary nodes. The mesh stands at its start until they are on station."
    )
    at_end: str = parameter(
        "stay",
        "Whether the mesh comes to rest at its end, or the node exits.",
        choices=("stay", "exit"),
    )
    rate: float = parameter(10.0, "Poses from each UAV.", unit="Hz", limits=(0.01, 1 / _PERIOD_S))
    delay: float = parameter(0.0, "How late every pose is.", unit="s")
    jitter: float = parameter(0.0, "Deviation of a further, random delay.", unit="s")
    noise: float = parameter(0.0, "Deviation of each position, east and north.", unit="m")
    velocity_noise: float = parameter(
        -1.0,
        "Report velocity with this deviation, east and north. -1: only what the tracks have.",
        unit="m/s",
    )
    loss: float = parameter(0.0, "Share of the poses that never arrive, from 0 to 1.")
    seed: int = parameter(0, "Of jitter, noise and loss.")

    def channel(self) -> PoseChannel:
        """What happens to the poses. Raises ValueError for a value out of range."""
        return PoseChannel(
            rate_hz=self.rate,
            delay_s=self.delay,
            jitter_s=self.jitter,
            noise_m=self.noise,
            loss=self.loss,
            seed=self.seed,
            velocity_noise_m_s=None if self.velocity_noise == -1.0 else self.velocity_noise,
        )


class MeshPlayer(Node):
    """Publishes from its start to its end, whether the mesh moves or not."""

    def __init__(self) -> None:
        super().__init__("mesh_player")
        self._log = Node.get_logger(self)
        self._settings = settings = declare(self, PlayerSettings)
        channel = settings.channel()
        tracks = read_tracks([settings.tracks or PAPER_LIKE]).stretch()
        names = tracks.names
        topics = resolve_topics(self, "topics", settings.topics or default_topics(len(names)))
        if len(topics) != len(names):
            raise ParameterError(
                f"topics holds {len(topics)} topics, but the tracks have {len(names)} UAVs; "
                "give one for each"
            )
        self._feed = PoseFeed(tracks.brought_to_rest(), channel)
        self._duration_s = tracks.duration_s
        self._outlets = {
            name: PoseOutlet(self, topic, velocity=self._feed.has_velocity)
            for name, topic in zip(names, topics, strict=True)
        }
        self._flight_clock = FlightClock(self)
        self._announce_end = end_announcer(self, self._flight_clock)
        awaited = resolve_topics(self, "wait_for", settings.wait_for)
        self._arrivals = Arrivals(self, awaited, self._flight_clock.now_s)
        self._began_s: float | None = None
        self._ended = False
        self.create_timer(_PERIOD_S, self._step)
        answer_clock(self)
        self._log.info(f"{len(names)} UAVs, on {topics[0]} to {topics[-1]}")
        if awaited:
            self._log.info(f"The mesh waits for {', '.join(awaited)} to be on station")

    def _step(self) -> None:
        now_s = self._flight_clock.now_s()
        if self._began_s is None and not self._arrivals.awaited():
            self._began_s = now_s
            self._arrivals.close()
            self._announce_end(now_s + self._duration_s)
            self._log.info(f"The mesh sets off, for {self._duration_s:g} s")
        flown_s = 0.0 if self._began_s is None else now_s - self._began_s
        for fix in self._feed.due(now_s, flown_s):
            stamp = self._flight_clock.to_stamp(fix.stamp_s or 0.0)
            message = nav_sat_fix(fix.position, stamp)
            self._outlets[fix.uav].publish(message, fix.velocity_m_s, fix.flight_state)
        if flown_s >= self._duration_s and not self._ended:
            self._ended = True
            self._log.info("The mesh is at the end of its tracks")
            if self._settings.at_end == "exit":
                for outlet in self._outlets.values():
                    outlet.positions.wait_for_all_acked(Duration(seconds=_LAST_POSES_S))
                raise SystemExit


def main(args: Sequence[str] | None = None) -> int:
    """Run the node until Ctrl-C or, with `at_end: exit`, the end; return the exit status."""
    return run_node(MeshPlayer, args, "mesh_player")
