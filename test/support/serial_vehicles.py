"""Simulated vehicles that share a serial port."""

import os
import pty
import threading
import time
import tty
from contextlib import contextmanager, suppress

from pymavlink.dialects.v20 import ardupilotmega as mavlink


class SerialServer:
    """Vehicles behind the pseudo-terminal that `device` names."""

    def __init__(self, *vehicles):
        self._ours, self._theirs = pty.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.device = os.ttyname(self._theirs)
        self._codecs = {each: mavlink.MAVLink(self, each.system_id, 1) for each in vehicles}
        self._parser = mavlink.MAVLink(None)
        self._parser.robust_parsing = True

    def write(self, frame):
        with suppress(BlockingIOError):  # Nobody has the port open.
            os.write(self._ours, frame)

    def step(self, dt_s):
        messages = []
        with suppress(BlockingIOError):
            messages = self._parser.parse_buffer(os.read(self._ours, 4096)) or []
        for vehicle, codec in self._codecs.items():
            for message in messages:
                vehicle.receive(message)
            for message in vehicle.step(dt_s):
                codec.send(message)

    def close(self):
        os.close(self._ours)
        os.close(self._theirs)


@contextmanager
def on_a_serial_port(*vehicles):
    """Run the vehicles in real time, and give the name of their device."""
    server, stop = SerialServer(*vehicles), threading.Event()

    def serve():
        now_s = time.monotonic()
        while not stop.wait(0.02):
            before_s, now_s = now_s, time.monotonic()
            server.step(now_s - before_s)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield server.device
    finally:
        stop.set()
        thread.join()
        server.close()
