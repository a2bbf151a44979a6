"""The built-in simulator with all that a test may do to it, and a way to start a real SITL."""

import dataclasses
import math
import os
import subprocess
import time

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.model.frames import Motion
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.airframe import GRAVITY_M_S2, AirDrag
from esd_planner.sim.builtin.fence_store import FenceStore
from esd_planner.sim.builtin.sensors import SimulatedRangefinder
from esd_planner.sim.builtin.server import VehicleServer
from esd_planner.sim.builtin.site import GROUND_AMSL_M, to_e7
from esd_planner.sim.builtin.telemetry import TelemetryStreams
from esd_planner.sim.builtin.vehicle import COMPONENT_ID, SimulatedVehicle

SITL_AIRSPEEDS_M_S = {Firmware.PX4: 9.8, Firmware.ARDUPILOT: 10.2}
"""The most that each firmware's own simulated quadrotor makes through the air."""
_SITL_DRAG = {
    Firmware.PX4: AirDrag(1.0),  # SIH_KDV, on 1 kg
    Firmware.ARDUPILOT: AirDrag(0.38, 0.017),  # 10.2 m/s at 30° of tilt, and 15 m/s at 45°
}
_REBOOT_S = 2.0
_SIGNING_EPOCH_S = 1_420_070_400  # 2015, from which signatures count in steps of 10 µs


class UploadedFence(FenceStore):
    """Each addition uploads the whole fence anew, as a ground station does."""

    def __init__(self, site):
        super().__init__(site)
        self._added = []

    def add_polygon(self, vertices, *, keep_in):
        side = "INCLUSION" if keep_in else "EXCLUSION"
        self._add(f"POLYGON_VERTEX_{side}", len(vertices), vertices)

    def add_circle(self, centre, radius_m, *, keep_in):
        self._add("CIRCLE_INCLUSION" if keep_in else "CIRCLE_EXCLUSION", radius_m, [centre])

    def _add(self, kind, size, places):
        command = getattr(mavlink, f"MAV_CMD_NAV_FENCE_{kind}")
        fence = mavlink.MAV_MISSION_TYPE_FENCE
        for place in places:
            head = 0, 0, len(self._added), mavlink.MAV_FRAME_GLOBAL, command, 0, 0
            fields = *head, size, 0, 0, 0, *to_e7(place), 0, fence
            self._added.append(mavlink.MAVLink_mission_item_int_message(*fields))
        self.answer(mavlink.MAVLink_mission_count_message(0, 0, len(self._added), fence))
        for item in self._added:
            (reply,) = self.answer(item)
        assert reply.type == mavlink.MAV_MISSION_ACCEPTED


class RiggedRangefinder(SimulatedRangefinder):
    """It sees the tops of trees, and its reading can stick."""

    def __init__(self, plain, trees):
        ground = plain.surface
        super().__init__(plain.range_m, (lambda at: ground(at) + trees(at)) if trees else ground)
        self.stuck_m = None

    def distance_m(self, airframe):
        return super().distance_m(airframe) if self.stuck_m is None else self.stuck_m


def _spoilt(survey, holes, error_m):
    return lambda place_m: math.nan if holes and holes(place_m) else survey(place_m) + error_m


