"""The tests' own end of a MAVLink link. It shares no code with the link that is under test."""

import functools
import math
import socket
import struct
from collections import Counter

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.site import GROUND_AMSL_M, to_e7

ACCEPTED = mavlink.MAV_RESULT_ACCEPTED
# The second and third parameters of MAV_CMD_DO_SET_MODE.
_MODES = {
    Firmware.PX4: {
        "ALTITUDE": (2, 0),
        "POSITION": (3, 0),
        "TAKEOFF": (4, 2),
        "HOLD": (4, 3),
        "MISSION": (4, 4),
        "RTL": (4, 5),
        "LAND": (4, 6),
        "OFFBOARD": (6, 0),
    },
    Firmware.ARDUPILOT: {
        "STABILIZE": (0, 0),
        "GUIDED": (4, 0),
        "LOITER": (5, 0),
        "RTL": (6, 0),
        "LAND": (9, 0),
        "BRAKE": (17, 0),
        "FOLLOW": (23, 0),
    },
}
OUR_MODE = {Firmware.PX4: "OFFBOARD", Firmware.ARDUPILOT: "GUIDED"}
HOVER_MODE = {Firmware.PX4: "HOLD", Firmware.ARDUPILOT: "BRAKE"}
PILOT_MODE = {Firmware.PX4: "POSITION", Firmware.ARDUPILOT: "LOITER"}
_FENCE = mavlink.MAV_MISSION_TYPE_FENCE


class Port:
    """A non-blocking socket on loopback, whose far end may not be there."""

    def __init__(self, port, kind=socket.SOCK_DGRAM, *, own_port=0):
        self.socket = socket.socket(socket.AF_INET, kind)
        # Every PX4 sends to 14550. Sockets that are connected can share it.
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, own_port == 14550)
        try:
            self.socket.bind(("127.0.0.1", own_port))
            self.socket.connect(("127.0.0.1", port))
        except OSError:
            self.socket.close()
            raise
        if kind == socket.SOCK_STREAM:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.setblocking(False)

    def read(self):
        """All that has arrived, a piece for each datagram."""
        pieces = []
        try:
            while piece := self.socket.recv(65536):
                pieces.append(piece)
        except (BlockingIOError, ConnectionRefusedError):
            pass
        return pieces

    def write(self, data):
        try:
            self.socket.send(data)
        except ConnectionRefusedError:
            return

    def close(self):
        self.socket.close()


