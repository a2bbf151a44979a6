"""Give areas their aircraft so that the last one arrives soonest."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment


def soonest_last_arrival(times_s: NDArray[np.float64]) -> dict[int, int]:
    """The column (aircraft) for each row (area) that gets one. An infinite time rules a pair out.

    Three aims, each within the one before:
    1. Serve as many rows as can be, and earlier rows before later ones.
    2. Make the longest time least: the bottleneck assignment.
    3. Make the sum of the squared times least, which keeps the aircraft out of each other's way.
    """
    rows = _servable_rows(np.isfinite(times_s))
    if not rows.size:
        return {}
    times_s = times_s[rows]
    # No assignment beats the slowest row's quickest aircraft.
    limits_s = np.unique(times_s[np.isfinite(times_s) & (times_s >= times_s.min(axis=1).max())])
    first = bisect_left(limits_s, True, key=lambda limit_s: _serves_all(times_s <= limit_s))
    _, columns = linear_sum_assignment(np.where(times_s <= limits_s[first], times_s**2, np.inf))
    return dict(zip(rows.tolist(), columns.tolist(), strict=True))


def _servable_rows(allowed: NDArray[np.bool_]) -> NDArray[np.intp]:
    # The sets of rows that can be served together form a matroid. So for any weights that fall
    # from row to row, the heaviest set is the one that takes each row in turn if it still can.
    weights = allowed * np.arange(len(allowed), 0, -1)[:, None]
    rows, columns = linear_sum_assignment(weights, maximize=True)
    return np.asarray(rows[allowed[rows, columns]])


def _serves_all(allowed: NDArray[np.bool_]) -> bool:
    return bool(allowed[linear_sum_assignment(~allowed)].all())
