"""The door to the general objective: who passes it by, and who is turned away."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from shapely.geometry import LineString, box

from esd_planner import ZoneMap, service_distance, solve, solve_team

MESH = [(0, 0), (120, 0), (30, 90)]
SQUARE = [(40, 20), (60, 20), (60, 40), (40, 40)]


@pytest.mark.parametrize(
    "neutral",
    [
        {"reach": [1, 1, 1, 1]},
        {"reach": np.ones(4), "heights": (0, 0, 0, 0)},
        {"zones": ZoneMap()},
    ],
)
def test_the_papers_problem_takes_the_exact_path_however_it_is_spelt(neutral):
    best = solve(MESH, **neutral)
    assert best.problem is None
    assert best == solve(MESH)
    assert best.lower_bound == best.distance


def test_the_papers_problem_loads_none_of_the_general_solver():
    script = f"""
import sys, esd_planner
esd_planner.solve({MESH}).worst_points
esd_planner.solve({MESH}, reach=[1] * 4, heights=[0] * 4)
print([name for name in sys.modules if "general" in name or name in ("numpy", "shapely")])
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == "[]"


def test_arrays_give_the_same_answer():
    reach, heights = [1, 2, 1, 1], [0, 10, 20, 30]
    wanted = solve(MESH, reach=reach, heights=heights)
    assert solve(np.array(MESH), reach=np.array(reach), heights=np.array(heights)) == wanted


def test_zones_and_results_can_pass_between_processes():
    zones = ZoneMap([(box(0, 0, 30, 30), 2)], [SQUARE], margin_m=3)
    best = solve(MESH, zones=zones)
    assert solve(MESH, zones=pickle.loads(pickle.dumps(zones))) == best
    assert pickle.loads(pickle.dumps(best)).worst_points == best.worst_points


@pytest.mark.parametrize(
    "call",
    [
        lambda **given: solve(MESH, **given),
        lambda **given: service_distance(MESH, (50, 30), **given),
        lambda **given: solve_team(MESH, 2, **given),
    ],
)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("reach", bad) for bad in ([1, 1, 1], [1] * 5, [1, 1, 1, 0], [1, -1, 1, 1], 2, "1111")],
        *[("reach", [1, 1, 1, bad]) for bad in (math.nan, math.inf, "2", None, 1j, [1, 2])],
        ("reach", {1, 2, 3, 4}),
        ("heights", [0, 0, 0, -1]),
        ("heights", np.zeros((4, 2))),
        ("zones", [SQUARE]),
        ("zones", "zones.geojson"),
    ],
)
def test_a_bad_argument_is_named(call, name, value):
    with pytest.raises(ValueError, match=f"(?s)^{name} is .*; it must be"):
        call(**{name: value})


REFUSED_ZONES = {
    r"no_fly\[1\] crosses itself": {"no_fly": [SQUARE, [SQUARE[i] for i in (0, 2, 1, 3)]]},
    r"no_fly\[0\] crosses itself or has no area": {"no_fly": [[(0, 0), (1, 1), (2, 2)]]},
    r"keep_in\[0\] has 2 corners": {"keep_in": [SQUARE[:2]]},
    r"no_fly\[0\]\[0\] is 40; it must be two numbers": {"no_fly": SQUARE},
    r"no_fly\[0\]\[3\] is \(nan, 0.0\)": {"no_fly": [[*SQUARE[:3], (math.nan, 0)]]},
    r"no_fly\[0\] is a LineString": {"no_fly": [LineString(SQUARE)]},
    r"no_fly is .*; it must be a list": {"no_fly": box(0, 0, 1, 1)},
    r"priority is None; it must be a list": {"priority": None},
    r"priority\[0\] is .*a pair": {"priority": [SQUARE]},
    r"priority\[0\] has the weight 0": {"priority": [(SQUARE, 0)]},
    r"margin_m is -1": {"margin_m": -1},
}


@pytest.mark.parametrize("message", REFUSED_ZONES)
def test_a_bad_zone_is_named(message):
    with pytest.raises(ValueError, match=message):
        ZoneMap(**REFUSED_ZONES[message])


def test_the_papers_methods_refuse_what_they_cannot_weigh():
    with pytest.raises(ValueError, match="method centroid knows nothing of reach"):
        solve(MESH, method="centroid", reach=[1, 1, 1, 2])
