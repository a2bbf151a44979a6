"""The fleet's orders and reports as DiagnosticArrays: stamped rows of names and values.

Any ROS installation can build and echo these. Readers skip a name that they do not know.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from esd_planner.fleet.reports import Incident, Report
from esd_planner.fleet.situation import IncidentStatus, Progress
from esd_planner.model.frames import GeoMotion, GeoPoint, Vector
from esd_planner.model.observations import Assignment, Role
from esd_planner.ros.common.diagnostics import ERROR, OK, WARN, row, rows_message

_LEVELS = {Progress.UNDER_WAY: OK, Progress.ON_STATION: OK, Progress.FAILED: ERROR}
_SEPARATOR = ", "


class _Values(dict[str, str]):
    """One row's values. Whatever is wrong with one, the ValueError names it."""

    def __init__(self, sent: DiagnosticStatus) -> None:
        super().__init__((pair.key, pair.value) for pair in sent.values)

    def __missing__(self, key: str) -> str:
        raise ValueError(f"it has no {key}")

    def number(self, key: str) -> float:
        return self._numbers(key, 1, "a finite number")[0]

    def role(self) -> Role:
        text, names = self.get("role", Role.SERVE.value), [role.value for role in Role]
        if text not in names:
            raise ValueError(f"its role is {text!r}; it must be one of {', '.join(names)}")
        return Role(text)

    def vector(self, key: str) -> Vector:
        return complex(*self._numbers(key, 2, '"east, north"')) if key in self else 0j

    def place(self, key: str) -> GeoPoint:
        place = GeoPoint(*self._numbers(key, 2, '"latitude, longitude"'))
        if defect := place.defect():
            raise ValueError(f"its {key} is {defect}")
        return place

    def corners(self) -> tuple[str, str, str]:
        names = [name.strip() for name in self["corners"].split(",")]
        if not len(names) == len(set(names)) == 3:
            raise ValueError(f"its corners are {self['corners']!r}; they must be three topics")
        return names[0], names[1], names[2]

    def incident(self, name: str) -> Incident:
        return Incident(name, self.place("incident"), self.corners() if "corners" in self else ())

    def _numbers(self, key: str, count: int, needed: str) -> list[float]:
        text = self[key]
        try:
            numbers = [float(word) for word in text.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) != count or not all(map(math.isfinite, numbers)):
            raise ValueError(f"its {key} is {text!r}; it must be {needed}")
        return numbers


# A report's fields that travel as values under their own names, each with its reader.
_REPORTED: dict[str, Callable[[_Values, str], Any]] = {
    "state": _Values.__getitem__,
    "position": _Values.place,
    "velocity_m_s": _Values.vector,
    "amsl_m": _Values.number,
    "home": _Values.place,
    "range_m": _Values.number,
    "speed_m_s": _Values.number,
    "delay_s": _Values.number,
    "altitude_m": _Values.number,
    "ceiling_m": _Values.number,
    "home_amsl_m": _Values.number,
    "geoid_height_m": _Values.number,
    "serving": lambda values, key: values.incident(values[key]),
    "charge": _Values.number,
    "time_left_s": _Values.number,
    "parked": lambda values, key: values[key] == str(True),
}
_ALWAYS_REPORTED = ("state", "range_m", "speed_m_s", "delay_s", "altitude_m")


def order_message(order: Assignment | None, stamp: Time) -> DiagnosticArray:
    """One row, named after the incident; no row if there is no duty."""
    if order is None:
        return rows_message([], stamp)
    duty = _exact_row(
        order.incident_name,
        OK,
        "",
        target=order.target.position,
        velocity_m_s=order.target.velocity_m_s,
        acceleration_m_s2=order.target.acceleration_m_s2,
        incident=order.incident,
        corners=order.corners,
        service_distance_m=order.distance_m,
        team_size=order.team_size,
        role=order.role.value,
    )
    return rows_message([duty], stamp)


def read_order(message: DiagnosticArray, time_s: float) -> Assignment | None:
    """The order, whose target holds at `time_s`. Raises ValueError for a malformed one."""
    if not message.status:
        return None
    name, values = message.status[0].name, _Values(message.status[0])
    target = GeoMotion(
        values.place("target"), values.vector("velocity_m_s"), values.vector("acceleration_m_s2")
    )
    team_size = int(values.number("team_size")) if "team_size" in values else 1
    incident, corners = values.place("incident"), values.corners()
    distance_m = values.number("service_distance_m")
    return Assignment(name, incident, corners, target, time_s, distance_m, team_size, values.role())


def report_message(report: Report, stamp: Time) -> DiagnosticArray:
    """One row, named after the aircraft's node."""
    values = {}
    for key in _REPORTED:
        values[key] = value = getattr(report, key)
        if isinstance(value, Incident):
            values |= {key: value.name, "incident": value.position, "corners": value.corners}
    level = OK if report.available else WARN
    return rows_message([_exact_row(report.aircraft, level, report.reason, **values)], stamp)


def read_report(sent: DiagnosticStatus) -> Report:
    """Raises ValueError for a malformed report."""
    values = _Values(sent)
    fields = {
        key: read(values, key)
        for key, read in _REPORTED.items()
        if key in values or key in _ALWAYS_REPORTED
    }
    return Report(aircraft=sent.name, available=sent.level == OK, reason=sent.message, **fields)


def incident_rows(statuses: Iterable[IncidentStatus]) -> list[DiagnosticStatus]:
    """One row for each incident, named after it."""
    return [
        _exact_row(
            status.incident.name,
            WARN if status.will_soon_be_left else _LEVELS.get(status.progress, WARN),
            status.summary,
            progress=status.progress.value,
            incident=status.incident.position,
            corners=status.incident.corners or None,
            aircraft=status.aircraft or None,
            reliefs=status.reliefs or None,
            left_in_s=status.left_in_s,
        )
        for status in statuses
    ]


def read_incidents(message: DiagnosticArray) -> list[Incident]:
    """Raises ValueError for a malformed list."""
    return [_Values(each).incident(each.name) for each in message.status]


def _exact_row(name: str, level: bytes, message: str, **values: object) -> DiagnosticStatus:
    """A row whose figures are for a program, and so are not rounded as for a reader."""
    texts = {key: _text(value) for key, value in values.items() if value is not None}
    return row(name, level, message, **texts)


def _text(value: object) -> str:
    if isinstance(value, GeoPoint):  # Nine places are a tenth of a millimetre.
        return f"{value.latitude_deg:.9f}{_SEPARATOR}{value.longitude_deg:.9f}"
    if isinstance(value, complex):
        return f"{value.real:.4f}{_SEPARATOR}{value.imag:.4f}"
    return _SEPARATOR.join(value) if isinstance(value, tuple) else str(value)
