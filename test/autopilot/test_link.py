"""The Link on real sockets and on a pseudo-terminal, with a clock that the test moves."""

import os
import socket
import termios
import threading
import time
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import (
    HEIGHT_M,
    STEP_S,
    TARGET,
    Pilot,
    at,
    eventually,
    heartbeat,
    our_mode,
    safe_vehicle,
)
from support.serial_vehicles import SerialServer
from support.sim.vehicles import SigningServer

from esd_planner.autopilot.link import Link, LinkClock
from esd_planner.autopilot.transport.ports import port_opener
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.vehicle import Firmware, Mode, Orders
from esd_planner.ros.demo.isolation import free_udp_port

KEY = bytes(range(100, 132))


class SerialAdapter(SerialServer):
    """Its name is a link, as udev makes them."""

    def __init__(self, vehicle, path):
        super().__init__(vehicle)
        self._path = path
        path.symlink_to(self.device)

    def step(self, dt_s):
        super().step(dt_s)
        time.sleep(0.002)  # a terminal hands its bytes on in the background

    def close(self):
        if self._path.is_symlink():
            self._path.unlink()
            super().close()


class Wired(Pilot, ExitStack):
    def __init__(self, firmware=Firmware.PX4):
        super().__init__()
        self.vehicle, self.now_s, self.targets = safe_vehicle(firmware), 0.0, []
        self.clock_lock = threading.Lock()
        """Holding it stops the link's thread, which reads the clock before the port."""
        self._thread_has_run = threading.Event()
        receive = self.vehicle.receive

        def note(message):
            if message.get_type() == TARGET:
                self.targets.append(message)
            receive(message)

        self.vehicle.receive = note

    def serve(self, url, key=None):
        self.server = self.enter_context(closing(SigningServer(self.vehicle, url, key)))
        return self.server.port

    def plug_in(self, path):
        self.server = self.enter_context(closing(SerialAdapter(self.vehicle, path)))

    def open(self, url, **settings):
        link = Link(LinkSettings(mavlink_url=url, **settings), self._clock)
        self.link = self.enter_context(closing(link))
        return self

    def _clock(self):
        with self.clock_lock:
            if threading.current_thread() is not threading.main_thread():
                self._thread_has_run.set()
            return self.now_s

    def let_the_thread_run(self):
        self._thread_has_run.clear()
        assert self._thread_has_run.wait(30.0)
        self.link.status()  # This waits until the thread has finished its turn.

    def on_udp(self, key=None, **settings):
        return self.open(f"udpout:127.0.0.1:{self.serve('udpin:127.0.0.1:0', key)}", **settings)

    @property
    def status(self):
        return self.link.status()

    def step(self, orders=None):
        if orders is not None:
            self.link.order(orders)
        self.server.step(STEP_S)
        self.now_s += STEP_S

    def wait(self, condition, what):
        """Let both clocks run: the link's thread needs real time."""
        eventually(lambda: self.step() or condition(), what)

    def close_link(self):
        """The vehicle answers meanwhile, with its time all but still."""
        closer = threading.Thread(target=self.link.close)
        closer.start()
        eventually(lambda: self.server.step(1e-6) or not closer.is_alive(), "close")


def port_error(status):
    """The system's own words for why the port is closed, if it is."""
    cause = status.waiting_for.values.get("cause")
    return str(cause.values["error"]) if cause and cause.kind is LinkNotice.PORT_ERROR else None


@pytest.mark.parametrize("scheme", ["udp", "udpin", "udpout", "tcp", "serial"])
def test_each_kind_of_port_carries_a_flight(firmware, scheme, tmp_path):
    with Wired(firmware) as rig:
        if scheme == "serial":
            rig.plug_in(tmp_path / "autopilot")
            rig.open(f"{tmp_path / 'autopilot'},921600")
        elif scheme == "tcp":
            rig.open(f"tcp:127.0.0.1:{rig.serve('tcpin:127.0.0.1:0')}")
        elif scheme == "udpout":
            rig.on_udp()
        else:
            address = f"127.0.0.1:{free_udp_port()}"
            rig.open(f"{scheme}:{address}").serve(f"udpout:{address}")
        rig.connect().take_off(5.0)
        assert rig.vehicle.height_m == pytest.approx(5.0, abs=0.2)
        assert rig.link.identity().version in ("1.15.2", "4.6.2")


def test_tcpin_accepts_one_client_after_another():
    port = free_udp_port()

    def connect():
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)) as client:
            client.settimeout(30.0)
            return client.recv(1)

    with closing(Link(LinkSettings(mavlink_url=f"tcpin:127.0.0.1:{port}"))):
        assert [eventually(connect, "a heartbeat") for _ in range(2)] == [b"\xfd"] * 2


def test_a_serial_device_that_vanishes_is_reopened_and_a_heartbeat_awaited(firmware, tmp_path):
    path = tmp_path / "autopilot"
    with Wired(firmware) as rig:
        rig.open(f"{path},57600")
        assert port_error(rig.status) == "no such file or directory"
        for _ in range(2):
            rig.plug_in(path)
            rig.wait(lambda: not rig.status.waiting_for, "the autopilot")
            rig.server.close()
            rig.now_s += 1.0
            eventually(lambda: port_error(rig.status) == "no such file or directory", "the cause")
            assert not rig.status.link_up
            assert rig.status.waiting_for.values["url"] == f"{path},57600"


