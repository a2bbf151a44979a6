"""The one list of checks: for `esd-planner check`, a take-off, a hand-over and `/diagnostics`."""

from __future__ import annotations

from collections.abc import Sequence

from esd_planner.airspace.heights import Headroom
from esd_planner.guidance.estimation.cells import Cells
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.trajectory.limits import lesser_limits, limited
from esd_planner.model.catalogue import (
    CheckNotice,
    HomewardNotice,
)
from esd_planner.model.checks import Finding
from esd_planner.model.decision import BatteryState
from esd_planner.model.notices import Level, Notice, present
from esd_planner.model.settings import Action, Settings
from esd_planner.model.surroundings import GroundSource
from esd_planner.model.vehicle import VehicleStatus

_GROUND_SOURCES = {
    GroundSource.NONE: "",
    GroundSource.RANGEFINDER: "a rangefinder sees it below",
    GroundSource.AUTOPILOT: "from the autopilot's terrain database",
    GroundSource.FILE: "from the elevation file",
}


def aircraft_checks(
    status: VehicleStatus,
    settings: Settings,
    ground: Ground,
    battery: BatteryState,
    warnings: Sequence[Notice],
) -> tuple[Finding, ...]:
    """`warnings` are about the battery. The charge fails only on the ground."""
    return (
        _position(status),
        _pre_arm(status),
        _fence(status, settings, ground),
        _ground(ground),
        _limits(status, settings),
        _battery(status, settings, battery, warnings),
        _battery_failsafe(status, settings, battery),
        *status.setup.parameters,
    )


def counted(number: int, noun: str) -> str:
    """As in "1 warning" and "2 warnings"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _pre_arm(status: VehicleStatus) -> Finding:
    if status.ready_to_arm or status.armed:
        return Finding("pre-arm checks", (), "pass")
    return Finding("pre-arm checks", (CheckNotice.PRE_ARM(),))


def _position(status: VehicleStatus) -> Finding:
    if status.motion is None or status.home is None:
        missing = "position" if status.motion is None else "home position"
        cause = status.position_fault or CheckNotice.NO_POSITION(missing=missing)
        return Finding("position", (cause.at(Level.FAILURE),))
    position = status.motion.position
    return Finding(
        "position",
        (),
        f"{position}, {position.distance_m(status.home):.0f} m from home and "
        f"{round(status.height_m)} m above it",
        {
            "latitude": position.latitude_deg,
            "longitude": position.longitude_deg,
            "height_m": status.height_m,
            "home_amsl_m": status.home_amsl_m,
        },
    )


def _ground(ground: Ground) -> Finding:
    source = ground.below.source
    remark = ground.fault or (None if ground.is_mapped else CheckNotice.LEVEL_GROUND())
    return Finding("ground", present(remark), _GROUND_SOURCES[source], {"source": source.value})


def _fence(status: VehicleStatus, settings: Settings, ground: Ground) -> Finding:
    fence, room = status.fence, Headroom(status.fence, settings)
    over_m, under_m = fence.floor_above_ground_m, fence.ceiling_above_ground_m
    is_lost = (over_m, under_m) != (None, None) and not ground.is_mapped
    figures = {
        "radius_m": fence.radius_m,
        "ceiling_m": fence.ceiling_m,
        "floor_m": fence.floor_m,
        "ceiling_above_ground_m": under_m,
        "floor_above_ground_m": over_m,
        "keep_in_union": fence.keep_in_union,
        "keep_in": len(fence.keep_in),
        "keep_out": len(fence.keep_out),
    }
    setup = status.setup
    problem = setup.fence_problem or (CheckNotice.TERRAIN_FENCE() if is_lost else None)
    if trouble := problem or room.no_room or setup.unread_fence:
        return Finding("fence", (trouble,), "", figures)
    parts = [
        fence.radius_m and f"{fence.radius_m:g} m around home",
        fence.ceiling_m and f"{fence.ceiling_m:g} m high",
        fence.floor_m is not None and f"a floor at {fence.floor_m:g} m",
        under_m and f"{under_m:g} m above the ground",
        over_m is not None and f"a floor at {over_m:g} m above the ground",
        fence.keep_in
        and "the union of " * fence.keep_in_union + counted(len(fence.keep_in), "inclusion zone"),
        fence.keep_out and counted(len(fence.keep_out), "exclusion zone"),
    ]
    summary = ", ".join(str(part) for part in parts if part)
    remark = room.fenced(settings.altitude) if summary else CheckNotice.NO_FENCE()
    return Finding("fence", present(remark), summary, figures)


def _limits(status: VehicleStatus, settings: Settings) -> Finding:
    """A lesser limit is no fault: both firmwares have stock ones that are under our defaults."""
    planned = limited(settings, status.limits)
    figures = {
        "speed_m_s": planned.max_speed,
        "acceleration_m_s2": planned.max_acceleration,
        "climb_m_s": planned.max_climb,
    }
    summary, unread = "; ".join(lesser_limits(settings, status.limits)), status.setup.unread_limits
    summary = summary or ("" if unread else "ours are the lesser")
    return Finding("limits", present(unread), summary, figures)


def _battery(
    status: VehicleStatus, settings: Settings, battery: BatteryState, warnings: Sequence[Notice]
) -> Finding:
    figures = {"charge": battery.charge, "reserve": settings.battery_reserve / 100}
    too_low = battery.spent and not status.airborne
    level = Level.FAILURE if too_low and settings.battery_action is Action.RETURN else Level.WARNING
    if battery.charge is None:
        return Finding("battery", (HomewardNotice.NO_BATTERY().at(level),), "", figures)
    summary = f"{100 * battery.charge:.0f} %, with a reserve of {settings.battery_reserve:g} %"
    low = HomewardNotice.TOO_LOW().at(level) if too_low else None
    return Finding("battery", present(*warnings, low), summary, figures)


def _battery_failsafe(status: VehicleStatus, settings: Settings, battery: BatteryState) -> Finding:
    """It stands behind our own return, and for the times when we do not fly the aircraft."""
    fault = status.setup.battery_failsafe.fault or _misfit(status, settings)
    # As on a tether, where there is nothing for it to go by.
    if fault and battery.charge is None and settings.battery_action is Action.WARN:
        fault = fault.at(Level.WARNING)
    notices = present(fault or status.setup.unread_battery)
    return Finding("battery failsafe", notices, "" if notices else "is set")


def _misfit(status: VehicleStatus, settings: Settings) -> Notice | None:
    """Why the failsafe would come too late for the first pack."""
    failsafe = status.setup.battery_failsafe
    if not (voltage_v := next((pack.voltage_v for pack in status.packs if pack.number == 0), None)):
        return None
    cells = Cells.count_in(voltage_v, settings, loaded=status.airborne)
    if failsafe.cells and failsafe.cells[1] < cells.count:
        name, value = failsafe.cells
        return CheckNotice.TOO_FEW_CELLS(name=name, value=value, cells=cells.count)
    for level, count in (failsafe.pack_v, cells.count), (failsafe.cell_v, 1):
        if level and level[1] < count * cells.empty_v:
            return CheckNotice.FAILSAFE_LATE(
                name=level[0],
                value=level[1],
                cells=cells.count,
                chemistry=cells.chemistry,
                advice_v=count * cells.low_v,
            )
    return None
