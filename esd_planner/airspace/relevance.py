"""Which zones a flight may disregard, and the lines that tell of groups of zones."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from esd_planner.model.catalogue import Plain, ZoneNotice
from esd_planner.model.extent import Extent
from esd_planner.model.notices import Kind, Notice

AHEAD_S = 3600.0
"""How long before its hours a zone is first looked at."""
_STEP_S = 600.0
_NAMES_TOLD = 5

Remark = tuple[Kind | str, str]
"""A kind of notice or the cause of a doubt, and the name of a zone."""


class Sieve(NamedTuple):
    """Takes out the zones that cannot count, before they are checked. By default there are none."""

    ceiling_m: float = math.inf
    utc_s: float | None = None
    lasts_s: float = _STEP_S
    """For how long from then on it is to hold."""

    @classmethod
    def at(cls, ceiling_m: float, utc_s: float | None) -> Sieve:
        """It stays equal for minutes, so that an atlas is seldom asked."""
        return cls(ceiling_m, None if utc_s is None else utc_s // _STEP_S * _STEP_S)

    def excuse(self, extent: Extent) -> Kind | None:
        """Why a zone of that extent cannot count, if it cannot."""
        if extent.floor_m >= self.ceiling_m:
            return Plain.ZONES_TOO_HIGH
        if self.utc_s is None:
            return None
        wait_s = extent.begins_s(self.utc_s) - self.utc_s
        return None if wait_s <= self.lasts_s + AHEAD_S else off_hours(wait_s)


def off_hours(wait_s: float) -> Kind:
    """What to say of a zone that begins after that time."""
    return Plain.ZONES_EXPIRED if wait_s == math.inf else Plain.ZONES_OFF_HOURS


def notes_of(remarks: Iterable[Remark]) -> tuple[Notice, ...]:
    """One line for each kind and each cause."""
    groups = defaultdict[Kind | str, dict[str, None]](dict)
    for about, name in remarks:
        groups[about][repr(name)] = None
    notes = []
    for about, names in groups.items():
        more = len(names) - _NAMES_TOLD
        zones = ", ".join([*names][:_NAMES_TOLD]) + f" and {more:,} more" * (more > 0)
        if isinstance(about, Kind):
            notes.append(about(zones=zones))
        else:
            notes.append(ZoneNotice.UNRESOLVED(cause=about, zones=zones))
    return tuple(notes)
