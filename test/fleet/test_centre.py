"""Whom the centre sends where."""

import math
from concurrent.futures import Executor, Future

import pytest
from support.fleets import EAST, EAST_AREA, FRAME, MESH_M, SOUTH, WEST, WEST_AREA, Desk

from esd_planner import solve
from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import Incident
from esd_planner.fleet.settings import CentreSettings
from esd_planner.fleet.situation import Progress
from esd_planner.model.catalogue import ComputerNotice, FleetNotice, MeshNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.parameters import ParameterError
from esd_planner.model.zones import Zone, Zones


def desk_with(aircraft_m, incidents_m, **options):
    desk = Desk(aircraft_m, **options)
    for name, place_m in incidents_m.items():
        desk.incident(name, place_m)
    desk.step()
    return desk


def target_m(desk, aircraft):
    return FRAME.to_local(desk.situation.orders[aircraft].target.position)


def state_of(desk, incident):
    status = desk.status(incident)
    return status.progress, status.reason


def test_an_order_holds_the_optimum_of_the_area_and_its_velocity():
    desk = Desk({"a": 0j, "spare": 500j})
    desk.mesh_m["uav5"] += 3 + 4j
    desk.wind_m_s = 2 - 1j
    desk.incident("fire", WEST)
    desk.run(5.0)
    order = desk.situation.orders["a"]
    assert (order.incident_name, order.corners, order.team_size) == ("fire", WEST_AREA, 1)
    assert abs(target_m(desk, "a") - desk.optimum_m(WEST_AREA)) < 0.02
    assert abs(order.target.velocity_m_s - (2 - 1j)) < 0.02
    assert desk.situation.orders["spare"] is None


def test_orders_keep_coming_through_a_long_slot():
    desk = Desk({"a": 0j}, slot=2.0)
    desk.wind_m_s = 2.0
    desk.run(3.0)
    desk.incident("fire", WEST)
    for _ in range(30):
        order = desk.step().orders["a"]
        assert order.time_s == desk.now_s
        assert abs(target_m(desk, "a") - desk.optimum_m(WEST_AREA)) < 0.1


def test_the_last_aircraft_arrives_soonest_though_the_first_could_be_there_at_once():
    desk = desk_with({"near": WEST + 10, "far": WEST - 200}, {"fire": WEST, "flood": EAST})
    assert desk.duties() == {"far": "fire", "near": "flood"}


@pytest.mark.parametrize("trait", [{"speed_m_s": 0.5}, {"delay_s": 60.0}, {"available": False}])
def test_a_nearer_aircraft_that_would_arrive_later_stays(trait):
    desk = Desk({"near": WEST + 50, "far": WEST + 200})
    desk.traits["near"] = trait
    desk.incident("fire", WEST)
    desk.step()
    assert desk.duties() == {"far": "fire"}


@pytest.mark.parametrize(
    ("arrives", "duties"),
    [(True, {"near": "fire", "far": "flood"}), (False, {"far": "fire", "near": "flood"})],
)
def test_only_an_aircraft_under_way_is_exchanged(arrives, duties):
    desk = desk_with({"near": WEST + 50, "far": WEST - 200}, {"fire": WEST})
    assert desk.status("fire").progress is Progress.UNDER_WAY
    if arrives:
        desk.arrive()
        assert desk.status("fire").progress is Progress.ON_STATION
    desk.incident("flood", EAST)
    desk.step()
    assert desk.duties() == duties


def test_incidents_wait_their_turn_and_the_oldest_is_next():
    desk = desk_with({"a": EAST}, {"fire": WEST, "spill": SOUTH, "flood": EAST})
    assert desk.duties() == {"a": "fire"}
    assert state_of(desk, "flood") == (Progress.QUEUED, FleetNotice.NONE_FREE())
    for cleared, following in (("fire", {"a": "spill"}), ("spill", {"a": "flood"}), ("flood", {})):
        desk.incident(cleared, None)
        desk.step()
        assert desk.duties() == following
    assert desk.situation.orders == {"a": None}


def test_a_silent_aircraft_is_replaced_after_its_timeout_and_told_nothing():
    desk = desk_with({"a": WEST, "b": 0j}, {"fire": WEST})
    desk.silent.add("a")
    desk.run(1.9)
    assert desk.duties() == {"a": "fire"}
    desk.run(0.3)
    assert desk.duties() == {"b": "fire"}
    assert (desk.situation.silent_aircraft, list(desk.situation.orders)) == (("a",), ["b"])


