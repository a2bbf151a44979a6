"""What a pack's voltage says of its charge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from esd_planner.model.settings import Settings

_CHARGES = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_RESTING_V = {
    "lipo": (3.27, 3.61, 3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.95, 4.02, 4.11, 4.20),
    "liion": (2.90, 3.20, 3.33, 3.45, 3.54, 3.62, 3.70, 3.79, 3.88, 3.97, 4.07, 4.17),
}
"""A typical cell without a load, at each of those charges."""
_USUAL_COUNTS = (2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 24)
_FULLEST_V, _FULLEST_LOADED_V = 4.37, 4.22
"""The first allows for high-voltage LiPos."""
_EMPTIEST_V = 2.5
_LOW_ABOVE_EMPTY_V = 0.23
"""This gives a LiPo ArduCopter's own 3.5 V, at which a loaded cell has a minute or two left."""


@dataclass(frozen=True)
class Cells:
    """Those of one pack, in series."""

    count: int
    chemistry: str

    @classmethod
    def count_in(cls, voltage_v: float, settings: Settings, *, loaded: bool) -> Cells:
        """battery_cells where that fits this pack, or else the fewest that give the voltage."""
        count = settings.battery_cells
        if not count * _EMPTIEST_V <= voltage_v <= count * _FULLEST_V:
            most_v = _FULLEST_LOADED_V if loaded else _FULLEST_V
            count = next((n for n in _USUAL_COUNTS if voltage_v <= n * most_v), _USUAL_COUNTS[-1])
        return cls(count, settings.battery_chemistry)

    @property
    def empty_v(self) -> float:
        """Of a cell."""
        return _RESTING_V[self.chemistry][0]

    @property
    def low_v(self) -> float:
        """Of a cell under load: where a failsafe should act."""
        return self.empty_v + _LOW_ABOVE_EMPTY_V

    def charge_at(self, resting_v: float) -> float:
        """From 0 to 1, by a cell's voltage."""
        return float(np.interp(resting_v, _RESTING_V[self.chemistry], _CHARGES))

    def resting_v(self, charge: float) -> float:
        """The inverse of `charge_at`."""
        return float(np.interp(charge, _CHARGES, _RESTING_V[self.chemistry]))
