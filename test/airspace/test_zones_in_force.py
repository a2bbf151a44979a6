"""Which zones count for an aircraft, a centre and `solve`, by their heights and hours."""

import json
import math
from dataclasses import replace

import pytest
from support.files import zone_files as files
from support.files.zone_files import between, utc
from support.flights import TRIANGLE
from support.zones import FRAME, box

from esd_planner.airspace.own_zones import OwnZones
from esd_planner.cli.main import main
from esd_planner.files.zones import open_zones
from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import Report
from esd_planner.fleet.settings import CentreSettings
from esd_planner.model.catalogue import CheckNotice, Plain, ZoneNotice
from esd_planner.model.checks import Verdict
from esd_planner.model.frames import GeoMotion
from esd_planner.model.notices import Notice
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

NOON_S = utc("2026-07-01 12:00")
YARD, VAST = box(55, 35, 80, 65), box(-3000, -3000, 3000, 3000)
CROSSED = [100, 200 + 100j, 200, 100 + 100j]
LONG_AGO = between(utc("2019-01-01"), utc("2019-02-01"))
STATUS = VehicleStatus(home=FRAME.origin, home_amsl_m=500.0, geoid_height_m=40.0, utc_s=NOON_S)
NO_TOP = {"upper": (99999, "AMSL")}


def zone(corners=YARD, name="yard", **given):
    return files.ed269_zone(files.polygon(corners), name, **given)


@pytest.fixture
def save(tmp_path):
    def save(*zones):
        (tmp_path / "zones.json").write_bytes(files.ed269(*zones))
        return tmp_path / "zones.json"

    return save


class Seen:
    """The zones as an aircraft sees them, second by second."""

    def __init__(self, no_fly, priority=None):
        self.own, self._now_s = OwnZones(open_zones(priority, no_fly), 5.0), 0.0

    def at(self, after_s=0.0, place_m=None, *, ground=True, status=STATUS, **settings):
        self._now_s += 1.0
        motion = None if place_m is None else GeoMotion(FRAME.to_geo(place_m))
        utc_s = status.utc_s and status.utc_s + after_s
        status = replace(status, utc_s=utc_s, motion=motion, airborne=bool(motion))
        self.own.update(
            self._now_s, status, Settings(**settings), ground_known=ground, way_home_s=100.0
        )
        return self.own.airspace.zones


def kinds(zones):
    return {note.kind for note in zones.notes if isinstance(note, Notice)}


def limits(zones):
    return [
        (each.bottom_m, each.top_m, each.bottom_follows_ground, each.top_follows_ground)
        for each in zones.layers
    ]


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"lower": (150, "AGL"), **NO_TOP}, Plain.ZONES_TOO_HIGH),
        ({"periods": LONG_AGO}, Plain.ZONES_EXPIRED),
    ],
)
def test_a_zone_that_begins_150_m_up_or_has_expired_does_not_count(save, given, why):
    seen = Seen(save(zone(VAST, **given)))
    zones = seen.at(ground=False)
    assert (zones.no_fly, zones.layers, kinds(zones), seen.own.checks) == ((), (), {why}, ())


@pytest.mark.parametrize(
    ("given", "settings", "layer", "is_wall"),
    [
        ({"lower": (60, "AGL")}, {}, (60, math.inf, True, False), False),
        ({"lower": (60, "AGL")}, {"altitude": 56.0}, (60, math.inf, True, False), True),
        ({"upper": (20, "AGL")}, {}, (-math.inf, 20, False, True), False),
        ({"upper": (28, "AGL")}, {}, (-math.inf, 28, False, True), True),
        ({"upper": (520, "AMSL")}, {}, (-math.inf, 20, False, False), False),
        ({"upper": (560, "WGS84")}, {}, (-math.inf, 20, False, False), False),
        ({"lower": (560, "WGS84"), **NO_TOP}, {}, (20, math.inf, False, False), True),
        ({"lower": (700, "AMSL")}, {}, (200, math.inf, False, False), False),
        (
            {"lower": (700, "AMSL")},
            {"altitude_above": "ground"},
            (200, math.inf, False, False),
            True,
        ),
        ({"lower": (60, "AGL")}, {"altitude_above": "ground"}, (60, math.inf, True, False), False),
        ({"lower": (10, "AGL")}, {}, None, True),
        ({}, {}, None, True),
    ],
)
def test_a_zone_with_room_is_a_layer_and_a_wall_only_at_our_height(
    save, given, settings, layer, is_wall
):
    zones = Seen(save(zone(**given))).at(**settings)
    assert (limits(zones), bool(zones.no_fly)) == ([layer] * bool(layer), is_wall)
    assert kinds(zones) == (set() if is_wall else {Plain.ZONES_PASSED})