@pytest.mark.parametrize(("replacement_arrives", "keeper"), [(False, "a"), (True, "b")])
def test_an_aircraft_that_is_heard_again_keeps_its_area_unless_relieved(
    replacement_arrives, keeper
):
    desk = desk_with({"a": WEST + 8, "b": 0j}, {"fire": WEST})
    desk.silent.add("a")
    desk.run(3.0)
    if replacement_arrives:
        desk.arrive("b")
    desk.silent.clear()
    desk.step()
    assert desk.duties() == {keeper: "fire"}


def test_an_aircraft_that_missed_the_end_of_its_incident_does_not_reopen_it():
    desk = desk_with({"a": WEST, "b": 0j}, {"fire": WEST})
    desk.silent.add("a")
    desk.incident("fire", None)
    desk.run(3.0)
    desk.silent.clear()
    desk.step()
    assert (desk.situation.orders, desk.situation.incidents) == ({"a": None, "b": None}, ())


def test_a_drop_out_with_no_spare_queues_its_incident_and_moves_nobody():
    desk = desk_with({"a": WEST, "b": 0j}, {"fire": WEST, "flood": EAST})
    desk.traits["a"] = {"available": False}
    desk.step()
    assert desk.duties() == {"b": "flood"}
    assert desk.status("fire").progress is Progress.QUEUED


def test_incidents_in_one_triangle_share_an_aircraft_until_the_last_is_cleared():
    desk = desk_with({"a": WEST, "b": WEST + 30}, {"fire": WEST, "smoke": WEST + 20j})
    assert desk.duties() == {"a": "fire"}
    assert desk.status("smoke").aircraft == ("a",)
    desk.incident("fire", None)
    desk.step()
    assert desk.duties() == {"a": "smoke"}


def test_an_incident_in_an_area_that_hysteresis_kept_shares_it():
    desk = Desk({"a": WEST, "b": 0j})
    square = dict(zip(("uav1", "uav2", "uav3", "uav4"), (0j, 100, 100 + 101j, 100j), strict=True))
    desk.silent = MESH_M.keys() - square.keys()
    desk.mesh_m.update(square)
    desk.run(4.0)
    desk.incident("fire", 50 + 10j)
    desk.run(4.0)
    desk.mesh_m["uav3"] -= 2j  # The other diagonal is now Delaunay's.
    desk.run(1.0)
    desk.incident("smoke", 45 + 15j)
    desk.step()
    assert desk.status("smoke").incident.corners == ("uav1", "uav2", "uav4")
    assert len(desk.duties()) == 1


def test_an_aircraft_stays_with_its_area_when_one_of_two_incidents_moves_away():
    desk = desk_with({"a": WEST, "b": WEST - 300}, {"fire": WEST, "smoke": WEST + 20j})
    desk.incident("fire", EAST)
    desk.step()
    assert desk.duties() == {"a": "smoke", "b": "fire"}


def test_an_aircraft_follows_its_incident_next_door_but_a_nearer_one_takes_a_far_move():
    desk = desk_with({"a": WEST, "b": -60 + 35j}, {"fire": WEST})
    desk.incident("fire", -60 + 35j)
    desk.step()
    assert desk.duties() == {"a": "fire"}
    desk.incident("fire", EAST)
    desk.step()
    assert desk.duties() == {"b": "fire"}


def test_the_area_re_forms_around_a_silent_uav_with_the_same_aircraft():
    desk = desk_with({"a": WEST, "b": WEST + 30}, {"fire": WEST})
    desk.silent.add("uav5")
    assert all(each.orders["a"] for each in desk.run(2.0))
    corners = desk.situation.orders["a"].corners
    assert "uav5" not in corners
    assert abs(target_m(desk, "a") - desk.optimum_m(corners)) < 0.02


def test_a_centre_that_loses_the_mesh_falls_silent_and_makes_no_area_of_the_last_few():
    desk = desk_with({"a": WEST}, {"fire": WEST})
    desk.silent |= MESH_M.keys() - {"uav12", "uav16", "uav19"}
    situations = desk.run(0.3)
    desk.silent |= MESH_M.keys()
    situations += desk.run(3.0)
    assert desk.situation.orders == {}
    assert state_of(desk, "fire") == (Progress.WAITING, MeshNotice.UNHEARD(uavs="uav4, uav5, uav9"))
    desk.silent = set(WEST_AREA)
    situations += desk.run(1.0)
    desk.silent.clear()
    situations += desk.run(4.0)
    assert {each.orders["a"].corners for each in situations if each.orders} == {WEST_AREA}
    assert desk.duties() == {"a": "fire"}


