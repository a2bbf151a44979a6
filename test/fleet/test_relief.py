"""Spares wait on the ground, and take over in time. Real guidance flies simulated vehicles."""

import pytest
from support.fleets import EAST, FRAME, WEST, WEST_AREA, Desk, Sky
from support.flights import OUR_MODE

from esd_planner.model.catalogue import ControlNotice, FleetNotice, HomewardNotice
from esd_planner.model.decision import Reply
from esd_planner.model.observations import Role
from esd_planner.model.zones import Zone, Zones

PADS = {"a": -60 + 70j, "b": -45 + 60j, "c": -30 + 75j}
NEARBY = (*WEST_AREA, "uav6", "uav10")


def on_call(charges, pads=PADS, **settings):
    sky = Sky({name: pads[name] for name in charges}, mesh=NEARBY, charges=charges, **settings)
    sky.incident("fire", WEST)
    return sky


def watch(sky, until, within_s=300.0):
    """Fly on, and return for how long nobody tracked within 20 m of the optimum."""
    unserved = []

    def look():
        on_duty = (name for name in sky.alerts if sky.state(name) == "tracking")
        away_m = (abs(sky.position_m(name) - sky.optimum_m(WEST_AREA)) for name in on_duty)
        unserved.append(min(away_m, default=99.0) > 20.0)
        return until()

    sky.run_until(look, within_s)
    return 0.05 * sum(unserved)


def is_down(sky, name):
    return lambda: not sky.vehicle(name).armed


@pytest.mark.long
def test_for_one_incident_one_of_three_takes_off():
    sky = Sky(PADS, mesh=NEARBY, charges=dict.fromkeys(PADS, 1.0))
    sky.run(15.0)
    assert not any(sky.vehicle(name).armed for name in PADS)
    sky.incident("fire", WEST)
    sky.run(40.0)
    assert [sky.state(name) for name in PADS] == ["tracking", "ready", "ready"]
    assert [sky.vehicle(name).armed for name in PADS] == [True, False, False]


@pytest.mark.long
@pytest.mark.parametrize(
    "pads",
    [
        PADS,
        {"a": WEST, "b": WEST + 30},
        {"a": WEST + 25, "b": WEST + 1},
        {"a": -70 + 69j, "b": -200 + 69j},
    ],
    ids=["side by side", "home under the station", "spare under the station", "opposite"],
)
def test_the_two_change_places_without_leaving_the_area(pads):
    sky = on_call({"a": 0.6, "b": 0.29}, pads)
    sky.run_until(lambda: sky.is_at("a", WEST_AREA) and sky.state("a") == "tracking")
    sky.vehicle("b").battery.charge = 1.0
    assert watch(sky, is_down(sky, "a")) < 0.3
    sky.run_until(lambda: sky.is_at("b", WEST_AREA), 15.0)
    assert sky.closest_m >= 10.0
    assert abs(sky.position_m("a") - pads["a"]) < 1.5
    assert 0.2 <= sky.vehicle("a").battery.charge < 0.4


@pytest.mark.long
def test_the_call_allows_for_an_area_that_moves_away_from_home():
    sky = on_call({"a": 1.0, "b": 0.29})
    sky.run_until(lambda: sky.is_at("a", WEST_AREA) and sky.state("a") == "tracking")
    sky.vehicle("b").battery.charge, sky.wind_m_s = 1.0, -1.8 + 0j

    def follow():
        sky.incident("fire", sky.optimum_m(WEST_AREA))
        return sky.state("a") == "returning"

    assert watch(sky, follow) < 0.3
    assert abs(sky.position_m("b") - sky.optimum_m(WEST_AREA)) < 20.0


@pytest.mark.long
def test_an_aircraft_arms_once_for_each_start():
    sky = on_call({"a": 0.45, "b": 0.6})
    sky.run_until(lambda: sky.state("a") == "tracking")
    sky.run_until(is_down(sky, "a"))
    sky.vehicle("a").battery.charge = 1.0
    sky.run_until(
        lambda: sky.status("fire").left_in_s is not None and sky.status("fire").left_in_s < 45
    )
    assert not sky.vehicle("a").armed
    assert "when the control centre calls" in sky.guidance("a").start().message
    assert watch(sky, is_down(sky, "b")) < 0.3
    assert sky.state("a") == "tracking"
    sky.vehicle("b").battery.charge = 0.25
    sky.run(1.0)
    assert sky.guidance("b").start().message.has(HomewardNotice.TOO_LOW)
    sky.vehicle("b").battery.charge = 1.0
    sky.run(1.0)
    assert sky.guidance("b").start().accepted
    sky.run(10.0)
    assert (sky.state("b"), sky.vehicle("b").armed) == ("ready", False)


