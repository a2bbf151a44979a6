"""The simulated autopilot's parameters, and MAVLink's parameter protocol."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

_FLOAT = struct.Struct("<f")
_INTEGER = struct.Struct("<i")


class ParameterStore:
    """Named numbers. One whose default is an `int` is an integer parameter."""

    REQUESTS = frozenset({"PARAM_REQUEST_READ", "PARAM_REQUEST_LIST", "PARAM_SET"})

    def __init__(
        self, defaults: Mapping[str, float], changes: Mapping[str, float], *, bit_cast: bool
    ) -> None:
        """With `bit_cast`, an integer travels as its own four bytes in the float field."""
        unknown = sorted(set(changes) - set(defaults))
        if unknown:
            raise ValueError(
                f"the simulated autopilot has no parameter {', '.join(unknown)}; "
                f"it has {', '.join(defaults)}"
            )
        self._values = {name: type(old)(changes.get(name, old)) for name, old in defaults.items()}
        self._names = list(defaults)
        self._bit_cast = bit_cast

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def has_bit(self, name: str, bit: int) -> bool:
        """Whether a bit of a bitmask parameter is set."""
        return bool(int(self._values[name]) >> bit & 1)

    def answer(self, request: Any) -> list[Any]:
        """The replies to one of REQUESTS. Neither firmware answers for an unknown name."""
        if request.get_type() == "PARAM_REQUEST_LIST":
            return [self._report(name) for name in self._names]
        name = request.param_id
        if request.get_type() == "PARAM_SET":
            if name in self._values:
                self._store(name, request.param_value)
        elif request.param_index >= 0:
            name = dict(enumerate(self._names)).get(request.param_index)
        return [self._report(name)] if name in self._values else []

    def _store(self, name: str, sent: float) -> None:
        kind = type(self._values[name])
        if kind is int and self._bit_cast:
            self._values[name] = _INTEGER.unpack(_FLOAT.pack(sent))[0]
        elif math.isfinite(sent):
            self._values[name] = kind(sent)

    def _report(self, name: str) -> Any:
        value, kind = self._values[name], mavlink.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int):
            kind = mavlink.MAV_PARAM_TYPE_INT32
            value = _FLOAT.unpack(_INTEGER.pack(value))[0] if self._bit_cast else float(value)
        return mavlink.MAVLink_param_value_message(
            name.encode(), value, kind, len(self._names), self._names.index(name)
        )