def test_a_tcp_peer_may_start_late_and_restart(firmware):
    address = f"127.0.0.1:{free_udp_port()}"
    with Wired(firmware) as rig:
        assert port_error(rig.open(f"tcp:{address}").status) == "connection refused"
        for _ in range(2):
            rig.serve(f"tcpin:{address}")
            rig.wait(lambda: not rig.status.waiting_for, "the autopilot")
            rig.server.close()
            rig.now_s += 1.0
            assert not rig.status.link_up


def test_of_200_queued_messages_the_newest_counts():
    port = free_udp_port()
    with Wired() as rig, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as autopilot:
        rig.open(f"udpin:127.0.0.1:{port}", target_system=1)
        codec = mavlink.MAVLink(None, 1, 1)
        queue = [heartbeat(1, custom_mode=6 << 16)] * 199
        queue.append(heartbeat(1, custom_mode=4 << 16 | 5 << 24))
        with rig.clock_lock:  # or the link's thread would keep the queue short
            for message in queue:
                autopilot.sendto(message.pack(codec), ("127.0.0.1", port))
        assert rig.status.mode is Mode.RETURN


def test_a_ground_station_on_our_udp_port_does_not_get_our_setpoints():
    port = free_udp_port()
    with Wired() as rig, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as station:
        rig.open(f"udpin:127.0.0.1:{port}").serve(f"udpout:127.0.0.1:{port}")
        rig.connect()
        beat = heartbeat(255, 190, mavlink.MAV_TYPE_GCS, 8).pack(mavlink.MAVLink(None, 255, 190))
        for _ in range(10):
            station.sendto(beat, ("127.0.0.1", port))
            rig.step(Orders(at()))
        assert len(rig.targets) == 10


def test_close_leaves_the_aircraft_holding(firmware):
    with Wired(firmware) as rig:
        rig.on_udp().connect().take_off().cruise()
        place = rig.vehicle.motion.position
        rig.close_link()
        rig.run(10.0, lambda: Orders(at(500.0, 5.0)))
        assert abs(rig.vehicle.motion.velocity_m_s) < 0.1
        assert rig.vehicle.motion.position.distance_m(place) < 10.0
        assert rig.vehicle.height_m == pytest.approx(HEIGHT_M, abs=0.1)
        if firmware is Firmware.PX4:
            # Hold was commanded, so the setpoints of a restarted node do not end it.
            rig.open(f"udpout:127.0.0.1:{rig.server.port}").connect()
            rig.run(3.0, lambda: Orders(at()))
            assert (rig.vehicle.mode_name, rig.status.failsafe) == ("HOLD", False)


def test_close_does_not_undo_a_takeover_that_no_heartbeat_has_told_yet(firmware, monkeypatch):
    with Wired(firmware) as rig:
        rig.on_udp().connect().take_off().cruise()
        rig.vehicle.select_mode("RTL")
        # However busy the machine is, the wait for a heartbeat does not run out.
        still_s = time.monotonic()
        still = SimpleNamespace(monotonic=lambda: still_s, sleep=time.sleep)
        monkeypatch.setattr("esd_planner.autopilot.link.time", still)
        rig.close_link()
        rig.run(1.0)
        assert rig.vehicle.mode_name == "RTL"


def test_the_thread_holds_the_aircraft_when_nobody_calls(firmware):
    with Wired(firmware) as rig:
        rig.on_udp().connect().take_off().cruise()
        rig.run(0.45)
        eventually(lambda: rig.server.step(1e-6) or rig.targets[-1].vy == 0, "a hold")
        assert (rig.status.stalls, rig.vehicle.mode_name) == (1, our_mode(firmware))


def test_a_paused_simulation_times_nothing_out(firmware):
    with Wired(firmware) as rig:
        orders = rig.on_udp().connect().take_off().cruise()
        time.sleep(1.0)
        rig.run(1.0, orders)
        assert (rig.status.link_up, rig.status.stalls, rig.status.mode) == (True, 0, Mode.OURS)


def test_an_aircraft_that_flies_on_while_the_clock_is_paused_is_held(firmware):
    with Wired(firmware) as rig:
        rig.on_udp().connect().take_off().cruise()
        assert rig.status.link_up
        time.sleep(0.3)
        for count in range(200):
            rig.server.step(STEP_S)
            assert rig.status.link_up
            if count % 4 == 0:
                rig.let_the_thread_run()
        assert (rig.status.stalls, rig.vehicle.mode_name) == (1, our_mode(firmware))
        assert abs(rig.vehicle.motion.velocity_m_s) < 0.1


