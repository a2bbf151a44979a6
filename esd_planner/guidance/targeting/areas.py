"""Give a triangle of UAVs its reach and heights, from the parameters or from the poses."""

from __future__ import annotations

from collections.abc import Sequence

from esd_planner.model.decision import Area
from esd_planner.model.observations import Sighting
from esd_planner.model.parameters import ParameterError
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.model.zones import Zones


class NotYetKnown(Exception):
    """Something that the area needs has not been reported. The text follows "waiting for"."""


def check_fit(settings: Settings, mesh: Sequence[str], zones: Zones) -> None:
    """Raise a ParameterError if the settings do not suit this mesh and these zones."""
    count = len(mesh)
    if count < 3 and settings.control == "distributed":
        raise ParameterError(f"the mesh has {count} UAVs; it needs at least three")
    if len(set(mesh)) < count:
        twice = next(name for name in mesh if mesh.count(name) > 1)
        raise ParameterError(f"the mesh names {twice} twice")
    for name, values in (("reach", settings.reach), ("heights", settings.heights)):
        if len(values) not in (0, count + 1):
            raise ParameterError(
                f"{name} has {len(values)} values; it needs {count + 1}: one for each mesh UAV, "
                "then ours"
            )
    if len(settings.height_datums) not in (0, 1, count):
        raise ParameterError(
            f"height_datums has {len(settings.height_datums)} values; it needs one for all mesh "
            f"UAVs, or {count}"
        )
    general = settings.reach or settings.heights or settings.height_datums or zones.priority
    if general and settings.method != "exact":
        raise ParameterError(
            f"method {settings.method} knows nothing of reach, heights or priority zones; "
            "use method exact with them"
        )


def area_of(
    corners: Sequence[Sighting], mesh: Sequence[str], settings: Settings, status: VehicleStatus
) -> Area:
    """The area of three UAVs of `mesh`. The ground is taken to be level with our home."""

    def picked(values: tuple[float, ...]) -> tuple[float, ...] | None:
        if not values:
            return None
        return (*(values[mesh.index(corner.uav)] for corner in corners), values[-1])

    heights_m = picked(settings.heights)
    if datums := settings.height_datums:
        theirs_m = (
            _height_m(corner, datums[mesh.index(corner.uav) % len(datums)], status)
            for corner in corners
        )
        heights_m = (*theirs_m, settings.altitude)
    return Area(tuple(corners), picked(settings.reach), heights_m)


def _height_m(corner: Sighting, datum: str, status: VehicleStatus) -> float:
    if corner.altitude_m is None:
        raise NotYetKnown(f"an altitude from {corner.uav}")
    height_m = corner.altitude_m
    if datum != "ground":
        if status.home_amsl_m is None:
            raise NotYetKnown("the altitude of home")
        height_m -= status.home_amsl_m
    if datum == "ellipsoid":
        if status.geoid_height_m is None:
            raise NotYetKnown("an ellipsoid height from our own GNSS receiver")
        height_m -= status.geoid_height_m
    return max(0.0, height_m)
