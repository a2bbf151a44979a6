"""The one list of checks: for `esd-planner check`, a take-off, a hand-over and `/diagnostics`."""

from __future__ import annotations

from collections.abc import Iterable

from esd_planner.guidance.estimation.cells import Cells
from esd_planner.guidance.trajectory.bounds import flight_height_m, lesser_limits, limited, no_room
from esd_planner.model.checks import Finding, Verdict
from esd_planner.model.decision import BatteryState
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

PRE_ARM = "pre-arm checks"


def aircraft_checks(
    status: VehicleStatus, settings: Settings, battery: BatteryState, remarks: Iterable[str] = ()
) -> tuple[Finding, ...]:
    """`remarks` are the warnings about the battery. The charge fails only on the ground."""
    return (
        _position(status),
        _pre_arm(status),
        _fence(status, settings),
        _limits(status, settings),
        _battery(status, settings, battery, [*remarks]),
        _battery_failsafe(status, settings, battery),
        *status.setup.parameters,
    )


def counted(number: int, noun: str) -> str:
    """As in "1 warning" and "2 warnings"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _pre_arm(status: VehicleStatus) -> Finding:
    if status.ready_to_arm or status.armed:
        return Finding(PRE_ARM, Verdict.OK, "pass")
    sentence = "waiting for the autopilot's pre-arm checks"
    return Finding(PRE_ARM, Verdict.FAIL, "do not pass; the ground station says why", {}, sentence)


def _position(status: VehicleStatus) -> Finding:
    if status.motion is None or status.home is None:
        missing = "position" if status.motion is None else "home position"
        detail = status.position_fault or f"the autopilot has no {missing} yet"
        return Finding("position", Verdict.FAIL, detail)
    position = status.motion.position
    return Finding(
        "position",
        Verdict.OK,
        f"{position}, {position.distance_m(status.home):.0f} m from home and "
        f"{round(status.height_m)} m above it",
        {
            "latitude": position.latitude_deg,
            "longitude": position.longitude_deg,
            "height_m": status.height_m,
            "home_amsl_m": status.home_amsl_m,
        },
    )


def _fence(status: VehicleStatus, settings: Settings) -> Finding:
    fence = status.fence
    figures = {
        "radius_m": fence.radius_m,
        "ceiling_m": fence.ceiling_m,
        "floor_m": fence.floor_m,
        "keep_in_union": fence.keep_in_union,
        "keep_in": len(fence.keep_in),
        "keep_out": len(fence.keep_out),
    }
    if problem := status.setup.fence_problem or no_room(fence, settings):
        return Finding("fence", Verdict.FAIL, problem, figures)
    if unread := status.setup.unread_fence:
        return Finding("fence", Verdict.WARN, unread, figures)
    parts = [
        fence.radius_m and f"{fence.radius_m:g} m around home",
        fence.ceiling_m and f"{fence.ceiling_m:g} m high",
        fence.floor_m is not None and f"a floor at {fence.floor_m:g} m",
        fence.keep_in
        and "the union of " * fence.keep_in_union + counted(len(fence.keep_in), "inclusion zone"),
        fence.keep_out and counted(len(fence.keep_out), "exclusion zone"),
    ]
    if not (detail := ", ".join(str(part) for part in parts if part)):
        return Finding("fence", Verdict.WARN, "none is on; only the node limits the range", figures)
    if (height_m := flight_height_m(settings.altitude, fence, settings)) != settings.altitude:
        detail += (
            f"; we would fly at {height_m:g} m, not at the altitude of {settings.altitude:g} m"
        )
        return Finding("fence", Verdict.WARN, detail, figures)
    return Finding("fence", Verdict.OK, detail, figures)


def _limits(status: VehicleStatus, settings: Settings) -> Finding:
    """A lesser limit is no fault: both firmwares have stock ones that are under our defaults."""
    planned = limited(settings, status.limits)
    figures = {
        "speed_m_s": planned.max_speed,
        "acceleration_m_s2": planned.max_acceleration,
        "climb_m_s": planned.max_climb,
    }
    lines = lesser_limits(settings, status.limits)
    if unread := status.setup.unread_limits:
        return Finding("limits", Verdict.WARN, "; ".join([*lines, unread]), figures)
    return Finding("limits", Verdict.OK, "; ".join(lines) or "ours are the lesser", figures)


def _battery(
    status: VehicleStatus, settings: Settings, battery: BatteryState, remarks: list[str]
) -> Finding:
    figures = {"charge": battery.charge, "reserve": settings.battery_reserve / 100}
    grounds = battery.spent and settings.battery_action == "return" and not status.airborne
    verdict = Verdict.FAIL if grounds else Verdict.WARN
    if battery.charge is None:
        detail = "we know nothing of the battery; set up its monitor, or set battery_action to warn"
        return Finding("battery", verdict, detail, figures)
    low = "the battery is too low for a flight; change it, or lower battery_reserve"
    remarks += [low] * (battery.spent and not status.airborne)
    detail = f"{100 * battery.charge:.0f} %, with a reserve of {settings.battery_reserve:g} %"
    detail = "; ".join([detail, *remarks])
    return Finding("battery", verdict if remarks else Verdict.OK, detail, figures, low * grounds)


def _battery_failsafe(status: VehicleStatus, settings: Settings, battery: BatteryState) -> Finding:
    """It stands behind our own return, and for the times when we do not fly the aircraft."""
    name, setup = "battery failsafe", status.setup
    if fault := setup.battery_failsafe.fault or _misfit(status, settings):
        # As on a tether, where there is nothing for it to go by.
        unmonitored = battery.charge is None and settings.battery_action == "warn"
        return Finding(name, Verdict.WARN if unmonitored else Verdict.FAIL, fault)
    if setup.unread_battery:
        return Finding(name, Verdict.WARN, setup.unread_battery)
    return Finding(name, Verdict.OK, "is set")


def _misfit(status: VehicleStatus, settings: Settings) -> str:
    """Why the failsafe would come too late for the first pack; empty if it would not."""
    failsafe = status.setup.battery_failsafe
    if not (voltage_v := next((pack.voltage_v for pack in status.packs if pack.number == 0), None)):
        return ""
    cells = Cells.count_in(voltage_v, settings, loaded=status.airborne)
    if failsafe.cells and failsafe.cells[1] < cells.count:
        name, count = failsafe.cells
        return f"{name} is {count:g}, so the pack always seems full; set it to {cells.count}"
    for level, count in (failsafe.pack_v, cells.count), (failsafe.cell_v, 1):
        if level and level[1] < count * cells.empty_v:
            return (
                f"{level[0]} is {level[1]:g}, at which this {cells.count}S {cells.chemistry} pack "
                f"is already empty; set it to {count * cells.low_v:.1f}"
            )
    return ""
