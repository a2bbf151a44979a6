"""Print a benchmark's figures."""

from __future__ import annotations

import json
from collections.abc import Mapping


def show(figures: Mapping[str, float], *, as_json: bool) -> None:
    """One figure a line, or one JSON object."""
    if as_json:
        print(json.dumps(figures))
        return
    width = max(map(len, figures))
    for name, value in figures.items():
        print(f"{name.replace('_', ' '):{width}}  {value:.4g}")
