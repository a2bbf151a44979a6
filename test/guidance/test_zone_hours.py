"""Flights among zones that have heights and hours, judged by the true path and the true time."""

import pytest
from support.files import zone_files as files
from support.files.zone_files import between, utc
from support.flights import Flight, kinds_of, states_of
from support.sim.hills import Survey, slope
from support.zones import FRAME, box

from esd_planner.cli.main import main
from esd_planner.files.record.reader import read_flight
from esd_planner.files.zones import open_zones
from esd_planner.fleet.reports import report_of
from esd_planner.model.catalogue import Plain, ZoneNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware

NOON_S = utc("2026-07-01 12:00")
VAST = box(-3000, -3000, 3000, 3000)
LONG_AGO = between(utc("2019-01-01"), utc("2019-02-01"))


@pytest.fixture
def flown(tmp_path):
    def flown(corners, *volumes, firmware=Firmware.PX4, utc_s=NOON_S, vehicle=(), **settings):
        zones = (files.ed269_zone(files.polygon(corners), **each) for each in volumes)
        (tmp_path / "zones.json").write_bytes(files.ed269(*zones))
        return Flight(
            firmware,
            home=FRAME.origin,
            zones=open_zones(None, tmp_path / "zones.json"),
            vehicle={"utc_s": utc_s, **dict(vehicle)},
            **{"auto_start": True, "altitude": 8.0, **settings},
        )

    return flown


def hours(start_s, end_s):
    return {"periods": between(NOON_S + start_s, NOON_S + end_s)}


def times_inside_s(flight, corners):
    low, _, high, _ = corners
    places = ((step.time_s, FRAME.to_local(step.truth.position)) for step in flight.steps)
    return [
        s for s, at in places if low.real < at.real < high.real and low.imag < at.imag < high.imag
    ]


def events_of(flight):
    return kinds_of(event for step in flight.steps for event in step.decision.events)


@pytest.mark.parametrize("firmware", Firmware)
def test_zones_that_begin_150_m_up_or_expired_years_ago_leave_the_site_free(flown, firmware):
    high = {"lower": (150, "AGL"), "upper": (900, "AGL")}
    flight = flown(VAST, high, {"periods": LONG_AGO}, firmware=firmware)
    flight.reach(State.TRACKING)
    flight.run(25.0)
    assert abs(flight.position_m - flight.optimum_m()) < 1.5
    assert {Plain.ZONES_TOO_HIGH, Plain.ZONES_EXPIRED} <= events_of(flight)
    assert not kinds_of(flight.told()) & {*ZoneNotice}
    flight.restart()
    assert State.RETURNING not in states_of(flight.run(6.0))
    assert ZoneNotice.UNRESOLVED not in events_of(flight)


@pytest.mark.parametrize(
    ("volume", "utc_s", "why"),
    [
        ({}, NOON_S, ZoneNotice.HOME_INSIDE),
        ({"periods": LONG_AGO}, None, ZoneNotice.HOME_INSIDE),
        (hours(200, 900), NOON_S, ZoneNotice.BEGINS_SOON),
    ],
)
def test_it_does_not_take_off_in_a_zone_that_is_in_force_or_about_to_be(flown, volume, utc_s, why):
    flight = flown(box(-20, -20, 20, 8), volume, utc_s=utc_s)
    step = flight.run(12.0)[-1]
    assert not flight.vehicle.armed
    assert flight.guidance.start().message.has(why)
    assert flight.told(why)
    assert (ZoneNotice.UNRESOLVED in events_of(flight)) == (utc_s is None)
    assert not report_of("us", flight.guidance.settings, step.decision, step.status, None).available


def test_it_takes_off_when_the_zone_over_home_has_ended(flown):
    flight = flown(VAST, hours(-900, 15))
    flight.run_until(lambda: flight.vehicle.armed, within_s=25.0)
    assert flight.now_s > 15.0


@pytest.mark.long
@pytest.mark.parametrize(
    ("firmware", "paused"), [(Firmware.PX4, True), (Firmware.ARDUPILOT, False)]
)
def test_it_is_out_of_a_zone_before_its_hours_and_back_after_them(flown, firmware, paused):
    corners = box(12, -10, 140, 130)
    flight = flown(corners, hours(130, 150), firmware=firmware, max_speed=3.0)
    flight.run(50.0)
    assert abs(flight.position_m - flight.optimum_m()) < 1.5
    if paused:
        flight.guidance.hold()
    flight.run(100.0)
    assert max(times_inside_s(flight, corners)) < 120.0
    flight.guidance.start()
    flight.run(35.0)
    assert abs(flight.position_m - flight.optimum_m()) < 1.5
    assert len({id(step.decision.zones) for step in flight.steps[200:]}) == 3


