"""The built-in simulator's socket, as pymavlink's own connections find it."""

from contextlib import closing

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.peer import Port
from support.rigs import HOME
from support.sim.vehicles import RiggedVehicle, SigningServer

from esd_planner.model.vehicle import Firmware

KEY = bytes(range(32))


def serve(url, key=None):
    vehicle = RiggedVehicle(Firmware.ARDUPILOT, HOME, system_id=7)
    return closing(SigningServer(vehicle, url, key))


def heartbeat(server, connection):
    for _ in range(100):
        server.step(1.0)
        if message := connection.recv_match(type="HEARTBEAT", blocking=True, timeout=0.1):
            return message
    pytest.fail("no heartbeat came")


def test_udpout_reaches_a_listener():
    with closing(mavutil.mavlink_connection("udpin:127.0.0.1:0")) as connection:
        port = connection.port.getsockname()[1]
        with serve(f"udpout:127.0.0.1:{port}") as server:
            assert heartbeat(server, connection).get_srcSystem() == 7


def test_tcp_serves_one_client_after_another():
    with serve("tcpin:127.0.0.1:0") as server:
        for _ in range(2):
            with closing(mavutil.mavlink_connection(f"tcp:127.0.0.1:{server.port}")) as connection:
                assert (
                    heartbeat(server, connection).autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
                )


@pytest.mark.parametrize(
    ("key", "mode"), [(KEY, "GUIDED"), (bytes(32), "STABILIZE"), (None, "STABILIZE")]
)
def test_with_a_key_only_what_is_signed_with_it_is_obeyed(key, mode):
    with serve("udpin:127.0.0.1:0", KEY) as server, closing(Port(server.port)) as port:
        sender = mavlink.MAVLink(port, 7, 191)
        sender.signing.secret_key, sender.signing.sign_outgoing = key, key is not None
        sender.signing.timestamp = 2**47
        port.write(b"\x00 noise ")
        sender.command_long_send(7, 1, mavlink.MAV_CMD_DO_SET_MODE, 0, 1, 4, *[0] * 5)
        server.step(0.05)
        assert server.vehicle.mode_name == mode


@pytest.mark.parametrize("url", ["tcp:127.0.0.1:5760", "udpin:127.0.0.1:70000", "/dev/null", ""])
def test_a_bad_url_gets_the_forms_that_work(url):
    with pytest.raises(ValueError, match="udpout:HOST:PORT"):
        serve(url)


def test_a_port_in_use_is_named():
    with serve("udpin:127.0.0.1:0") as first, pytest.raises(ValueError, match=str(first.port)):
        serve(f"udpin:127.0.0.1:{first.port}")
