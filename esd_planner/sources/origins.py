"""The origins of local poses, and the way from their ENU metres to WGS84."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from pyproj import Transformer

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Refusal
from esd_planner.model.parameters import ParameterError

_NEAR_ZERO_M = 3.0
"""About how far the estimate of a parked aircraft wanders from its own origin."""
_COUNTS_FROM_ITS_OWN = re.compile(r"(local_position/\w+|global_position/local|/pose/filtered)$")
"""The local poses of MAVROS, and of ArduPilot's DDS client."""

_EXAMPLE = '"47.3977, 8.5456" or, with its altitude, "47.3977, 8.5456, 535"'


def parse_origin(parameter_name: str, text: str) -> tuple[GeoPoint, float]:
    """Read "latitude, longitude" or "latitude, longitude, altitude"."""
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not math.isfinite(numbers[-1]):
        raise ParameterError(f"{parameter_name} holds {text!r}; write an origin as {_EXAMPLE}")
    point = GeoPoint(*numbers[:2])
    if defect := point.defect():
        raise ParameterError(f"{parameter_name} holds {text!r}, which is {defect}")
    return point, numbers[2] if len(numbers) == 3 else 0.0


def _to_wgs84(option: str, text: str) -> Transformer:
    """From an east-north-up frame of REP 103: the plane that touches the ellipsoid at one place."""
    point, altitude_m = parse_origin(option, text)
    return Transformer.from_pipeline(
        "+proj=pipeline +ellps=WGS84 +step +inv +proj=topocentric "
        f"+lat_0={point.latitude_deg!r} +lon_0={point.longitude_deg!r} +h_0={altitude_m!r} "
        "+step +inv +proj=cart"
    )


class Origins:
    """Each topic's origin, and the reason if its local poses cannot be trusted."""

    def __init__(
        self, texts: Sequence[str], topics: Sequence[str], option: str = "mesh_origins"
    ) -> None:
        """One text in `option` serves every topic. Of one each, a global pose's may be ""."""
        self._option = option
        if len(texts) not in (0, 1, len(topics)):
            raise ParameterError(
                f"{option} holds {len(texts)} origins for {len(topics)} mesh topics; "
                f"give one for all or one for each, written as {_EXAMPLE}"
            )
        origins = [_to_wgs84(option, text) if text else None for text in texts]
        self._shared = origins[0] if len(origins) == 1 else None
        self._own = dict(zip(topics, origins, strict=False))
        self._near_zero: set[str] = set()
        self._separate = [topic for topic in topics if _COUNTS_FROM_ITS_OWN.search(topic)]

    def locate(
        self, topic: str, east_m: float, north_m: float, up_m: float
    ) -> tuple[GeoPoint, float]:
        """Where a local pose is, and its altitude in the datum of the origin's; or a Refusal."""
        origin = self._shared or self._own.get(topic)
        if origin is None:
            raise Refusal(MeshNotice.NO_ORIGIN(topic=topic, option=self._option, example=_EXAMPLE))
        if self._shared:
            self._refuse_separate_origins(topic, math.hypot(east_m, north_m))
        longitude_deg, latitude_deg, altitude_m = origin.transform(east_m, north_m, up_m)
        return GeoPoint(latitude_deg, longitude_deg), altitude_m

    def _refuse_separate_origins(self, topic: str, distance_m: float) -> None:
        if topic in self._separate and len(self._separate) > 1:
            raise Refusal(MeshNotice.OWN_ORIGIN(topic=topic, option=self._option))
        # The refusal stands for good: once the three fly apart they make a triangle that looks
        # right and is wrong.
        if len(self._near_zero) < 3:
            if distance_m < _NEAR_ZERO_M:
                self._near_zero.add(topic)
            else:
                self._near_zero.discard(topic)
        if len(self._near_zero) == 3:
            topics = ", ".join(sorted(self._near_zero))
            raise Refusal(MeshNotice.ALL_NEAR_ZERO(topics=topics, option=self._option))
