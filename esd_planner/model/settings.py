"""The parameters of guidance. The node adds its own: topics, link and files."""

from __future__ import annotations

from dataclasses import dataclass

from esd_planner.model.parameters import Choice, ParameterError, ParameterGroup, parameter
from esd_planner.placement.solve import METHODS

_LEAST_MESH_TIMEOUT_S = 0.2


class Tracking(Choice):
    """How the aircraft goes after the optimum."""

    PREDICTIVE = "predictive"
    SLOTTED = "slotted"


class Yaw(Choice):
    """Where the nose points."""

    HOLD = "hold"
    PATH = "path"
    AREA = "area"


class Action(Choice):
    """What follows a lost mesh, a cleared incident, a spent battery or a manned aircraft."""

    HOLD = "hold"
    WAIT = "wait"
    WARN = "warn"
    RETURN = "return"
    LAND = "land"
    GIVE_WAY = "give_way"


class Above(Choice):
    """What `altitude` counts from."""

    HOME = "home"
    GROUND = "ground"


class Control(Choice):
    """Who computes the target."""

    DISTRIBUTED = "distributed"
    CENTRALIZED = "centralized"


class CameraMode(Choice):
    """Where the gimbal looks."""

    OFF = "off"
    DOWN = "down"
    INCIDENT = "incident"
    SERVED = "served"


