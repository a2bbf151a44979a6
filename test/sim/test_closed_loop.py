"""A centre and its aircraft in flight, in memory, judged by the vehicles' true positions."""

import itertools
import math
from statistics import fmean

import pytest
from support.fleets import EAST, EAST_AREA, FRAME, SOUTH, WEST, WEST_AREA, Sky, gap_m

from esd_planner.analysis.replay import Replay
from esd_planner.files.tracks import read_tracks
from esd_planner.fleet.centre import Centre
from esd_planner.fleet.settings import CentreSettings
from esd_planner.fleet.situation import Progress
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.observations import Assignment
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.sim import scenario
from esd_planner.sim.closed_loop import Aircraft, Fleet, safe_vehicle
from esd_planner.sim.poses import PoseChannel

LATE = PoseChannel(delay_s=0.2)


def mean_gap_m(steps, tracks):
    gaps_m = []
    for step in (step for step in steps if step.track_time_s):
        frame = LocalFrame(step.truth.position)
        names = (corner.uav for corner in step.decision.plan.area.corners)
        corners = (tracks.position_at(name, step.track_time_s) for name in names)
        gaps_m.append(gap_m(map(frame.to_local, corners), 0j))
    return fmean(gaps_m)


def on_station(homes_m=(("a", WEST + 15),), **options):
    sky = Sky(dict(homes_m), **options)
    sky.incident("fire", WEST)
    sky.wind_m_s = 0.5j
    sky.run_until(lambda: sky.is_at("a", WEST_AREA))
    sky.run(3.0)
    return sky


@pytest.mark.long
def test_the_centre_steers_as_well_as_the_aircraft_would_itself():
    tracks = read_tracks([PAPER_LIKE])
    alone_m = mean_gap_m(Replay(tracks, channel=LATE).steps(), tracks)
    steered_m = mean_gap_m(Replay(tracks, channel=LATE, aircraft=1).steps(), tracks)
    assert abs(steered_m - alone_m) < 0.1


@pytest.mark.long
def test_the_scenario_keeps_three_aircraft_on_three_areas():
    tracks, settings = scenario.tracks(), Settings(auto_start=True, control="centralized")
    centre = Centre(CentreSettings.like(settings), tracks.names)
    assert all(centre.set_incident(*each).accepted for each in scenario.INCIDENTS.items())
    aircraft = {
        name: Aircraft(Guidance(settings, tracks.names), safe_vehicle(Firmware.PX4, home))
        for name, home in scenario.HOMES.items()
    }
    steps = list(Fleet(centre, aircraft).fly(tracks, LATE, settings))
    assert len(tracks.names) == 19
    assert [step.decision.incident for step in steps[-1].values()] == [*scenario.INCIDENTS.values()]
    for name in steps[-1]:
        assert mean_gap_m((each[name] for each in steps), tracks) < 0.3


@pytest.mark.long
def test_without_its_centre_an_aircraft_that_hears_its_area_goes_on_and_a_restart_is_seamless():
    sky = on_station([("a", WEST + 15), ("spare", WEST - 25)])
    sky.fleet.centre = None
    for restart in (False, True):
        if restart:
            sky.restart()
        for _ in range(200):
            steps = sky.step()
            assert (sky.state("a"), sky.state("spare")) == ("tracking", "idle")
            assert sky.is_at("a", WEST_AREA)
        assert ("centre is silent" in steps["a"].decision.reason) is not restart
    assert sky.status("fire").progress is Progress.ON_STATION


@pytest.mark.long
def test_without_its_centre_an_aircraft_that_hears_no_mesh_holds_until_it_is_back():
    sky = on_station(hears_mesh=False)
    sky.fleet.centre = None
    sky.run(4.0)
    held_m = sky.position_m("a")
    sky.run(8.0)
    assert sky.state("a") == "holding"
    assert abs(sky.position_m("a") - held_m) < 0.1
    sky.restart()
    sky.run_until(lambda: sky.is_at("a", WEST_AREA), within_s=10.0)


def test_the_aircraft_moves_to_the_new_area_when_a_mesh_uav_dies():
    sky = on_station()
    sky.silent.add("uav5")
    sky.run(2.0)
    corners = sky.status("fire").incident.corners
    assert "uav5" not in corners
    sky.run_until(lambda: sky.is_at("a", corners), within_s=40.0)


