"""How near the moving optimum the aircraft stays. benchmarks/tracking.py has the whole table."""

import itertools
import math
import statistics
from pathlib import Path

import pytest
from support.flights import HOME, TRIANGLE, Flight, moving
from support.sim.meshes import patrolling_mesh, slow_radio, wandering_mesh

from esd_planner import service_distance, solve
from esd_planner.analysis.replay import Replay
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE, WAYPOINT_PATROL, Tracks
from esd_planner.model.catalogue import ComputerNotice
from esd_planner.model.frames import LocalFrame
from esd_planner.model.settings import Settings
from esd_planner.placement.solve import METHODS
from esd_planner.sim.poses import PoseChannel

REAL_MOTION = Path(__file__).parents[3] / "shared/data/real_motion_52s.csv"
LATE = PoseChannel(delay_s=0.2)
POOR = PoseChannel(rate_hz=5.0, delay_s=0.2, jitter_s=0.05, noise_m=0.5, loss=0.1)


def mean_gap_m(tracks, settings, velocities=None, **options):
    """By the definition, over every step in which the mesh moves. It fills in `velocities`."""
    frame, gaps_m = LocalFrame(tracks.position_at(tracks.names[0], 0.0)), []
    velocities = [] if velocities is None else velocities
    for step in Replay(tracks, settings=settings, **options).steps():
        if step.track_time_s > 0.0:
            velocities.append(step.truth.velocity_m_s)
            points = [*tracks.positions_at(step.track_time_s).values(), step.truth.position]
            *mesh, own = [(at.real, at.imag) for at in map(frame.to_local, points)]
            gaps_m.append(service_distance(mesh, own) - solve(mesh).distance)
    assert len(gaps_m) == pytest.approx(20 * tracks.duration_s, abs=1)
    return statistics.fmean(gaps_m)


@pytest.mark.long
@pytest.mark.parametrize(("channel", "target_m"), [(LATE, 0.3), (POOR, 0.6)], ids=["late", "poor"])
@pytest.mark.parametrize("generated", [False, True], ids=["paper_like", "generated"])
def test_the_mean_gap(firmware, channel, target_m, generated):
    tracks = wandering_mesh(101, HOME) if generated else read_tracks([PAPER_LIKE])
    assert mean_gap_m(tracks, Settings(), channel=channel, firmware=firmware) < target_m


def rms_acceleration_m_s2(velocities):
    changes = (abs(after - before) for before, after in itertools.pairwise(velocities))
    return 20 * math.sqrt(statistics.fmean(change**2 for change in changes))


WITH_VELOCITY = [(4, 0.3, True, 0.18), (2, 0.5, True, 0.30), (1, 0.5, True, 0.50)]
POSITIONS_ONLY = [(4, 0.3, False, 0.30), (2, 0.5, False, 0.50), (1, 0.5, False, 0.75)]
HARDER_PATROLS = pytest.mark.xfail(reason="see docs/validation.md", raises=AssertionError)


@pytest.mark.long
@pytest.mark.parametrize(
    ("rate_hz", "delay_s", "velocity", "target_m", "generated"),
    [(*row, False) for row in WITH_VELOCITY + POSITIONS_ONLY]
    + [(*row, True) for row in (*WITH_VELOCITY[:2], POSITIONS_ONLY[1])]
    + [pytest.param(*WITH_VELOCITY[2], True, marks=HARDER_PATROLS)],
)
def test_a_patrol_over_a_slow_radio(rate_hz, delay_s, velocity, target_m, generated):
    """Generated patrols differ in how hard they are, so their mean counts."""
    gaps_m = []
    for seed in (7, 8, 9) if generated else (7,):
        tracks = patrolling_mesh(seed, HOME) if generated else read_tracks([WAYPOINT_PATROL])
        channel, velocities = slow_radio(rate_hz, delay_s, velocity=velocity, seed=seed), []
        gaps_m.append(mean_gap_m(tracks, Settings(), velocities, channel=channel))
        assert rms_acceleration_m_s2(velocities) <= (1.7 if velocity else 2.0)
        assert max(map(abs, velocities)) <= 5.5
    assert statistics.fmean(gaps_m) <= target_m


@pytest.mark.parametrize("velocity", [False, True])
def test_the_aircraft_is_calm_over_a_still_mesh(firmware, velocity):
    frame, velocities = LocalFrame(HOME), []
    still = Tracks.from_samples({name: [(0.0, frame.to_geo(at))] for name, at in TRIANGLE.items()})
    options = {"channel": slow_radio(2, 0.5, velocity=velocity), "firmware": firmware}
    assert mean_gap_m(still.stretch(0.0, 60.0), Settings(), velocities, **options) < 0.05
    assert rms_acceleration_m_s2(velocities) <= 0.15


@pytest.mark.long
@pytest.mark.parametrize(("path", "target_m"), [(WAYPOINT_PATROL, 0.10), (PAPER_LIKE, 0.03)])
def test_a_clean_link_keeps_its_precision(firmware, path, target_m):
    assert mean_gap_m(read_tracks([path]), Settings(), channel=LATE, firmware=firmware) <= target_m


@pytest.mark.skipif(
    not REAL_MOTION.exists(), reason=f"{REAL_MOTION.name} is not part of the project"
)
def test_the_mean_gap_on_real_weaving_flights(firmware):
    options = {"channel": LATE, "firmware": firmware}
    assert mean_gap_m(read_tracks([REAL_MOTION]), Settings(max_acceleration=5.0), **options) < 1.0


def test_slotted_flies_to_each_optimum_and_waits():
    mesh = {name: moving(place, 0.5) for name, place in TRIANGLE.items()}
    flight = Flight(mesh=mesh, tracking="slotted", slot=10.0).engage()
    flight.run(40.0)
    plan = flight.decision.plan
    flight.run_until(lambda: flight.decision.plan is not plan)
    optimum_m = flight.optimum_m()
    flight.run(9.5)
    assert abs(flight.position_m - optimum_m) < 0.1
    assert flight.speed_m_s < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_flown(method):
    mesh = {"A": 20 + 0j, "B": 80 + 0j, "C": 50 + 60j}
    flight = Flight(mesh=mesh, method=method, slot=5.0).engage()
    flight.run(25.0)
    wanted = solve([(at.real, at.imag) for at in mesh.values()], method=method)
    # The exhaustive grid is anchored in the frame, so it may pick a neighbouring point.
    assert abs(flight.position_m - complex(*wanted.point)) < (
        1.5 if method == "exhaustive" else 0.05
    )


def test_algorithm_1_gives_way_to_the_exact_solver_on_an_obtuse_triangle():
    flight = Flight(mesh={"A": 20 + 0j, "B": 220 + 0j, "C": 100 + 40j}, method="paper")
    flight.run(1.0)
    optimum = flight.decision.plan.optimum.position
    assert abs(flight.frame.to_local(optimum) - flight.optimum_m()) < 0.01
    assert flight.decision.warnings[0].kind is ComputerNotice.UNSUITED