class Peer:
    """A companion computer or a ground station, talking to the autopilot of a rig."""

    def __init__(self, rig, port, *, ground_station=False):
        self.rig, self.port = rig, port
        self.latest = {}
        """The autopilot's newest message of each type."""
        self._is_answer, self._answer = lambda message: False, None
        self.counts = Counter()
        self.texts = []
        """Every STATUSTEXT, as (component, text)."""
        self.stick = None
        """How far a pilot's pitch stick is forward, from -1 to 1; None without a pilot."""
        self._type = mavlink.MAV_TYPE_GCS if ground_station else mavlink.MAV_TYPE_ONBOARD_CONTROLLER
        ids = (255, 190) if ground_station else (rig.system_id, 191)
        self.mav = mavlink.MAVLink(port, *ids)
        self.mav.robust_parsing = True
        self.target = rig.system_id, 1
        self._beat_s = -math.inf
        rig.before_tick += [self._beat, self._send_sticks]
        rig.after_tick.append(self.listen)

    def _beat(self):
        if self.rig.time_s - self._beat_s >= 1.0:
            self._beat_s = self.rig.time_s
            self.beat(self._type)

    def _send_sticks(self):
        if self.stick is not None:
            self.mav.manual_control_send(self.target[0], round(self.stick * 1000), 0, 500, 0, 0)

    def beat(self, kind):
        self.mav.heartbeat_send(kind, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 4)

    def listen(self):
        for message in self.mav.parse_buffer(b"".join(self.port.read())) or ():
            kind = message.get_type()
            if kind == "STATUSTEXT":
                self.texts.append((message.get_srcComponent(), message.text))
            if (message.get_srcSystem(), message.get_srcComponent()) == self.target:
                self.latest[kind] = message
                self.counts[kind] += 1
                if self._is_answer(message):  # The next of its type may come in the same tick.
                    self._answer = message

    def ask(self, send, reply, fits=lambda message: True, within_s=5.0):
        """Call `send`, and return the next message of type `reply` that fits."""
        self._is_answer = lambda message: message.get_type() == reply and fits(message)
        self._answer = None
        send()
        self.rig.until(lambda: self._answer is not None, within_s, f"a {reply}")
        return self._answer

    def next(self, kind, within_s=5.0):
        return self.ask(lambda: None, kind, within_s=within_s)

    def send_command(self, number, *parameters):
        self.mav.command_long_send(*self.target, number, 0, *(*parameters, *[0] * 7)[:7])

    def command(self, number, *parameters):
        """Send a command and return its MAV_RESULT."""
        return self.ask(
            lambda: self.send_command(number, *parameters),
            "COMMAND_ACK",
            lambda ack: ack.command == number,
        ).result

    def set_rate(self, kind, rate_hz):
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")
        interval_us = 1e6 / rate_hz if rate_hz else -1
        return self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, interval_us)

    def request(self, kind):
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")
        return self.ask(lambda: self.send_command(mavlink.MAV_CMD_REQUEST_MESSAGE, number), kind)

    @property
    def mode(self):
        """The mode's name in the newest heartbeat, or its number if it has none here."""
        number = self.latest["HEARTBEAT"].custom_mode
        px4 = self.rig.firmware is Firmware.PX4
        pair = (number >> 16 & 0xFF, number >> 24) if px4 else (number, 0)
        return {value: name for name, value in _MODES[self.rig.firmware].items()}.get(pair, number)

    @property
    def armed(self):
        return bool(self.latest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def failsafe(self):
        return self.latest["HEARTBEAT"].system_status == mavlink.MAV_STATE_CRITICAL

    def request_mode(self, name):
        return self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, *_MODES[self.rig.firmware][name])

    def enter_mode(self, name):
        assert self.request_mode(name) == ACCEPTED, f"{name} was refused"
        self.rig.until(lambda: self.mode == name, 3.0, name)

    def arm(self):
        return self.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def wait_until_ready(self):
        self.set_rate("SYS_STATUS", 2)
        ardupilot = self.rig.firmware is Firmware.ARDUPILOT
        estimator = "EKF_STATUS_REPORT" if ardupilot else "HOME_POSITION"
        self.set_rate(estimator, 2)

        def ready():
            if not {"SYS_STATUS", estimator} <= set(self.latest):
                return False
            health = self.latest["SYS_STATUS"].onboard_control_sensors_health
            settled = not ardupilot or self.latest[estimator].flags & 0x90 == 0x10
            return settled and health & mavlink.MAV_SYS_STATUS_PREARM_CHECK

        self.rig.until(ready, 120.0, "readiness")

    def take_off(self, height_m):
        """Take off by the autopilot's own command, and hover in a mode that is not ours."""
        self.wait_until_ready()
        if self.rig.firmware is Firmware.PX4:
            assert self.arm() == ACCEPTED
            self.command(mavlink.MAV_CMD_NAV_TAKEOFF, *[math.nan] * 6, GROUND_AMSL_M + height_m)
        else:
            self.enter_mode("GUIDED")
            assert self.arm() == ACCEPTED
            assert self.command(mavlink.MAV_CMD_NAV_TAKEOFF, *[0] * 6, height_m) == ACCEPTED
        self.rig.until(lambda: self.rig.height_m > height_m - 1.5, 60.0, "the take-off")
        self.rig.run(2.0)
        self.enter_mode(HOVER_MODE[self.rig.firmware])

    @functools.cached_property
    def version(self):
        """The firmware's major, minor and patch number."""
        return tuple(self.request("AUTOPILOT_VERSION").flight_sw_version.to_bytes(4, "big")[:3])

    def read_parameter(self, name):
        """The PARAM_VALUE message."""
        return self.ask(
            lambda: self.mav.param_request_read_send(*self.target, name.encode(), -1),
            "PARAM_VALUE",
            lambda reply: reply.param_id == name,
            within_s=30.0,  # ArduCopter answers from a thread that runs on the real clock.
        )

    def parameter(self, name):
        reply = self.read_parameter(name)
        if self.rig.firmware is Firmware.PX4 and reply.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            return struct.unpack("<i", struct.pack("<f", reply.param_value))[0]
        return reply.param_value

    def set_parameter(self, name, value, *, bit_cast=True):
        kind = self.read_parameter(name).param_type
        if bit_cast and self.rig.firmware is Firmware.PX4 and kind == mavlink.MAV_PARAM_TYPE_INT32:
            value = struct.unpack("<f", struct.pack("<i", value))[0]
        self.ask(
            lambda: self.mav.param_set_send(*self.target, name.encode(), value, kind),
            "PARAM_VALUE",
            lambda reply: reply.param_id == name,
        )

    def upload_keep_out(self, vertices_m):
        """Replace the stored fence with one exclusion polygon, or with nothing."""
        count = len(vertices_m)
        self.latest.pop("MISSION_ACK", None)
        self.mav.mission_count_send(*self.target, count, _FENCE)

        def serve():
            for kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT"):
                if request := self.latest.pop(kind, None):
                    vertex = to_e7(self.rig.frame.to_geo(vertices_m[request.seq]))
                    command = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
                    item = (request.seq, 0, command, 0, 0, count, 0, 0, 0, *vertex, 0, _FENCE)
                    self.mav.mission_item_int_send(*self.target, *item)
            return "MISSION_ACK" in self.latest

        self.rig.until(serve, 20.0, "the end of the fence's upload")
        assert self.latest["MISSION_ACK"].type == mavlink.MAV_MISSION_ACCEPTED

    def download_fence(self):
        count = self.ask(
            lambda: self.mav.mission_request_list_send(*self.target, _FENCE), "MISSION_COUNT"
        ).count
        items = [
            self.ask(
                lambda seq=seq: self.mav.mission_request_int_send(*self.target, seq, _FENCE),
                "MISSION_ITEM_INT",
            )
            for seq in range(count)
        ]
        self.mav.mission_ack_send(*self.target, mavlink.MAV_MISSION_ACCEPTED, _FENCE)
        return items

    def send_setpoint(
        self, position_m, height_m, velocity=None, acceleration=None, *, frame=5, altitude_m=None
    ):
        """`altitude_m` goes on the wire as it is, in place of the AMSL of `height_m`."""
        mask = (
            0x0C00 | (0x0038 if velocity is None else 0) | (0x01C0 if acceleration is None else 0)
        )
        velocity, acceleration = complex(velocity or 0), complex(acceleration or 0)
        self.mav.set_position_target_global_int_send(
            *(0, *self.target, frame, mask),
            *to_e7(self.rig.frame.to_geo(position_m)),
            GROUND_AMSL_M + height_m if altitude_m is None else altitude_m,
            *(velocity.imag, velocity.real, 0, acceleration.imag, acceleration.real, 0, 0, 0),
        )
