"""A mesh whose optimum the paper states, and ways to look at the supplementary node."""

import math
import sys
import threading
import time
from contextlib import ExitStack, closing

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from pyproj import Geod
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from support.rigs import HOME
from support.ros import repeat
from support.sim.vehicles import safe_vehicle

from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import GeoPoint
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.demo.isolation import free_udp_port
from esd_planner.sim.builtin.server import VehicleServer
from esd_planner.sources.topic_names import our_state_topics

NODE_COMMAND = (sys.executable, "-m", "esd_planner", "node")
SETPOINT = "SET_POSITION_TARGET_GLOBAL_INT"

# The isosceles triangle of the paper's Table 1 whose half apex angle is 0.1 π.
_HALF_BASE_M = 100.0 * math.tan(0.1 * math.pi)
CORNERS_M = (100j, -_HALF_BASE_M, _HALF_BASE_M)
OPTIMUM_M = 37.548890j
SERVICE_DISTANCE_M = 32.832492

_WGS84 = Geod(ellps="WGS84")
_STEP_S = 0.02


def on_earth(place_m, origin=HOME):
    """The place so many metres east and north, without the package's own frames."""
    azimuth_deg = math.degrees(math.atan2(place_m.real, place_m.imag))
    east_deg, north_deg, _ = _WGS84.fwd(
        origin.longitude_deg, origin.latitude_deg, azimuth_deg, abs(place_m)
    )
    return GeoPoint(north_deg, east_deg)


def still_mesh(places_m=CORNERS_M, origin=HOME):
    return Tracks.from_samples(
        {str(number): [(0.0, on_earth(at, origin))] for number, at in enumerate(places_m, 1)}
    )


def polygon(corners):
    """A GeoJSON polygon."""
    ring = [[at.longitude_deg, at.latitude_deg] for at in corners]
    return {"type": "Polygon", "coordinates": [ring + ring[:1]]}


def setpoints(messages):
    return [message for message in messages if message.get_type() == SETPOINT]


def place_of(message):
    """Of a MAVLink setpoint or a NavSatFix."""
    if isinstance(message, NavSatFix):
        return GeoPoint(message.latitude, message.longitude)
    return GeoPoint(message.lat_int / 1e7, message.lon_int / 1e7)


def set_parameter(probe, name, value, node="/supplementary"):
    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return probe.call(SetParameters, f"{node}/set_parameters", request).results[0]


class Rows:
    """The newest `/diagnostics` row of each name."""

    def __init__(self, probe):
        self._rows = {}
        probe.create_subscription(DiagnosticArray, "/diagnostics", self._take, 10)

    def _take(self, message):
        self._rows = self._rows | {row.name.partition(": ")[2]: row for row in message.status}

    def __getitem__(self, name):
        return self._rows[name]

    def __str__(self):
        return "\n".join(f"{name}: {row.message}" for name, row in self._rows.items())

    def says(self, name, text=""):
        return name in self._rows and text in self._rows[name].message

    def value(self, name, key):
        pairs = self._rows[name].values if name in self._rows else ()
        return next((pair.value for pair in pairs if pair.key == key), None)


class RealTimeWorld(ExitStack):
    """A simulated vehicle on the ground and the still mesh, both on the real clock."""

    def __init__(self, probe, firmware):
        super().__init__()
        port = free_udp_port()
        self.topics = [f"/uav{number}/mavros/global_position/global" for number in (1, 2, 3)]
        self.url = f"udpin:127.0.0.1:{port}"
        self.vehicle = safe_vehicle(firmware, HOME)
        self.heard = []
        receive = self.vehicle.receive
        self.vehicle.receive = lambda message: (self.heard.append(message), receive(message))
        server = VehicleServer(self.vehicle, f"udpout:127.0.0.1:{port}")
        self.enter_context(closing(server))
        self._ended = threading.Event()
        thread = threading.Thread(target=self._run, args=(server,))
        thread.start()
        self.callback(thread.join)
        self.callback(self._ended.set)
        for topic, corner_m in zip(self.topics, CORNERS_M, strict=True):
            place = on_earth(corner_m)
            repeat(probe, our_state_topics(topic)[0], String(data="flying"))
            repeat(probe, topic, nav_sat_fix(place, Time(), 526.05))

    def _run(self, server):
        last_s = time.monotonic()
        while not self._ended.wait(_STEP_S):
            step_s = time.monotonic() - last_s
            last_s += step_s
            server.step(step_s)