class RiggedVehicle(SimulatedVehicle):
    """A vehicle whose truth a test can read, and whose parts it can spoil."""

    def __init__(
        self,
        firmware,
        home,
        *,
        home_amsl_m=GROUND_AMSL_M,
        boot_amsl_m=None,
        top_airspeed_m_s=None,
        thrust_share=1.0,
        more_batteries=(),
        trees=None,
        terrain_holes=None,
        terrain_error_m=0.0,
        **options,
    ):
        """`boot_amsl_m` is where it was switched on, if it was then carried up or down to home.

        With a `top_airspeed_m_s` it has drag, shaped as in the firmware's SITL, and the thrust
        for `thrust_share` of the lean that the autopilot allows.

        `trees(place_m)` is the height of what the rangefinder sees above the ground. The terrain
        database lacks the posts where `terrain_holes(place_m)`, and is `terrain_error_m` too high.
        """
        super().__init__(firmware, home, **{"ground_amsl_m": home_amsl_m, **options})
        stack, self.time_s = self.stack, 0.0
        self.version, self.airframe = stack.version, stack.airframe
        self.parameters, self.gimbal = stack.parameters, stack.gimbal
        self.fence, self.battery = UploadedFence(stack.site), stack.batteries[0]
        self.sensors, site = stack.sensors, stack.site
        if boot_amsl_m is not None:
            site = dataclasses.replace(site, origin_amsl_m=boot_amsl_m)
        if rangefinder := self.sensors.rangefinder:
            self.sensors.rangefinder = RiggedRangefinder(rangefinder, trees)
        if database := self.sensors.terrain:
            database.survey = _spoilt(database.survey, terrain_holes, terrain_error_m)
        self._boot(site=site, fence=self.fence, batteries=[self.battery, *more_batteries])
        if top_airspeed_m_s:
            self._add_drag(top_airspeed_m_s, thrust_share)

    estimator = property(lambda self: self.stack.estimator)
    armed = property(lambda self: self.stack.armed)
    mode_name = property(lambda self: self.stack.mode)
    height_m = property(lambda self: self.airframe.height_m)
    clearance_m = property(lambda self: self.airframe.clearance_m)
    impact_m_s = property(lambda self: self.airframe.impact_m_s)
    heading_rad = property(lambda self: self.airframe.heading_rad)

    @property
    def local_motion(self):
        """The true motion, in metres from where it was first put down."""
        airframe = self.airframe
        return Motion(airframe.position_m, airframe.velocity_m_s, airframe.acceleration_m_s2)

    @property
    def has_destination(self):
        """Whether ArduCopter flies to a fixed place in GUIDED, as after a "fly here"."""
        return self.stack.destination is not None

    def launch(self, height_m):
        """Be armed and hovering in a pilot's mode, at once."""
        self.stack.launch(height_m)

    def trigger_failsafe(self, mode_name):
        """Begin a failsafe of the autopilot's own, such as a low battery's."""
        assert mode_name.upper() in self.stack.MODES
        self.stack.trigger_failsafe(mode_name.upper())

    def shift_estimate(self, by_m=0j, up_m=0.0):
        """Put the estimate further from the truth: at once a reset, and in small steps a drift."""
        self.estimator.error_m += by_m
        self.estimator.height_error_m += up_m

    def stick_rangefinder(self, distance_m):
        """Have it read that, whatever is below, as with a load slung under it. None frees it."""
        self.sensors.rangefinder.stuck_m = distance_m

    def set_wind(self, wind_m_s):
        """Let the air move, east and north. Only an airframe with drag feels it."""
        self.airframe.wind_m_s = wind_m_s

    def set_position_valid(self, valid):
        """Have the estimator disown its position, or vouch for it again. No failsafe follows."""
        self.estimator.valid = valid

    def move_home(self, by_m=0j, up_m=0.0):
        """As a user does from a ground station; with `up_m` alone, as PX4 does from 1.17."""
        self.stack.home_m += by_m
        self.stack.home_amsl_m += up_m

    def turn_gimbal_knob(self, pitch_rad):
        """Tilt it from the transmitter. Only PX4 then names itself as having the control."""
        self.gimbal.pitch_rad, self.gimbal.yaw_rad, self.gimbal.yaw_locked = pitch_rad, 0.0, False
        if self.firmware is Firmware.PX4:
            self.gimbal.owner = self.system_id, COMPONENT_ID

    def reboot(self):
        """Restart the autopilot. It is silent for a time, and an aircraft in flight falls."""
        self._boot()
        self.stack.uptime_s = -_REBOOT_S
        if self.gimbal:
            self.gimbal.owner = 0, 0

    def receive(self, message):
        if self.stack.uptime_s >= 0:
            super().receive(message)

    def step(self, dt_s):
        self.time_s += dt_s
        return super().step(dt_s)

    def messages_due(self):
        return super().messages_due() if self.stack.uptime_s >= 0 else []

    def _boot(self, **new_parts):
        self.stack = dataclasses.replace(self.stack, **new_parts)
        self.telemetry = TelemetryStreams(self.stack)

    def _add_drag(self, top_airspeed_m_s, thrust_share):
        """The SITL's shape of curve, scaled to take all of the thrust at that airspeed."""
        thrust_m_s2 = thrust_share * GRAVITY_M_S2 * math.tan(math.radians(self._tilt_limit_deg()))
        shape = _SITL_DRAG[self.firmware]
        scale = thrust_m_s2 / abs(shape.at(top_airspeed_m_s))
        self.airframe.drag = AirDrag(shape.rotors_per_s * scale, shape.body_per_m * scale)
        self.airframe.max_acceleration_m_s2 = thrust_m_s2

    def _tilt_limit_deg(self):
        if self.firmware is Firmware.PX4:
            return self.parameters["MPC_TILTMAX_AIR"]
        if self.version >= (4, 7):
            return self.parameters["ATC_ANGLE_MAX"]
        return self.parameters["ANGLE_MAX"] / 100


def safe_vehicle(firmware, home, *, parameters=(), version=None, **options):
    """It has the parameters that `esd-planner check` asks of its release, but for `parameters`."""
    parameters = {**safe_parameters(firmware, version and version[:2]), **dict(parameters)}
    return RiggedVehicle(firmware, home, parameters=parameters, version=version, **options)


class SigningServer(VehicleServer):
    """With a key, everything sent is signed and everything not signed with it is ignored."""

    def __init__(self, vehicle, url, key=None):
        super().__init__(vehicle, url)
        self.codec.signing.secret_key, self.codec.signing.sign_outgoing = key, key is not None

    def step(self, dt_s):
        signing = self.codec.signing
        signing.timestamp = max(signing.timestamp, int((time.time() - _SIGNING_EPOCH_S) * 1e5))
        super().step(dt_s)


def start_sitl(sitl, folder, output):
    """Run it in an empty `folder`, where it keeps its parameters and logs."""
    command, variables = sitl.prepare(folder)
    streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
    return subprocess.Popen(command, cwd=folder, env={**os.environ, **variables}, **streams)
