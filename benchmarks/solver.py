"""The exact solver's speed, beside other ways to the same answer: python benchmarks/solver.py

Times are CPU time. Every call starts cold, from the triangle alone. Contenders take turns over
short rounds, and each keeps its best round, so a busy machine favours none of them.
"""

import argparse
import json
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from esd_planner import solve, solve_many
from esd_planner.placement.evaluator import longest_distance
from esd_planner.placement.exact import MAX_STEPS
from esd_planner.placement.methods.centres import centroid

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.triangles import all_shapes, triangles

ROUNDS = 7
PAPER_AREA_M2 = (5_000.0, 10_000.0)


def paper_sized(shape, count):
    """Triangles with the areas of the paper's flight."""
    meshes = triangles(shape, count, across_m=(1.0, 1.0), utm_share=0.0)
    a, b, c = (meshes @ (1, 1j)).T
    areas = abs(((b - a).conjugate() * (c - a)).imag) / 2
    wanted = np.random.RandomState(0).uniform(*PAPER_AREA_M2, count)
    # A sliver of that area is kilometres long. Leaving it out is to the grid's advantage.
    return (meshes * np.sqrt(wanted / areas)[:, None, None])[areas > 0.05]


def nelder_mead(mesh):
    """SciPy's search from the centroid, on the evaluator without its input checks."""
    found = minimize(
        lambda point: longest_distance(mesh, point.tolist()),
        centroid(mesh),
        method="Nelder-Mead",
        tol=1e-6,
    )
    return found.fun


RIVALS = {
    "Nelder-Mead": (nelder_mead, 200),
    "Algorithm 1": (lambda mesh: solve(mesh, method="paper").distance, 100),
    "exhaustive, 1 m": (lambda mesh: solve(mesh, method="exhaustive").distance, 1000),
}


def seconds_each(function, items):
    began = time.process_time()
    for item in items:
        function(item)
    return (time.process_time() - began) / len(items)


def race(*entries):
    """The best seconds per item of each (function, items)."""
    rounds = [[seconds_each(*entry) for entry in entries] for _ in range(ROUNDS)]
    return np.min(rounds, axis=0).tolist()


def against_rivals(count):
    for shape in ("acute", "obtuse"):
        meshes = paper_sized(shape, 2 * count)[:count].tolist()
        for name, (rival, target) in RIVALS.items():
            if (name, shape) == ("Algorithm 1", "obtuse"):
                continue
            excess = max(rival(mesh) / solve(mesh).distance - 1 for mesh in meshes)
            # Nothing is cached, so repeating the triangles only steadies the clock.
            heats = [meshes[start : start + 5] for start in range(0, count, 5)]
            times_s = [race((solve, heat * 200), (rival, heat)) for heat in heats]
            ours_s, theirs_s = np.mean(times_s, axis=0).tolist()
            yield row(f"solve against {name}", shape, ours_s, theirs_s, target, excess)


def against_loop(count):
    for shape in ("acute", "obtuse"):
        meshes = triangles(shape, count)
        listed = meshes.tolist()
        distances = solve_many(meshes)[1]
        difference = abs(np.array([solve(mesh).distance for mesh in listed]) / distances - 1).max()
        bulk_s, single_s = race((solve_many, [meshes] * 3), (solve, listed))
        yield row("solve_many against solve", shape, bulk_s / count, single_s, 10, difference)


def row(name, shape, ours_s, theirs_s, target, excess):
    return {
        "name": name,
        "shape": shape,
        "ours_us": ours_s * 1e6,
        "theirs_us": theirs_s * 1e6,
        "ratio": theirs_s / ours_s,
        "target": target,
        "their_largest_excess": float(excess),
    }


def growth(largest):
    meshes = np.concatenate([triangles(shape, largest // 2) for shape in ("acute", "obtuse")])
    np.random.RandomState(0).shuffle(meshes)
    for count in (largest // 100, largest // 10, largest):
        (seconds,) = race((solve_many, [meshes[:count]] * (largest // count)))
        tracemalloc.start()
        solve_many(meshes[:count])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {"triangles": count, "ns_each": seconds / count * 1e9, "peak_mb": peak / 1e6}


def slowest(count):
    """Each triangle's own best time, which leaves out interruptions but not iterations."""
    meshes = np.concatenate(list(all_shapes(count).values())).tolist()
    times_ns = np.full(len(meshes), np.inf)
    for _ in range(3 * ROUNDS):
        for index, mesh in enumerate(meshes):
            began = time.perf_counter_ns()
            solve(mesh)
            times_ns[index] = min(time.perf_counter_ns() - began, times_ns[index])
    return {
        "triangles": len(meshes),
        "median_us": np.median(times_ns) / 1e3,
        "slowest_us": times_ns.max() / 1e3,
        "most_newton_steps": MAX_STEPS,
    }


def report(results):
    print(f"{'':38}{'ours':>11}{'theirs':>13}{'ratio':>8}{'target':>8}  their worst answer")
    for each in results["ratios"]:
        print(
            "{name:31}{shape:7}{ours_us:8.3f} µs{theirs_us:10.2f} µs{ratio:8.1f}{target:8}  "
            "{their_largest_excess:+.1e}".format(**each)
            + ("" if each["ratio"] >= each["target"] else "  MISSED")
        )
    print()
    for each in results["growth"]:
        print("solve_many {triangles:9,}: {ns_each:4.0f} ns each, {peak_mb:5.1f} MB".format(**each))
    print(
        "\nsolve on {triangles:,} triangles of all shapes: median {median_us:.2f} µs, slowest "
        "{slowest_us:.2f} µs; at most {most_newton_steps} Newton steps".format(**results["single"])
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    arguments = parser.parse_args()
    results = {
        "ratios": [*against_rivals(100), *against_loop(100_000)],
        "growth": list(growth(1_000_000)),
        "single": slowest(20_000),
    }
    if arguments.json:
        print(json.dumps(results, indent=2))
    else:
        report(results)
    return int(any(each["ratio"] < each["target"] for each in results["ratios"]))


if __name__ == "__main__":
    sys.exit(main())
