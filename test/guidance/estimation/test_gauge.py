"""The charge and the drain, from readings as the autopilots give them."""

import itertools
import math
import random
from types import SimpleNamespace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from esd_planner.guidance.estimation.cells import Cells
from esd_planner.guidance.estimation.gauge import PackGauge
from esd_planner.model.catalogue import HomewardNotice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Pack
from esd_planner.sim.builtin.battery import Battery


def read(error, duration_s=240, endurance_s=900.0):
    """The gauge, and from the second minute on, how far its charge and drain are off."""
    gauge, misses = PackGauge(Pack(0, 0.95), Settings(), at_rest=True), []
    for time_s in range(duration_s):
        true = 0.95 - time_s / endurance_s
        reading = None if (off := error(time_s)) is None else math.floor(100 * (true + off)) / 100
        gauge.update(Pack(0, reading), time_s, 1.0)
        if time_s >= 60:
            misses.append((gauge.charge - true, (gauge.drain_per_s or 0.0) * endurance_s - 1.0))
    return gauge, misses


def worst(misses):
    return tuple(max(map(abs, column)) for column in zip(*misses, strict=True))


@given(st.floats(300.0, 2400.0))
def test_whole_per_cents_give_the_charge_and_the_drain(endurance_s):
    gauge, misses = read(lambda _: 0.0, endurance_s=endurance_s)
    charge_off, drain_off = worst(misses[60:])
    assert (charge_off < 0.01, drain_off < 0.06, gauge.faults) == (True, True, [])


@given(st.floats(0.06, 0.6), st.sampled_from([-1, 1]), st.integers(1, 28), st.integers(40, 150))
def test_a_passing_jump_is_named_and_changes_nothing(size, sign, lasts_s, from_s):
    gauge, misses = read(lambda t: sign * size * (from_s <= t < from_s + lasts_s))
    assert worst(misses)[0] < 0.015
    assert gauge.faults == [HomewardNotice.CHARGE_UNSTEADY]


@given(st.sampled_from([0.9, 1.0]), st.integers(1, 90), st.integers(1, 28))
@example(1.0, 60, 20)
def test_a_passing_jump_is_not_acted_on_before_there_is_a_trend(on_ground, from_s, lasts_s):
    """A full gauge gives no trend."""
    gauge = PackGauge(Pack(0, on_ground), Settings(), at_rest=True)
    for time_s in range(130):
        true = 1.0 if on_ground == 1.0 else 0.9 - time_s // 15 / 100
        gauge.update(Pack(0, 0.15 if from_s <= time_s < from_s + lasts_s else true), time_s, 1.0)
        assert gauge.charge > true - 0.03


@given(st.integers(1, 90), st.integers(1, 28))
@example(5, 20)
def test_nor_by_a_node_that_has_started_in_the_air(from_s, lasts_s):
    gauge = PackGauge(Pack(0), Settings(), at_rest=False)
    for time_s in range(130):
        true = 0.9 - time_s // 15 / 100
        gauge.update(Pack(0, 0.15 if from_s <= time_s < from_s + lasts_s else true), time_s, 1.0)
        assert not gauge.settled or gauge.charge > true - 0.03


def test_a_sag_that_comes_and_goes_by_degrees_changes_little():
    gauge, misses = read(lambda t: -0.2 * max(0.0, 1 - abs(t - 150) / 12))
    assert worst(misses)[0] < 0.015
    assert worst(misses)[1] < 0.15
    assert gauge.faults == [HomewardNotice.CHARGE_UNSTEADY]


def test_the_sag_of_a_take_off_is_not_taken_for_the_drain():
    _, misses = read(lambda t: -0.2 * min(t / 8, 1.0) + 0.08 * (t > 16))
    assert worst(misses[15:])[1] < 0.1
    assert max(drain_off for _, drain_off in misses) < 0.1


def test_a_fall_that_lasts_is_believed_after_half_a_minute():
    _, misses = read(lambda t: -0.3 * (t >= 120))
    assert abs(misses[85][0]) < 0.015
    assert misses[92][0] == pytest.approx(-0.3, abs=0.015)
    assert worst(misses)[1] < 0.1


@pytest.mark.parametrize(
    ("error", "fault"),
    [
        (lambda t: None if t > 130 else 0.0, HomewardNotice.CHARGE_SILENT),
        (lambda t: max(t - 130, 0) / 900, HomewardNotice.CHARGE_STUCK),
        (lambda t: 0.1 * (t > 130), HomewardNotice.CHARGE_UNSTEADY),
        (lambda t: 2 * max(t - 130, 0) / 900, HomewardNotice.CHARGE_UNSTEADY),
    ],
    ids=["stops", "sticks", "jumps up", "rises"],
)
def test_the_time_flown_counts_when_the_readings_do_not(error, fault):
    gauge, misses = read(error, duration_s=400)
    assert worst(misses)[0] < 0.04
    assert gauge.faults[0] is fault