@pytest.mark.parametrize(
    ("given", "unknown"),
    [
        ({"lower": (60, "AGL")}, {"ground": False}),
        ({"upper": (10, "AGL")}, {"ground": False}),
        ({"lower": (700, "AMSL")}, {"status": replace(STATUS, home_amsl_m=None)}),
        ({"lower": (700, "WGS84")}, {"status": replace(STATUS, geoid_height_m=None)}),
        ({"periods": LONG_AGO}, {"status": replace(STATUS, utc_s=None)}),
    ],
)
def test_what_cannot_be_resolved_is_in_force_until_it_can(save, given, unknown):
    seen = Seen(save(zone(**given)))
    zones = seen.at(**unknown)
    assert (len(zones.no_fly), zones.layers, kinds(zones)) == (1, (), {ZoneNotice.UNRESOLVED})
    assert [each.verdict for each in seen.own.findings(STATUS)] == [Verdict.WARN]
    assert not seen.at().no_fly


def test_from_a_home_under_a_zone_the_aircraft_stays_beneath_it_if_there_is_room(save):
    seen = Seen(save(zone(VAST, lower=(40, "AGL"))))
    zones = seen.at(altitude=60.0)
    assert (zones.no_fly, len(zones.layers), seen.own.checks) == ((), 1, ())
    assert seen.at(altitude=60.0, min_clearance=38.0).no_fly
    assert seen.own.checks[0].notices[0].kind is ZoneNotice.HOME_INSIDE


def test_a_low_zone_around_home_is_a_wall_though_we_would_fly_above_it(save):
    seen = Seen(save(zone(box(-20, -20, 20, 20), upper=(10, "AGL"))))
    assert seen.at().no_fly
    assert [each.verdict for each in seen.own.findings(STATUS)] == [Verdict.FAIL]


def test_the_zones_stay_one_object_until_what_is_in_force_changes(save):
    later = between(NOON_S + 3000, NOON_S + 3600)
    far = (zone(box(x, 20_000, x + 9, 20_009)) for x in range(0, 2000, 10))
    seen = Seen(save(zone(lower=(560, "AMSL"), **NO_TOP), zone(periods=later), *far))
    first = seen.at()
    assert seen.at(1500.0, status=replace(STATUS, home_amsl_m=500.4), altitude=40.0) is first
    assert (len(first.no_fly), len(seen.at(altitude=70.0).no_fly)) == (0, 1)
    assert [len(seen.at(after_s).no_fly) for after_s in (2960, 2975, 3599, 3600)] == [0, 1, 1, 0]


def test_a_higher_ceiling_brings_a_high_zone_back(save):
    seen = Seen(save(zone(lower=(150, "AGL"), **NO_TOP)))
    assert not seen.at(ground=False).no_fly
    assert seen.at(ground=False, ceiling=200.0).no_fly


def test_zones_that_cannot_count_use_up_no_limit_and_may_be_faulty(save):
    unplaced = {"type": "Polygon", "coordinates": [[[2.6e6, 1.2e6]] * 4]}
    excuses = {"periods": LONG_AGO}, {"lower": (150, "AGL"), **NO_TOP}
    many = [zone(box(x, 0, x + 3, 3), f"Z{x}", **e) for x in range(20, 620, 4) for e in excuses]
    faulty = [zone(CROSSED, **each) for each in excuses]
    faulty += [files.ed269_zone(unplaced, **each) for each in excuses]
    seen = Seen(save(zone(), *many, *faulty))
    zones = seen.at()
    assert (len(zones.no_fly), seen.own.airspace.fault) == (1, None)
    assert kinds(zones) == {Plain.ZONES_EXPIRED, Plain.ZONES_TOO_HIGH}
    assert len("".join(zones.notes[1:])) < 300
    seen.at(ceiling=200.0)
    assert seen.own.airspace.fault.kind is CheckNotice.BAD_ZONES


def test_priority_zones_obey_their_hours_and_expired_ones_may_be_faulty(tmp_path):
    def feature(corners, periods):
        properties = {"weight": 2, "limitedApplicability": periods}
        return {"type": "Feature", "geometry": files.polygon(corners), "properties": properties}

    features = [feature(YARD, between(4e9, 4e9 + 600)), feature(CROSSED, LONG_AGO)]
    (tmp_path / "priority.json").write_text(json.dumps(features))
    seen = Seen(None, tmp_path / "priority.json")
    assert [len(seen.at(4e9 - NOON_S + s).priority) for s in (-1, 0, 599, 600)] == [0, 1, 1, 0]