@pytest.mark.parametrize(("pace", "poll_s"), [(0.0, 0.047), (0.5, 0.047), (10.0, 0.0047)])
def test_the_thread_looks_more_often_when_the_clock_runs_fast(pace, poll_s, monkeypatch):
    wall_s = 0.0
    monkeypatch.setattr("esd_planner.autopilot.link.time", type("time", (), {}))
    monkeypatch.setattr("esd_planner.autopilot.link.time.monotonic", lambda: wall_s, raising=False)
    clock = LinkClock(lambda: pace * wall_s)
    for _ in range(100):
        wall_s += (slept_s := clock.next_poll_s())
        assert clock.now_s() == pace * wall_s
    assert slept_s == pytest.approx(poll_s, rel=0.01)


def test_signing_flies_and_an_unsigned_autopilot_is_ignored(tmp_path):
    (tmp_path / "key").write_text(KEY.hex())
    with Wired(Firmware.ARDUPILOT) as rig:
        rig.on_udp(KEY, signing_key_file=str(tmp_path / "key")).connect().take_off(5.0)
    with Wired(Firmware.ARDUPILOT) as rig:
        rig.on_udp(signing_key_file=str(tmp_path / "key")).run(5.0, Orders)
        assert rig.status.firmware is None
        assert rig.status.waiting_for.has(LinkNotice.UNSIGNED)


def test_an_autopilot_whose_signing_clock_is_behind_is_answered_so_that_it_catches_up(tmp_path):
    (tmp_path / "key").write_text(KEY.hex())
    port = free_udp_port()
    codec = mavlink.MAVLink(None, 1, 1)
    codec.signing.secret_key, codec.signing.sign_outgoing = KEY, True
    with Wired() as rig, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as autopilot:
        rig.open(f"udpin:127.0.0.1:{port}", target_system=1, signing_key_file=f"{tmp_path}/key")
        autopilot.settimeout(30.0)
        rig.link.order(Orders())
        autopilot.sendto(heartbeat(1).pack(codec), ("127.0.0.1", port))
        assert rig.status.waiting_for.has(LinkNotice.OUTDATED)
        rig.now_s += 1.0
        codec.parse_buffer(autopilot.recv(300))
        autopilot.sendto(heartbeat(1).pack(codec), ("127.0.0.1", port))
        assert rig.status.firmware is Firmware.PX4


def test_a_wrong_baud_rate_is_suggested(tmp_path):
    with Wired() as rig:
        rig.plug_in(tmp_path / "autopilot")
        rig.open(str(tmp_path / "autopilot")).server.write(bytes(range(200)))
        eventually(lambda: rig.status.waiting_for.has(LinkNotice.NOISE), "the hint")


def test_a_taken_socket_is_refused():
    with Wired() as rig:
        rig.open(url := f"udpin:127.0.0.1:{free_udp_port()}")
        with pytest.raises(ValueError, match=LinkNotice.PORT_TAKEN.text):
            rig.open(url)


def test_a_serial_port_that_is_busy_at_the_start_is_waited_for(tmp_path):
    with Wired() as rig:
        rig.plug_in(tmp_path / "autopilot")
        first = rig.open(f"{tmp_path}/autopilot").link
        assert rig.open(f"{tmp_path}/autopilot").status.waiting_for.has(LinkNotice.PORT_TAKEN)
        first.close()
        rig.until(lambda status: status.link_up)


def test_a_path_to_a_program_is_neither_run_nor_written_to(tmp_path):
    program, text = tmp_path / "program", f"#!/bin/sh\ntouch {tmp_path}/ran\n"
    program.write_text(text)
    program.chmod(0o755)
    with Wired() as rig:
        assert port_error(rig.open(str(program)).status) == "it is not a serial device"
    assert (list(tmp_path.iterdir()), program.read_text()) == ([program], text)


def test_udp_listens_on_a_host_that_is_given_by_name():
    port = free_udp_port()
    opened = port_opener(f"udp:localhost:{port}")()
    with closing(opened), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as autopilot:
        autopilot.sendto(b"hello", ("127.0.0.1", port))
        assert opened.read() == b"hello"


@pytest.mark.parametrize(
    ("name", "baud", "speed"),
    [("ttyAMA0", ",921600", termios.B921600), ("a-0:1.2", "", termios.B115200)],
)
def test_a_serial_device_is_opened_at_its_baud_rate(name, baud, speed, tmp_path):
    with Wired() as rig:
        rig.plug_in(tmp_path / name)
        rig.open(f"{tmp_path / name}{baud}")
        device = os.open(tmp_path / name, os.O_RDONLY | os.O_NOCTTY)
        rig.callback(os.close, device)
        assert termios.tcgetattr(device)[4:6] == [speed, speed]


@pytest.mark.parametrize(
    "url",
    [
        "",
        "udp://:14540",
        "udpin:127.0.0.1",
        "tcp:127.0.0.1:70000",
        "flight.tlog",
        "/dev/ttyUSB0,fast",
        "/dev/ttyUSB0:57600",  # as MAVROS spells it
    ],
)
def test_a_bad_url_is_refused_with_the_forms_that_work(url):
    with pytest.raises(ValueError, match=r"mavlink_url is .* must be udpin:HOST:PORT"):
        LinkSettings(mavlink_url=url)