@pytest.mark.long
@pytest.mark.parametrize(
    ("firmware", "corners"), [(Firmware.PX4, VAST), (Firmware.ARDUPILOT, box(-30, -30, -3, 30))]
)
def test_it_has_landed_at_home_before_a_zone_closes_home(flown, firmware, corners):
    flight = flown(corners, hours(330, 900), firmware=firmware, altitude=30.0)
    flight.reach(State.RETURNING, within_s=330.0)
    assert flight.decision.reason.has(ZoneNotice.CURFEW)
    assert flight.now_s > 180.0
    told = [
        step.time_s
        for step in flight.steps
        if ZoneNotice.LAND_BY in kinds_of(step.decision.orders.notices)
    ]
    assert told[0] < flight.now_s - 120.0
    flight.run_until(lambda: not flight.vehicle.armed)
    assert flight.now_s < 310.0
    assert abs(flight.position_m) < 3.0


@pytest.mark.long
def test_it_is_back_before_a_zone_cuts_it_off_from_home(flown):
    corners = box(20, -3000, 30, 3000)
    flight = flown(corners, hours(170, 900))
    flight.run(175.0)
    assert 60.0 < max(times_inside_s(flight, corners)) < 160.0
    assert abs(flight.position_m) < 20.0


@pytest.mark.long
def test_it_flies_under_a_zone_above_the_sea_and_leaves_it_to_climb(flown):
    corners = box(40, 20, 100, 80)
    flight = flown(corners, {"lower": (488 + 40, "AMSL"), "upper": (3000, "AMSL")}, altitude=25.0)
    flight.run(45.0)
    assert abs(flight.position_m - flight.optimum_m()) < 1.5
    flight.change(altitude=50.0)
    flight.run(30.0)
    assert max(times_inside_s(flight, corners)) < 60.0


@pytest.mark.long
def test_it_passes_over_a_low_zone_and_does_not_sink_into_it(flown):
    corners = box(40, 20, 100, 80)
    flight = flown(corners, {"lower": (0, "AMSL"), "upper": (488 + 20, "AMSL")}, altitude=30.0)
    flight.run(45.0)
    assert abs(flight.position_m - flight.optimum_m()) < 1.5
    flight.change(altitude=10.0)
    flight.run(30.0)
    inside_s = set(times_inside_s(flight, corners))
    assert min(each.height_m for each in flight.steps if each.time_s in inside_s) > 20.0
    assert flight.vehicle.height_m == pytest.approx(10.0, abs=0.5)


@pytest.mark.long
def test_it_is_beneath_a_zone_over_home_before_its_hours(flown):
    terrain = Survey(ground := slope(0.1), FRAME.origin)
    above = {"lower": (35, "AGL"), **hours(130, 900)}
    flight = flown(VAST, above, altitude=50.0, terrain=terrain, vehicle={"ground": ground})
    assert max(flight.clearances_m(flight.run(128.0))) > 40.0
    assert max(flight.clearances_m(flight.run(10.0))) < 35.0
    assert abs(flight.position_m - flight.optimum_m()) < 1.5


@pytest.mark.long
def test_a_replay_and_its_record_have_the_zones_that_counted(tmp_path, capsys):
    mast = files.ed269_zone(files.polygon(box(55, 35, 80, 65)), "mast", upper=(300, "AMSL"))
    old = files.ed269_zone(files.polygon(VAST), "old", periods=LONG_AGO)
    (tmp_path / "zones.json").write_bytes(files.ed269(mast, old))
    rows = "".join(f"0,{uav},{FRAME.to_geo(at)}\n" for uav, at in Flight().uavs.items())
    (tmp_path / "still.csv").write_text("time,uav,lat,lon\n" + rows)
    options = ["--duration", "1", "--no-fly-zones", str(tmp_path / "zones.json")]
    options += ["-o", str(tmp_path / "a.html"), "--record", str(tmp_path / "a.mcap")]
    assert main(["replay", str(tmp_path / "still.csv"), *options]) == 0
    notes = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Note: ")]
    assert [sum(name in line for line in notes) for name in ("'mast'", "'old'")] == [1, 1]
    assert [zone.name for zone in read_flight(tmp_path / "a.mcap").zones.no_fly] == ["mast"]