@pytest.mark.long
def test_without_auto_start_the_pilot_is_told_when_to_take_off():
    sky = on_call({"a": 0.8, "b": 1.0}, auto_start=False)

    def fly_when_told(name):
        mode = OUR_MODE[sky.vehicle(name).firmware]
        told = ControlNotice.CALLED(mode=mode)
        sky.run_until(lambda: told in sky.alerts[name])
        sky.run(45.0 * (name == "b"))
        assert not sky.vehicle(name).armed
        sky.vehicle(name).launch(8.0)
        sky.run(2.0)
        assert sky.vehicle(name).select_mode(mode)
        assert sky.alerts[name] == [told]

    fly_when_told("a")
    sky.run(30.0)
    assert sky.alerts["b"] == []
    fly_when_told("b")
    assert watch(sky, is_down(sky, "a")) < 0.3


@pytest.mark.long
def test_a_spare_that_does_not_take_off_is_passed_over():
    sky = on_call({"a": 0.6, "b": 1.0, "c": 1.0})
    sky.run_until(lambda: sky.is_at("a", WEST_AREA))
    sky.guidance("b").assign = lambda *_: Reply(False, "no order gets through")
    sky.run_until(lambda: sky.status("fire").reliefs == ("b",))
    assert watch(sky, is_down(sky, "a")) < 0.3
    assert (sky.state("c"), sky.vehicle("b").armed) == ("tracking", False)


@pytest.mark.long
def test_with_no_spare_the_operator_is_told_when_the_area_will_be_left():
    sky = on_call({"a": 0.6})
    sky.run(70.0)
    status = sky.status("fire")
    assert status.summary.endswith(FleetNotice.NO_SPARE(left_s=status.left_in_s))
    told_s = sky.now_s + status.left_in_s
    sky.run_until(lambda: sky.state("a") == "returning")
    assert sky.now_s == pytest.approx(told_s, abs=5.0)


@pytest.mark.long
def test_a_centre_that_restarts_during_a_relief_completes_it():
    sky = on_call({"a": 0.55, "b": 1.0})
    sky.run_until(lambda: sky.state("b") == "tracking")
    sky.restart()
    assert watch(sky, is_down(sky, "a")) < 0.3
    assert (sky.state("b"), sky.closest_m >= 10.0) == ("tracking", True)


def desk_with(aircraft_m, **options):
    desk = Desk(aircraft_m, **options)
    desk.incident("fire", WEST)
    desk.run(1.0)
    desk.arrive()
    return desk


def roles(desk):
    desk.run(1.2)
    return {name: order.role for name, order in desk.situation.orders.items() if order}


def test_the_call_allows_for_the_way_around_a_zone():
    wall = Zone(
        "wall", (tuple(map(FRAME.to_geo, (-30 - 300j, -20 - 300j, -20 + 400j, -30 + 400j))),)
    )
    called = []
    for zones in (None, Zones(no_fly=(wall,))):
        desk = desk_with({"a": WEST, "b": 0j}, zones=zones)
        desk.traits["a"] = {"time_left_s": 120.0}
        called.append("b" in roles(desk))
    assert called == [False, True]


def test_one_spare_goes_to_the_more_pressed_of_two_areas():
    desk = desk_with({"a": WEST, "b": EAST, "c": 0j})
    desk.incident("flood", EAST)
    desk.traits |= {"a": {"time_left_s": 200.0}, "b": {"time_left_s": 40.0}}
    assert roles(desk) == {"a": Role.SERVE, "b": Role.SERVE, "c": Role.RELIEVE}
    assert desk.orders["c"].incident_name == "flood"
    assert (desk.status("fire").left_in_s, desk.status("flood").left_in_s) == (200.0, None)


def test_a_spare_that_is_as_tired_is_not_called():
    desk = desk_with({"a": WEST, "b": WEST + 30, "c": EAST})
    desk.traits |= {"a": {"time_left_s": 30.0}, "b": {"time_left_s": 50.0}}
    assert roles(desk) == {"a": Role.SERVE, "c": Role.RELIEVE}


def test_the_relief_goes_on_when_the_other_drops_out_and_is_freed_with_the_incident():
    desk = desk_with({"a": WEST, "b": 0j, "c": EAST})
    desk.traits["a"] = {"time_left_s": 30.0}
    assert roles(desk)["b"] is Role.RELIEVE
    desk.traits |= {"a": {"available": False}, "b": {"time_left_s": 30.0}}
    assert roles(desk) == {"b": Role.SERVE, "c": Role.RELIEVE}
    desk.incident("fire", None)
    assert roles(desk) == {}


def test_a_member_of_a_team_is_relieved_at_its_own_place():
    desk = desk_with({"a": WEST, "b": WEST + 30, "c": EAST}, team_size=2)
    desk.traits["b"] = {"time_left_s": 30.0}
    assert roles(desk)["c"] is Role.RELIEVE
    desk.arrive("c")
    assert roles(desk) == {"a": Role.SERVE, "b": Role.LEAVE, "c": Role.SERVE}
