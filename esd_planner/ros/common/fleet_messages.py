"""The fleet's orders and reports as DiagnosticArrays: stamped rows of names and values.

Any ROS installation can build and echo these. Readers skip a name that they do not know.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from esd_planner.fleet.reports import Incident, Report
from esd_planner.fleet.situation import IncidentStatus, Progress
from esd_planner.model.frames import GeoMotion, GeoPoint, Vector
from esd_planner.model.observations import Assignment, Role
from esd_planner.ros.common.map_frame import FRAME_ID

_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_LEVELS = {Progress.UNDER_WAY: _OK, Progress.ON_STATION: _OK, Progress.FAILED: _ERROR}
_SEPARATOR = ", "


def order_message(order: Assignment | None, stamp: Time) -> DiagnosticArray:
    """One row, named after the incident; no row if there is no duty."""
    if order is None:
        return _message(stamp, [])
    row = _row(
        order.incident_name,
        target=order.target.position,
        velocity_m_s=order.target.velocity_m_s,
        acceleration_m_s2=order.target.acceleration_m_s2,
        incident=order.incident,
        corners=order.corners,
        service_distance_m=order.distance_m,
        team_size=order.team_size,
        role=order.role.value,
    )
    return _message(stamp, [row])


def read_order(message: DiagnosticArray, time_s: float) -> Assignment | None:
    """The order, whose target holds at `time_s`. Raises ValueError for a malformed one."""
    if not message.status:
        return None
    row = message.status[0]
    values = _Values(row)
    target = GeoMotion(
        values.place("target"), values.vector("velocity_m_s"), values.vector("acceleration_m_s2")
    )
    a, b, c = values.corners()
    team_size = int(values.number("team_size")) if "team_size" in values else 1
    distance_m = values.number("service_distance_m")
    incident = values.place("incident")
    role = values.role()
    return Assignment(row.name, incident, (a, b, c), target, time_s, distance_m, team_size, role)


def report_message(report: Report, stamp: Time) -> DiagnosticArray:
    """One row, named after the aircraft's node."""
    serving = report.serving
    row = _row(
        report.aircraft,
        _OK if report.available else _WARN,
        report.reason,
        state=report.state,
        position=report.position,
        velocity_m_s=report.velocity_m_s,
        amsl_m=report.amsl_m,
        home=report.home,
        range_m=report.range_m,
        speed_m_s=report.speed_m_s,
        delay_s=report.delay_s,
        altitude_m=report.altitude_m,
        home_amsl_m=report.home_amsl_m,
        geoid_height_m=report.geoid_height_m,
        serving=serving and serving.name,
        incident=serving and serving.position,
        corners=serving and serving.corners,
        charge=report.charge,
        time_left_s=report.time_left_s,
        parked=report.parked,
    )
    return _message(stamp, [row])


def read_report(row: DiagnosticStatus) -> Report:
    """Raises ValueError for a malformed report."""
    values = _Values(row)
    places = {key: values.place(key) for key in ("position", "home") if key in values}
    return Report(
        aircraft=row.name,
        state=values["state"],
        reason=row.message,
        available=row.level == _OK,
        position=places.get("position"),
        velocity_m_s=values.vector("velocity_m_s") if "velocity_m_s" in values else None,
        amsl_m=values.optional("amsl_m"),
        home=places.get("home"),
        range_m=values.number("range_m"),
        speed_m_s=values.number("speed_m_s"),
        delay_s=values.number("delay_s"),
        altitude_m=values.number("altitude_m"),
        home_amsl_m=values.optional("home_amsl_m"),
        geoid_height_m=values.optional("geoid_height_m"),
        serving=values.incident(values["serving"]) if "serving" in values else None,
        charge=values.optional("charge"),
        time_left_s=values.optional("time_left_s"),
        parked=values.get("parked") == str(True),
    )


def incident_rows(statuses: Iterable[IncidentStatus]) -> list[DiagnosticStatus]:
    """One row for each incident, named after it."""
    return [
        _row(
            status.incident.name,
            _WARN if status.will_soon_be_left else _LEVELS.get(status.progress, _WARN),
            str(status),
            progress=status.progress.value,
            incident=status.incident.position,
            corners=status.incident.corners or None,
            aircraft=status.aircraft or None,
            reliefs=status.reliefs or None,
            left_in_s=status.left_in_s,
        )
        for status in statuses
    ]


def incidents_message(statuses: Iterable[IncidentStatus], stamp: Time) -> DiagnosticArray:
    """Every open incident, oldest first."""
    return _message(stamp, incident_rows(statuses))


def read_incidents(message: DiagnosticArray) -> list[Incident]:
    """Raises ValueError for a malformed list."""
    return [_Values(row).incident(row.name) for row in message.status]


def _message(stamp: Time, rows: list[DiagnosticStatus]) -> DiagnosticArray:
    message = DiagnosticArray(status=rows)
    message.header.stamp, message.header.frame_id = stamp, FRAME_ID
    return message


def _row(name: str, level: bytes = _OK, message: str = "", **values: object) -> DiagnosticStatus:
    pairs = [
        KeyValue(key=key, value=_text(each)) for key, each in values.items() if each is not None
    ]
    return DiagnosticStatus(name=name, level=level, message=message, values=pairs)


def _text(value: object) -> str:
    if isinstance(value, GeoPoint):  # Nine places are a tenth of a millimetre.
        return f"{value.latitude_deg:.9f}{_SEPARATOR}{value.longitude_deg:.9f}"
    if isinstance(value, complex):
        return f"{value.real:.4f}{_SEPARATOR}{value.imag:.4f}"
    return _SEPARATOR.join(value) if isinstance(value, tuple) else str(value)


class _Values(dict[str, str]):
    """One row's values. Whatever is wrong with one, the ValueError names it."""

    def __init__(self, row: DiagnosticStatus) -> None:
        super().__init__((pair.key, pair.value) for pair in row.values)

    def __missing__(self, key: str) -> str:
        raise ValueError(f"it has no {key}")

    def number(self, key: str) -> float:
        return self._numbers(key, 1, "a finite number")[0]

    def optional(self, key: str) -> float | None:
        return self.number(key) if key in self else None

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

    def corners(self) -> tuple[str, ...]:
        names = tuple(name.strip() for name in self["corners"].split(","))
        if not len(names) == len(set(names)) == 3:
            raise ValueError(f"its corners are {self['corners']!r}; they must be three topics")
        return names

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