@pytest.mark.long
@pytest.mark.parametrize("how", ["hold", "return_home", "link", "radio"])
def test_a_spare_relieves_an_aircraft_that_drops_out_and_keeps_clear_of_it(how):
    sky = on_station([("a", WEST + 15), ("b", WEST + 50 - 20j)])
    first = sky.fleet.aircraft["a"]
    if how == "link":
        first.connected = False
    elif how == "radio":
        sky.fleet.out_of_touch.add("a")
    else:
        assert getattr(first.guidance, how)().accepted
    sky.run(25.0)
    assert sky.duties() == {"b": "fire"}
    assert abs(sky.position_m("b") - sky.optimum_m(WEST_AREA)) < 20.0
    assert sky.closest_m >= 10.0


@pytest.mark.long
def test_a_spare_never_forgets_a_stranded_aircraft_that_hovers_on_the_optimum():
    sky = on_station([("a", WEST + 15), ("b", WEST + 40 - 20j)], hears_mesh=False)
    sky.wind_m_s = 0j
    sky.kill("a")
    sky.run(75.0)
    assert sky.duties() == {"b": "fire"}
    assert 10.0 <= sky.closest_m <= abs(sky.position_m("a") - sky.position_m("b")) < 20.0


@pytest.mark.long
def test_two_aircraft_pass_head_on_and_keep_their_separation():
    sky = Sky({"a": WEST + 20, "b": EAST - 20})
    # A centre would never cross their ways, so these are the last orders of one that has died.
    sky.fleet.centre = None
    for name, place_m, corners in (("a", EAST, EAST_AREA), ("b", WEST, WEST_AREA)):
        place = FRAME.to_geo(place_m)
        order = Assignment(name, place, corners, GeoMotion(place), sky.now_s, 40.0)
        assert sky.fleet.aircraft[name].guidance.assign(order, sky.now_s).accepted
    sky.run_until(lambda: sky.is_at("a", EAST_AREA) and sky.is_at("b", WEST_AREA))
    assert 10.0 <= sky.closest_m < 25.0


@pytest.mark.long
def test_a_queued_incident_is_flown_to_when_the_first_is_cleared():
    sky = on_station()
    sky.incident("spill", SOUTH)
    sky.run(2.0)
    assert sky.is_at("a", WEST_AREA)
    sky.incident("fire", None)
    sky.run_until(lambda: sky.is_at("a", sky.status("spill").incident.corners))
    assert sky.closest_m >= 10.0


@pytest.mark.long
def test_a_team_keeps_its_places_in_a_moving_area_and_through_a_restart():
    sky = Sky({"a": WEST + 20, "b": WEST - 20, "c": WEST - 25j}, team_size=3)
    sky.incident("fire", WEST)
    sky.wind_m_s = 0.5j

    def places_m():
        return [sky.position_m(name) - sky.mesh_m["uav9"] for name in "abc"]

    sky.run(20.0)
    before_m = places_m()
    sky.fleet.centre = None
    sky.run(4.0)
    assert {sky.state(name) for name in "abc"} == {"holding"}
    sky.restart()
    sky.run(12.0)
    assert max(abs(now - then) for now, then in zip(places_m(), before_m, strict=True)) < 1.0
    for name, plan in sky.situation.plans.items():
        assert abs(sky.position_m(name) - FRAME.to_local(plan.optimum.position)) < 0.5
    assert len(sky.situation.plans) == 3
    assert sky.closest_m >= 10.0


@pytest.mark.parametrize(
    ("incident", "cause"),
    [(GeoPoint(math.nan, 0.0), "'far' is refused.*not finite"), (GeoPoint(8, 47), "'far'.*range")],
)
def test_a_replay_with_an_incident_that_cannot_be_served_says_why(incident, cause):
    tracks = read_tracks([PAPER_LIKE])
    incidents = {"near": tracks.position_at(tracks.names[0], 0.0), "far": incident}
    with pytest.raises(ValueError, match=cause):
        list(itertools.islice(Replay(tracks, incidents=incidents, aircraft=1).steps(), 400))
