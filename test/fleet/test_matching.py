"""The assignment, against a search over every permutation."""

import itertools

import numpy as np
import pytest

from esd_planner.fleet.matching import soonest_last_arrival


def rank(times_s, pairs):
    """Less is better: the earliest rows served, then the last arrival, then the squares."""
    taken_s = [times_s[pair] for pair in pairs.items()]
    unserved = [row not in pairs for row in range(len(times_s))]
    return unserved, max(taken_s, default=0.0), sum(time_s**2 for time_s in taken_s)


def every_assignment(times_s):
    rows, columns = times_s.shape
    for choice in itertools.product([None, *range(columns)], repeat=rows):
        pairs = {row: column for row, column in enumerate(choice) if column is not None}
        if len(set(pairs.values())) == len(pairs) and np.isfinite(rank(times_s, pairs)[1]):
            yield pairs


@pytest.mark.parametrize("ruled_out", [0.0, 0.3, 0.7])
def test_no_assignment_is_better(ruled_out):
    random = np.random.default_rng(8)
    for _ in range(100):
        times_s = random.integers(0, 30, random.integers(1, 5, 2)).astype(float)
        times_s[random.random(times_s.shape) < ruled_out] = np.inf
        found = soonest_last_arrival(times_s)
        assert len(set(found.values())) == len(found)
        assert rank(times_s, found) == min(rank(times_s, p) for p in every_assignment(times_s))


def test_the_last_arrival_counts_for_more_than_the_total():
    assert soonest_last_arrival(np.array([[0.0, 8.0], [8.0, 10.0]])) == {0: 1, 1: 0}