@pytest.mark.parametrize(
    ("position", "reason"),
    [
        (GeoPoint(math.nan, 8.5), "not finite"),
        (GeoPoint(47.4, math.inf), "not finite"),
        (GeoPoint(147.4, 8.5), "outside"),
        (GeoPoint(0.0, 0.0), "0, 0"),
    ],
)
def test_an_impossible_position_is_refused_and_moves_nothing(position, reason):
    desk = desk_with({"a": WEST}, {"fire": WEST})
    for name in ("fire", "new"):
        reply = desk.centre.set_incident(name, position)
        assert not reply.accepted
        assert reply.message.kind is FleetNotice.BAD_POSITION
        assert reason in reply.message.values["defect"]
    assert [each.incident.name for each in desk.step().incidents] == ["fire"]
    assert desk.situation.orders["a"].corners == WEST_AREA


def test_an_incident_out_of_range_is_refused_with_the_reason_and_the_others_go_on():
    desk = desk_with({"a": WEST, "b": 0j}, {"far": 1500j, "fire": WEST})
    assert desk.duties() == {"a": "fire"}
    too_far = FleetNotice.OUT_OF_RANGE(away_m=1500.0, aircraft="a", range_m=1000.0)
    assert state_of(desk, "far") == (Progress.REFUSED, too_far)
    desk.traits["b"] = {"range_m": 1501.0}
    desk.step()
    assert desk.duties() == {"a": "fire", "b": "far"}


def test_an_aircraft_is_never_sent_past_its_own_range():
    desk = Desk({"short": WEST, "long": EAST})
    desk.traits["short"] = {"range_m": abs(WEST) - 0.01}
    desk.incident("fire", WEST)
    desk.step()
    assert desk.duties() == {"long": "fire"}


def test_a_restarted_centre_sends_nobody_elsewhere_in_whatever_order_it_hears_them():
    desk = desk_with({"a": WEST, "b": EAST, "spare": WEST + 20}, {"fire": WEST, "flood": EAST})
    # Over the edge, but not far enough to change the area; and each is now nearer the other's.
    desk.incident("fire", -120 + 110j)
    desk.aircraft_m.update(a=EAST, b=WEST)
    desk.step()
    desk.restart()
    desk.incident("fire", -120 + 110j)
    desk.silent = {"a", "b", *WEST_AREA, *EAST_AREA}
    situations = desk.run(2.0)
    for name in ("b", *EAST_AREA, "a", *WEST_AREA):
        desk.silent.remove(name)
        situations += desk.run(1.0)
    situations += desk.run(5.0)
    told = {(name, order and order.corners) for s in situations for name, order in s.orders.items()}
    assert told == {("a", WEST_AREA), ("b", EAST_AREA), ("spare", None)}
    assert desk.duties() == {"a": "fire", "b": "flood"}
    assert not desk.situation.waiting_for


def test_a_restarted_centre_takes_over_the_queue_but_not_what_was_cleared_meanwhile():
    desk = desk_with({"a": WEST}, {"fire": WEST, "flood": EAST, "spill": SOUTH})
    before = [status.incident for status in desk.situation.incidents]
    desk.restart()
    desk.centre.remember([Incident("stale", FRAME.origin)])
    desk.centre.remember(before)
    desk.incident("flood", None)
    desk.run(4.0)
    assert [status.incident for status in desk.situation.incidents] == [before[0], before[2]]


def test_a_restarted_centre_keeps_the_incidents_order_whichever_aircraft_it_hears_first():
    desk = desk_with({"a": EAST, "b": WEST}, {"fire": WEST, "flood": EAST, "spill": SOUTH})
    before = [status.incident for status in desk.situation.incidents]
    desk.restart()
    desk.incident("new", SOUTH)
    desk.centre.remember(before)
    desk.run(4.0)
    names = [status.incident.name for status in desk.situation.incidents]
    assert names == ["fire", "flood", "spill", "new"]


def test_a_restarted_centre_takes_the_first_list_however_late_and_no_other():
    desk = desk_with({"a": WEST}, {"fire": WEST, "flood": EAST, "spill": SOUTH})
    before = [status.incident for status in desk.situation.incidents]
    desk.restart()
    desk.run(10.0)
    for earlier in (before, [Incident("stale", FRAME.origin)]):
        desk.centre.remember(earlier)
        desk.run(1.0)
        assert [status.incident for status in desk.situation.incidents] == before


def test_spare_aircraft_make_teams_after_every_area_has_one():
    aircraft_m = {"a": WEST, "b": WEST + 30, "c": WEST - 30, "d": WEST + 30j, "e": WEST - 30j}
    desk = desk_with(aircraft_m, {"fire": WEST, "flood": EAST}, team_size=2)
    assert sorted(desk.duties().values()) == ["fire", "fire", "flood", "flood"]
    one, other = (desk.situation.orders[name] for name in desk.status("fire").aircraft)
    assert one.team_size == other.team_size == 2
    assert one.target.position.distance_m(other.target.position) > 13.5
    assert one.distance_m < 120 / 3 - 1.0  # What one aircraft achieves in this triangle.


