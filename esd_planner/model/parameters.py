"""Declare a parameter once: its name, type, unit, range, default and description.

The ROS descriptors, the parameter file and the tables in the docs all come from these
declarations.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

_Value = TypeVar("_Value")
_Group = TypeVar("_Group", bound="ParameterGroup")

_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


class ParameterError(ValueError):
    """A parameter is unknown, or has a value that it cannot take."""


class Choice(str, Enum):
    """The base of a parameter's choices. Each is also the word that a user types."""

    __str__ = str.__str__
    __repr__ = str.__repr__


@dataclass(frozen=True)
class Spec:
    """One declared parameter. For a list, the type, range and choices are those of its items."""

    name: str
    item_type: type
    is_list: bool
    default: Any
    description: str
    unit: str
    limits: tuple[float, float] | None
    choices: tuple[str, ...]
    live: bool
    """Whether it may change in flight."""

    def parse(self, value: object) -> Any:
        """Return `value` in the declared type, or raise ParameterError."""
        if not self.is_list:
            return self._parse_item(value)
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            raise ParameterError(f"{self.name} is {value!r}; it must be a list, as in [a, b, c]")
        return tuple(self._parse_item(item) for item in value)

    def _parse_item(self, value: object) -> Any:
        given = f"{self.name} {'holds' if self.is_list else 'is'} {value!r}"
        if self.item_type is float and type(value) is int:
            value = float(value)
        if value is False and "off" in self.choices:
            value = "off"  # YAML reads that word as false.
        if not isinstance(value, self.item_type) or (
            isinstance(value, bool) and self.item_type is not bool
        ):
            raise ParameterError(f"{given}; it must be {_TYPE_NAMES[self.item_type]}")
        if isinstance(value, float) and not math.isfinite(value):
            raise ParameterError(f"{given}; it must be finite")
        if self.limits and isinstance(value, int | float):
            low, high = self.limits
            if not low <= value <= high:
                needed = f"from {low:g} to {high:g} {self.unit}".rstrip()
                raise ParameterError(f"{given}; it must be {needed}")
        if self.choices and value not in self.choices:
            raise ParameterError(f"{given}; it must be one of {', '.join(self.choices)}")
        return self.choices[self.choices.index(value)] if self.choices else value


def parameter(
    default: _Value,
    description: str,
    *,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    live: bool = False,
) -> _Value:
    """Declare a field of a ParameterGroup. A Choice allows all of its kind, unless told."""
    if isinstance(default, Choice):
        choices = choices or tuple(type(default))
    return dataclasses.field(
        default=default,
        metadata={
            "description": description,
            "unit": unit,
            "limits": limits,
            "choices": choices,
            "live": live,
        },
    )


@dataclass(frozen=True, kw_only=True)
class ParameterGroup:
    """Base of a frozen dataclass of `parameter` fields. No instance holds a bad value."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.parse(getattr(self, name)))

    @classmethod
    @cache
    def specs(cls) -> dict[str, Spec]:
        """The declarations, in their order."""
        hints = get_type_hints(cls)
        specs = {}
        for field in dataclasses.fields(cls):
            hint = hints[field.name]
            is_list = get_origin(hint) is tuple
            item_type = get_args(hint)[0] if is_list else hint
            default = field.default
            if isinstance(default, Choice):
                item_type, default = str, default.value
            specs[field.name] = Spec(field.name, item_type, is_list, default, **field.metadata)
        return specs

    @classmethod
    def from_mapping(cls: type[_Group], values: Mapping[str, object]) -> _Group:
        """Build the group from what a user wrote; a misspelt name gets a suggestion."""
        for name in values:
            if name not in cls.specs():
                similar = difflib.get_close_matches(name, cls.specs(), n=1)
                hint = f"; did you mean {similar[0]}?" if similar else ""
                raise ParameterError(f"there is no parameter {name}{hint}")
        return cls(**values)