@dataclass(frozen=True, kw_only=True)
class PlanningSettings(ParameterGroup):
    """How the mesh is heard and its optimum found, in an aircraft or in a control centre."""

    slot: float = parameter(
        0.1, "How often the optimum is recomputed.", unit="s", limits=(0.02, 60.0), live=True
    )
    tracking: Tracking = parameter(
        Tracking.PREDICTIVE,
        "predictive follows the moving optimum; slotted, the paper's scheme, flies to each "
        "slot's optimum and waits.",
        live=True,
    )
    method: str = parameter("exact", "How the optimum is found.", choices=METHODS, live=True)
    grid_step: float = parameter(
        1.0, "Grid step of the exhaustive method.", unit="m", limits=(0.1, 100.0), live=True
    )
    area_rule: str = parameter(
        "delaunay",
        "How an incident picks its three UAVs: the mesh triangle around it, or the paper's three "
        "nearest.",
        choices=("delaunay", "nearest"),
    )
    pose_delay: float = parameter(
        0.2,
        "Assumed age of an arriving pose when no mesh UAV's stamps agree with our clock.",
        unit="s",
        limits=(0.0, 2.0),
        live=True,
    )
    mesh_max_speed: float = parameter(
        30.0,
        "A fix that implies a faster mesh UAV is dropped.",
        unit="m/s",
        limits=(1.0, 150.0),
    )
    mesh_timeout: float = parameter(
        0.0,
        "A UAV with no good fix for this long is silent. 0 follows each UAV's own rate.",
        unit="s",
        limits=(0.0, 30.0),
        live=True,
    )
    min_separation: float = parameter(
        10.0,
        "Horizontal distance that an aircraft keeps from every UAV whose position arrives.",
        unit="m",
        limits=(0.0, 500.0),
        live=True,
    )
    fence_margin: float = parameter(
        5.0,
        "Distance kept from the autopilot's fences and from no-fly zones.",
        unit="m",
        limits=(1.0, 100.0),
    )
    reach: tuple[float, ...] = parameter(
        (),
        "Relative camera reach of each mesh UAV, then ours. Empty: all equal.",
        limits=(0.01, 100.0),
    )
    heights: tuple[float, ...] = parameter(
        (),
        "Height above the ground of each mesh UAV, then ours. Empty: heights do not count, "
        "unless height_datums is set.",
        unit="m",
        limits=(0.0, 5000.0),
    )
    height_datums: tuple[str, ...] = parameter(
        (),
        "Take heights from the poses. What their altitudes are measured from: one value for all "
        "mesh UAVs, or one each.",
        choices=("ellipsoid", "amsl", "ground", "home"),
    )
    separation_datum: str = parameter(
        "unknown",
        "For vertical_separation, and to tell a UAV on the ground: what the altitudes of poses are "
        "measured from, where neither their source nor height_datums says.",
        choices=("unknown", "ellipsoid", "amsl", "ground", "home"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0.0 < self.mesh_timeout < _LEAST_MESH_TIMEOUT_S:
            raise ParameterError(
                f"mesh_timeout is {self.mesh_timeout:g}; it must be from "
                f"{_LEAST_MESH_TIMEOUT_S:g} to 30 s, or 0 to follow each UAV's rate"
            )
        if self.heights and self.height_datums:
            raise ParameterError("heights and height_datums are both set; keep one")


@dataclass(frozen=True, kw_only=True)
class Settings(PlanningSettings):
    """How the aircraft plans, flies and fails."""

    setpoint_rate: float = parameter(
        20.0, "How often setpoints are sent, whatever the slot.", unit="Hz", limits=(10.0, 50.0)
    )
    auto_start: bool = parameter(
        False,
        "Arm, take off and enter OFFBOARD or GUIDED, once. Otherwise the pilot's mode switch "
        "starts the tracking.",
    )
    altitude: float = parameter(30.0, "Flight height.", unit="m", limits=(2.0, 5000.0), live=True)
    altitude_above: Above = parameter(
        Above.HOME, "What altitude counts from: home, or the ground below the aircraft.", live=True
    )
    min_clearance: float = parameter(
        20.0,
        "The least height above known ground, unless altitude is less. Allow for trees and wires.",
        unit="m",
        limits=(2.0, 500.0),
        live=True,
    )
    ceiling: float = parameter(
        120.0, "The greatest height above the ground.", unit="m", limits=(2.0, 5000.0), live=True
    )
    max_speed: float = parameter(
        5.0, "Horizontal speed limit.", unit="m/s", limits=(0.1, 25.0), live=True
    )
    max_acceleration: float = parameter(
        3.0, "Horizontal acceleration limit.", unit="m/s²", limits=(0.5, 10.0), live=True
    )
    max_climb: float = parameter(
        2.0, "Vertical speed limit.", unit="m/s", limits=(0.2, 5.0), live=True
    )
    max_range: float = parameter(
        1000.0,
        "Setpoints stay within this distance of home.",
        unit="m",
        limits=(10.0, 100_000.0),
        live=True,
    )
    vertical_separation: float = parameter(
        0.0,
        "A UAV known to be this far above or below is not avoided. 0 avoids all.",
        unit="m",
        limits=(0.0, 500.0),
        live=True,
    )
    traffic_action: Action = parameter(
        Action.GIVE_WAY,
        "What the aircraft does when ADS-B shows a manned aircraft that would come too near.",
        choices=(Action.GIVE_WAY, Action.WARN),
        live=True,
    )
    yaw: Yaw = parameter(
        Yaw.HOLD,
        "Where the nose points: hold keeps the heading, path follows the motion, area faces the "
        "incident or else the triangle's middle.",
        live=True,
    )
    coast_time: float = parameter(
        0.5,
        "How long the aircraft flies on after mesh_timeout, before it brakes and holds.",
        unit="s",
        limits=(0.0, 10.0),
        live=True,
    )
    mesh_loss_time: float = parameter(
        30.0,
        "How long the aircraft holds before it takes mesh_loss_action.",
        unit="s",
        limits=(0.0, 3600.0),
        live=True,
    )
    mesh_loss_action: Action = parameter(
        Action.HOLD,
        "What follows mesh_loss_time without a target.",
        choices=(Action.HOLD, Action.RETURN, Action.LAND),
        live=True,
    )
    idle_action: Action = parameter(
        Action.WAIT,
        "What the aircraft does when its incident is cleared.",
        choices=(Action.WAIT, Action.RETURN),
        live=True,
    )
    control: Control = parameter(
        Control.DISTRIBUTED, "Who computes the target: this node, or a control centre."
    )
    centre_timeout: float = parameter(
        1.0,
        "The control centre is silent after this long.",
        unit="s",
        limits=(0.2, 30.0),
        live=True,
    )
    battery_action: Action = parameter(
        Action.RETURN,
        "What the aircraft does when its battery only just lasts for the way home.",
        choices=(Action.RETURN, Action.WARN),
        live=True,
    )
    battery_reserve: float = parameter(
        20.0, "The charge to land with.", unit="%", limits=(0.0, 80.0), live=True
    )
    battery_chemistry: str = parameter(
        "lipo",
        "Whose curve turns the voltage into a charge, by which the reported one is checked.",
        choices=("lipo", "liion"),
    )
    battery_cells: int = parameter(
        0,
        "Cells in series. 0 counts them from the voltage, which misses 7, 9, 11 and 13.",
        limits=(0, 24),
    )
    camera: CameraMode = parameter(
        CameraMode.OFF,
        "Where a MAVLink gimbal looks: straight down, at the incident, or at the middle of the "
        "ground that our aircraft serves.",
        live=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.altitude > self.ceiling:
            raise ParameterError(
                f"altitude is {self.altitude:g} m, above the ceiling of {self.ceiling:g} m; "
                "lower altitude or raise ceiling"
            )
