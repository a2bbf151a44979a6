"""Silent, wrong or oddly stamped mesh data, and a planner that fails."""

import math
from concurrent.futures import Future
from dataclasses import replace

import pytest
from support.flights import TRIANGLE, Flight, commands_of, moving, states_of

from esd_planner.guidance.targeting import optimum
from esd_planner.model.catalogue import ComputerNotice, MeshNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.states import State

DRIFTING = {name: moving(place, -1.0 + 1.0j) for name, place in TRIANGLE.items()}


def on_station(**options):
    flight = Flight(mesh=DRIFTING, **options).engage()
    flight.run(45.0)
    assert abs(flight.position_m - flight.optimum_m()) < 0.2
    return flight


@pytest.mark.long
def test_silence_coasts_then_holds_then_resumes(firmware):
    flight = on_station(firmware=firmware)
    flight.silent = {"B"}
    steps = flight.run(12.0)
    assert states_of(steps) == [State.TRACKING, State.COASTING, State.HOLDING]
    held_s = next(step.time_s for step in steps if step.decision.state is State.HOLDING)
    assert held_s - steps[0].time_s == pytest.approx(2.0, abs=0.2)
    assert flight.decision.reason == MeshNotice.SILENT_CORNER(uavs="B")
    assert flight.speed_m_s < 0.05
    flight.silent = set()
    flight.run(20.0)
    assert abs(flight.position_m - flight.optimum_m()) < 0.2


@pytest.mark.parametrize(
    ("action", "state"),
    [("hold", State.HOLDING), ("return", State.RETURNING), ("land", State.LANDING)],
)
def test_a_long_silence_ends_as_configured(firmware, action, state):
    flight = Flight(firmware, mesh_loss_action=action, mesh_loss_time=5.0).under_way()
    flight.silent = {"A"}
    assert states_of(flight.run(6.5))[-1] is State.HOLDING
    assert not commands_of(flight.run(3.0))
    assert flight.state is state
    flight.silent = set()
    flight.run(3.0)
    assert flight.state is (State.TRACKING if action == "hold" else state)


BAD_FIXES = {
    "null island": lambda fix: replace(fix, position=GeoPoint(0.0, 0.0)),
    "nan": lambda fix: replace(fix, position=GeoPoint(math.nan, 5.0)),
    "off the globe": lambda fix: replace(fix, position=GeoPoint(492514000.0, 5.0)),
    "no fix": lambda fix: replace(fix, valid=False),
    "400 m jump": lambda fix: replace(
        fix, position=replace(fix.position, latitude_deg=fix.position.latitude_deg + 0.0036)
    ),
}


def once(distort, uav="A"):
    left = [distort]
    return lambda fix: left.pop()(fix) if left and fix.uav == uav else fix


@pytest.mark.parametrize("kind", BAD_FIXES)
def test_a_bad_fix_is_dropped_and_counted(kind):
    flight = Flight().engage()
    flight.run(30.0)
    flight.distort = once(BAD_FIXES[kind])
    steps = flight.run(3.0)
    assert all(abs(at.position_m - flight.optimum_m()) < 0.01 for at in flight.setpoints_m(steps))
    assert [each.dropped for each in flight.guidance.health(flight.now_s)] == [1, 0, 0]


@pytest.mark.parametrize("kind", BAD_FIXES)
def test_a_bad_first_fix_never_becomes_the_origin(kind):
    flight = Flight()
    flight.distort = once(BAD_FIXES[kind])
    plans = [step.decision.plan for step in flight.run(2.0) if step.decision.plan]
    assert plans
    for plan in plans:
        assert abs(flight.frame.to_local(plan.optimum.position) - flight.optimum_m()) < 0.01
    assert flight.guidance.health(flight.now_s)[0].dropped == 1


def test_a_jump_that_lasts_is_believed_after_a_pause():
    flight = Flight().engage()
    flight.run(30.0)
    flight.uavs["C"] += 60j
    flight.run(25.0)
    assert abs(flight.position_m - flight.optimum_m()) < 0.05


@pytest.mark.long
@pytest.mark.parametrize(
    "stamp",
    [
        lambda fix: None,
        lambda fix: 12.0,
        lambda fix: fix.stamp_s + 1.6e9,
        lambda fix: fix.stamp_s - 37.0,
        lambda fix: fix.stamp_s + (1.6e9 if fix.received_s > 48.0 else 0.0),
        lambda fix: fix.stamp_s - (1.6e9 if fix.received_s > 48.0 else 0.0),
        lambda fix: fix.stamp_s - (18.0 if fix.received_s > 48.0 else 0.0),
        lambda fix: math.nan,
    ],
    ids=["zero", "stuck", "ahead", "behind", "steps on", "steps back", "leap seconds", "nan"],
)
def test_a_wrong_clock_costs_nothing(stamp):
    flight = Flight(mesh=DRIFTING)
    flight.distort = lambda fix: replace(fix, stamp_s=stamp(fix)) if fix.uav == "B" else fix
    flight.engage().run(40.0)
    for _ in range(300):
        assert flight.step().decision.state is State.TRACKING
        assert abs(flight.position_m - flight.optimum_m()) < 0.2


def test_poses_that_pile_up_in_the_network_are_not_taken_for_fresh():
    flight = on_station()
    began_s = flight.now_s

    def backlog(fix):
        stamp_s = began_s + 0.3 * (fix.stamp_s - began_s)
        position = flight.frame.to_geo(flight.place_m(fix.uav, stamp_s))
        return replace(fix, position=position, stamp_s=stamp_s)

    flight.distort = backlog
    assert states_of(flight.run(15.0))[-1] is State.HOLDING


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (ZeroDivisionError("oops"), ComputerNotice.PLANNER_RAISED),
        (ValueError("oops"), ComputerNotice.NO_PLACE),
    ],
)
def test_a_planner_that_raises_holds_and_says_why(firmware, error, kind, monkeypatch):
    flight = Flight(firmware).under_way()

    def fail(*_, **__):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(optimum, "solve", fail)
        assert states_of(flight.run(10.0))[-1] is State.FAULT
    assert flight.decision.reason == kind(error=error)
    assert flight.speed_m_s < 0.05
    assert states_of(flight.run(1.0))[-1] is State.TRACKING


class Worker:
    """An executor that works only when the test lets it."""

    def __init__(self):
        self.jobs = []

    def submit(self, job):
        self.jobs.append((job, Future()))
        return self.jobs[-1][1]

    def work(self):
        while self.jobs:
            job, future = self.jobs.pop()
            future.set_result(job())


def test_a_slow_solve_never_delays_the_stream_and_a_hung_one_holds():
    worker = Worker()
    flight = Flight(executor=worker, method="exhaustive", grid_step=10.0)
    flight.vehicle.launch(30.0)

    def run_slowly(duration_s):
        steps = []
        for _ in range(round(duration_s / 0.5)):
            steps += flight.run(0.5)
            worker.work()
        return steps

    run_slowly(8.0)
    flight.vehicle.select_mode("OFFBOARD")
    assert states_of(run_slowly(5.0))[-1] is State.TRACKING
    steps = flight.run(10.0)
    assert states_of(steps) == [State.TRACKING, State.FAULT]
    assert all(step.decision.orders.setpoint for step in steps)
    assert flight.speed_m_s < 0.05
    assert states_of(run_slowly(2.0))[-1] is State.TRACKING
