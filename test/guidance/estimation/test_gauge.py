"""The charge and the drain, from readings as the autopilots give them."""

import math
import random

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from esd_planner.guidance.estimation.gauge import BatteryGauge, GaugeFault


def read(error, duration_s=240, endurance_s=900.0):
    """The gauge, and from the second minute on, how far its charge and drain are off."""
    gauge, misses = BatteryGauge(), []
    for time_s in range(duration_s):
        true = 0.95 - time_s / endurance_s
        reading = None if (off := error(time_s)) is None else math.floor(100 * (true + off)) / 100
        gauge.update(time_s, reading, airborne=True)
        if time_s >= 60:
            misses.append((gauge.charge(time_s) - true, gauge.drain_per_s * endurance_s - 1.0))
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
    assert gauge.faults == [GaugeFault.UNSTEADY]


@given(st.sampled_from([None, 0.9, 1.0]), st.integers(1, 90), st.integers(1, 28))
@example(None, 5, 20)
@example(1.0, 60, 20)
def test_a_passing_jump_is_not_acted_on_before_there_is_a_trend(on_ground, from_s, lasts_s):
    """A node that starts in the air has no reading from the ground. A full gauge gives no trend."""
    gauge = BatteryGauge()
    gauge.update(-1.0, on_ground, airborne=False)
    for time_s in range(130):
        true = 1.0 if on_ground == 1.0 else 0.9 - time_s // 15 / 100
        gauge.update(time_s, 0.15 if from_s <= time_s < from_s + lasts_s else true, airborne=True)
        assert not gauge.settled or gauge.charge(time_s) > true - 0.03


def test_a_sag_that_comes_and_goes_by_degrees_changes_little():
    gauge, misses = read(lambda t: -0.2 * max(0.0, 1 - abs(t - 150) / 12))
    assert worst(misses)[0] < 0.015
    assert worst(misses)[1] < 0.15
    assert gauge.faults == [GaugeFault.UNSTEADY]


def test_the_sag_of_a_take_off_is_not_taken_for_the_drain():
    _, misses = read(lambda t: -0.2 * min(t / 8, 1.0) + 0.08 * (t > 16))
    assert worst(misses)[1] < 0.1


def test_a_fall_that_lasts_is_believed_after_half_a_minute():
    _, misses = read(lambda t: -0.3 * (t >= 120))
    assert abs(misses[85][0]) < 0.015
    assert misses[92][0] == pytest.approx(-0.3, abs=0.015)
    assert worst(misses)[1] < 0.1


@pytest.mark.parametrize("factor", [0.3, 1.5, 2.0, 3.0, 6.0])
def test_a_drain_that_changes_is_learnt_anew(factor):
    gauge, misses = read(lambda t: -(factor - 1) * max(t - 100, 0) / 900, duration_s=220)
    assert gauge.drain_per_s == pytest.approx(factor / 900, rel=0.15)
    assert misses[-1][0] == pytest.approx(-(factor - 1) * 119 / 900, abs=0.015)


def test_a_gauge_that_stands_at_full_for_a_time_gives_no_drain_until_it_falls():
    gauge = BatteryGauge()
    for time_s in range(70):
        gauge.update(time_s, min(math.ceil(112 - time_s / 3), 100) / 100, airborne=True)
        assert gauge.drain_per_s in (None, pytest.approx(1 / 300, rel=0.1))
    assert (gauge.drain_per_s is None, gauge.faults) == (False, [])


def test_a_noisy_gauge_is_averaged():
    draw = random.Random(1)
    _, misses = read(lambda _: draw.gauss(0.0, 0.02))
    charge_off, drain_off = worst(misses[60:])
    assert (charge_off < 0.02, drain_off < 0.2) == (True, True)


def test_when_the_readings_stop_the_trend_goes_on():
    gauge, misses = read(lambda t: None if t > 130 else 0.0, duration_s=400)
    assert worst(misses)[0] < 0.015
    assert gauge.faults == [GaugeFault.SILENT]


def test_a_charge_that_never_changes_is_named():
    gauge, _ = read(lambda _: 0.0, duration_s=310, endurance_s=1e9)
    assert gauge.faults == [GaugeFault.STUCK]


def test_a_landing_forgets_the_battery():
    gauge, _ = read(lambda t: -0.3 * (t == 100))
    gauge.update(300.0, 1.0, airborne=False)
    assert (gauge.charge(300.0), gauge.drain_per_s, gauge.faults) == (1.0, None, [])