def test_a_zone_counts_sooner_the_deeper_and_the_slower_the_aircraft_is_and_then_stays(save):
    path = save(zone(box(100, -400, 900, 400), periods=between(NOON_S + 1000, NOON_S + 2000)))

    def lead_s(place_m, **settings):
        seen = Seen(path)
        first_s = next(s for s in range(0, 1000, 5) if seen.at(s, place_m, **settings).no_fly)
        assert seen.at(first_s + 1, 0j, **settings).no_fly
        return 1000 - first_s

    assert lead_s(0j) == 30
    assert 1.5 * 400 / 5 < lead_s(500) < 3 * 400 / 5
    assert 1.5 * 400 / 2 < lead_s(500, max_speed=2.0) < 3 * 400 / 2


@pytest.mark.parametrize(
    ("corners", "place_m", "returns"),
    [
        (VAST, 500, True),
        (box(3, -20, 40, 20), 500, True),
        (box(200, -3000, 250, 3000), 500, True),
        (box(200, -3000, 250, 3000), 100, False),
        (box(200, -300, 250, 300), 500, False),
    ],
)
def test_a_zone_that_closes_home_or_the_way_to_it_calls_the_aircraft_home(
    save, corners, place_m, returns
):
    seen = Seen(save(zone(corners, periods=between(NOON_S + 1000, NOON_S + 2000))))
    told = []
    for after_s in (0, 700, 880, 990):
        zones = seen.at(after_s, place_m)
        told.append((bool(seen.own.warning), bool(seen.own.recall)))
    assert told == [(False, False), (returns, False), (returns, returns), (returns, returns)]
    assert bool(zones.no_fly) != returns


def test_an_aircraft_that_a_zone_has_caught_flies_home_unless_it_is_sooner_out(save):
    seen = Seen(save(zone(box(-50, -900, 600, 900), periods=between(NOON_S, NOON_S + 900))))
    assert (bool(seen.at(1, 10).no_fly), seen.own.recall.kind) == (False, ZoneNotice.CURFEW)
    assert (bool(seen.at(1, 580).no_fly), seen.own.recall) == (True, None)


def test_a_centre_counts_a_zone_that_counts_for_any_of_its_aircraft(save):
    path = save(
        zone(name="high", lower=(150, "AGL"), **NO_TOP),
        zone(name="old", periods=LONG_AGO),
        zone(name="sea", lower=(560, "AMSL"), **NO_TOP),
    )
    centre = Centre(CentreSettings(), [*TRIANGLE], zones=open_zones(None, path))
    low = Report(
        aircraft="low",
        state="ready",
        available=False,
        altitude_m=30.0,
        ceiling_m=120.0,
        home_amsl_m=500.0,
    )

    def walls(start_s, reports, utc_s=NOON_S):
        for now_s in (start_s + step / 10 for step in range(25)):
            for name, at in TRIANGLE.items():
                centre.observe(Fix(name, FRAME.to_geo(at), now_s, flight_state=FlightState.FLYING))
            for report in reports:
                centre.hear(report, now_s)
            situation = centre.step(now_s, utc_s)
        return [each.name for each in situation.zones.no_fly]

    assert walls(0.0, [low]) == []
    assert walls(2.5, [low], None) == ["old"]
    assert walls(5.0, [low, replace(low, aircraft="up", home_amsl_m=540.0)]) == ["sea"]


def test_solve_goes_by_the_computers_clock_and_by_our_height(save, capsys):
    def solved(*zones, options=()):
        mesh = [str(FRAME.to_geo(at)).replace(" ", "") for at in TRIANGLE.values()]
        given = ["--no-fly-zones", str(save(*zones))] if zones else []
        assert main(["solve", "--latlon", *mesh, *given, *options, "--json"]) == 0
        out, err = capsys.readouterr()
        assert ("'yard'" in err) == bool(zones)
        return pytest.approx(json.loads(out)["distance_m"], abs=0.01)

    free, heights = solved(), ["--heights", "30,30,30,30"]
    assert solved(zone(periods=LONG_AGO), zone(lower=(150, "AGL"), **NO_TOP)).expected == free
    assert solved(zone(lower=(60, "AGL"))).expected > free.expected + 1.0
    assert solved(zone(lower=(60, "AGL")), options=heights).expected == solved(options=heights)