@given(st.lists(st.tuples(st.none() | st.floats(0, 1), st.none() | st.floats(9, 13)), max_size=9))
def test_a_charge_never_rises_in_flight(readings):
    gauge, charges = PackGauge(Pack(0, 0.8, 12.0), Settings(), at_rest=True), []
    for time_s, reading in enumerate(each for each in readings for _ in range(40)):
        gauge.update(Pack(0, *reading), time_s, 1.0)
        charges.append(gauge.charge)
    assert all(before >= after for before, after in itertools.pairwise(charges))


@pytest.mark.parametrize("factor", [1.5, 2.0, 3.0, 6.0])
def test_a_drain_that_grows_is_learnt_anew(factor):
    gauge, misses = read(lambda t: -(factor - 1) * max(t - 100, 0) / 900, duration_s=220)
    assert gauge.drain_per_s == pytest.approx(factor / 900, rel=0.15)
    assert misses[-1][0] == pytest.approx(-(factor - 1) * 119 / 900, abs=0.015)


def test_a_gauge_that_stands_at_full_for_a_time_gives_no_drain_until_it_falls():
    gauge = PackGauge(Pack(0, 1.0), Settings(), at_rest=True)
    for time_s in range(70):
        gauge.update(Pack(0, min(math.ceil(112 - time_s / 3), 100) / 100), time_s, 1.0)
        assert gauge.drain_per_s in (None, pytest.approx(1 / 300, rel=0.1))
    assert (gauge.drain_per_s is None, gauge.faults) == (False, [])


def test_a_noisy_gauge_is_averaged():
    draw = random.Random(1)
    _, misses = read(lambda _: draw.gauss(0.0, 0.02))
    charge_off, drain_off = worst(misses[60:])
    assert (charge_off < 0.02, drain_off < 0.2) == (True, True)


def test_a_charge_that_never_changes_is_named():
    gauge, _ = read(lambda _: 0.0, duration_s=310, endurance_s=1e9)
    assert gauge.faults == [HomewardNotice.CHARGE_STUCK]


@pytest.mark.parametrize("count", [3, 4, 5, 6, 8, 10, 12, 14])
@pytest.mark.parametrize("charge", [0.3, 0.5, 1.0])
def test_the_cells_are_counted_and_their_charge_is_read(count, charge):
    voltage_v = Battery(charge=charge, cells=count).voltage_v
    cells = Cells.count_in(voltage_v, Settings(), loaded=False)
    assert cells.count == count
    assert cells.charge_at(voltage_v / count) == pytest.approx(charge, abs=0.05)


def drained(battery, scale, loads):
    """The gauge and the true charge each second, with a voltmeter that reads `scale` times high."""

    def pack():
        return Pack(0, round(battery.gauge(battery.charge), 2), scale * battery.voltage_v)

    gauge, work_s = PackGauge(pack(), Settings(), at_rest=True), 0.0
    for load in loads:
        airframe = SimpleNamespace(load_factor=load, climb_m_s=0.0, on_ground=False)
        battery.drain(airframe, 1.0, armed=True)
        gauge.update(pack(), work_s := work_s + load**1.5, load**1.5)
        yield gauge, battery.charge


@pytest.mark.parametrize("scale", [0.995, 1.005])
@pytest.mark.parametrize("charge", [0.5, 0.62, 0.75])
def test_a_true_per_cent_is_believed_on_the_flat_of_the_curve_as_the_load_falls(charge, scale):
    battery = Battery(1400.0, charge, cells=12, sag_v=0.25)
    for gauge, true in drained(battery, scale, [1.3] * 90 + [1.0] * 180):
        assert gauge.charge > true - 0.02


def test_a_per_cent_that_counts_at_half_the_rate_is_found_out_by_its_slope():
    battery = Battery(900.0, 1.0)
    battery.gauge = lambda charge: (1.0 + charge) / 2
    *_, (gauge, true) = drained(battery, 1.0, [1.0] * 220)
    assert (gauge.charge < true + 0.02, gauge.faults) == (True, [HomewardNotice.CHARGE_BELIED])


def test_a_half_charged_pack_stays_so_though_its_voltage_sticks():
    gauge = PackGauge(Pack(0, 1.0, 3 * 3.84), Settings(), at_rest=True)
    for time_s in range(180):
        gauge.update(Pack(0, 1.0 - time_s // 6 / 100, 3 * 3.84), time_s, 1.0)
    assert gauge.charge == pytest.approx(0.5 - 0.3, abs=0.05)


def test_a_pack_of_another_kind_can_be_declared():
    pack, declared = Pack(0, 0.5, 7 * 3.7), Settings(battery_chemistry="liion", battery_cells=7)
    assert PackGauge(pack, declared, at_rest=True).faults == []
    assert PackGauge(Pack(0, 0.5, 6 * 3.7), Settings(), at_rest=True).faults == [
        HomewardNotice.CHARGE_BELIED
    ]