def test_a_team_gives_up_a_member_for_a_new_incident_and_gets_it_back():
    desk = desk_with({"a": WEST, "b": WEST + 30, "c": WEST - 30}, {"fire": WEST}, team_size=3)
    desk.arrive()
    desk.incident("flood", EAST)
    desk.step()
    assert sorted(desk.duties().values()) == ["fire", "fire", "flood"]
    desk.incident("flood", None)
    desk.step()
    assert sorted(desk.duties().values()) == ["fire"] * 3
    desk.centre.settings = CentreSettings(team_size=1)
    desk.step()
    assert list(desk.duties().values()) == ["fire"]


class Stalling(Executor):
    def __init__(self):
        self.stalled = False

    def submit(self, job):
        future = Future()
        if not self.stalled:
            future.set_result(job())
        return future


def test_a_team_solve_that_hangs_delays_no_other_order_and_its_own_do_not_last():
    solver = Stalling()
    incidents_m = {"fire": WEST, "flood": EAST}
    desk = desk_with(
        {"a": WEST, "b": WEST + 30, "c": EAST}, incidents_m, team_size=2, executor=solver
    )
    desk.run(1.0)
    solver.stalled = True
    assert all(len(each.orders) == 3 for each in desk.run(4.0))
    desk.run(2.0)
    assert desk.duties() == {"c": "flood"}
    assert state_of(desk, "fire") == (Progress.WAITING, ComputerNotice.SOLVING())


def test_a_plan_from_before_an_outage_of_the_mesh_makes_no_order():
    solver = Stalling()
    desk = desk_with({"a": WEST}, {"fire": WEST}, height_datums=("ground",), executor=solver)
    assert desk.step().orders["a"]
    desk.silent |= MESH_M.keys()
    desk.run(10.0)
    desk.silent.clear()
    solver.stalled = True
    assert not any(each.orders.get("a") for each in desk.run(2.0))


def test_the_last_of_a_team_is_never_without_an_order_and_then_goes_to_the_optimum():
    desk = desk_with(
        {"a": WEST, "b": WEST + 30}, {"fire": WEST}, team_size=2, slot=10.0, executor=Stalling()
    )
    desk.run(1.0)
    desk.traits["b"] = {"available": False}
    assert all(each.orders["a"] for each in desk.run(0.5))
    assert abs(target_m(desk, "a") - desk.optimum_m(WEST_AREA)) < 0.02


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"reach": (1.0,) * 4 + (1.6,) + (1.0,) * 14 + (1.2,)}, {"reach": (1, 1.6, 1, 1.2)}),
        ({"height_datums": ("ground",)}, {"heights": (40, 40, 40, 30)}),
    ],
)
def test_reach_and_heights_count(settings, options):
    desk = desk_with({"a": WEST}, {"fire": WEST}, **settings)
    expected = solve([(MESH_M[n].real, MESH_M[n].imag) for n in WEST_AREA], **options)
    assert desk.situation.orders["a"].distance_m == pytest.approx(expected.distance, rel=0.006)


def test_a_target_keeps_out_of_a_no_fly_zone():
    ring = tuple(FRAME.to_geo(WEST + 15 * corner) for corner in (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j))
    desk = desk_with({"a": 0j}, {"fire": WEST}, zones=Zones(no_fly=(Zone("mast", (ring,), 1.0),)))
    offset_m = target_m(desk, "a") - WEST
    assert max(abs(offset_m.real), abs(offset_m.imag)) > 18.0


def test_an_area_that_cannot_be_solved_says_why():
    ring = tuple(FRAME.to_geo(200_000 + corner) for corner in (0j, 100, 100j))
    desk = desk_with({"a": 0j}, {"fire": WEST}, zones=Zones(no_fly=(Zone("mast", (ring,), 1.0),)))
    assert desk.status("fire").progress is Progress.FAILED
    assert desk.status("fire").reason.kind is ComputerNotice.NO_PLACE
    assert "mast" in desk.status("fire").reason
    assert desk.situation.orders == {}


@pytest.mark.parametrize(
    ("settings", "mesh", "cause"),
    [({}, ["a", "b"], "at least three"), ({"reach": (1.0,) * 4}, list("abcd"), "it needs 5")],
)
def test_settings_that_do_not_suit_the_mesh_are_refused(settings, mesh, cause):
    with pytest.raises(ParameterError, match=cause):
        Centre(CentreSettings(**settings), mesh)
