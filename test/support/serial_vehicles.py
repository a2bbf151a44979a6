"""Simulated vehicles that share a serial port, in real time."""

import os
import pty
import threading
import time
import tty
from contextlib import contextmanager, suppress
from types import SimpleNamespace

from pymavlink.dialects.v20 import ardupilotmega as mavlink


@contextmanager
def on_a_serial_port(*vehicles):
    """Give the name of the device."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    stop = threading.Event()
    thread = threading.Thread(target=_serve, args=(ours, vehicles, stop))
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        stop.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def _serve(descriptor, vehicles, stop):
    def write(data):
        with suppress(BlockingIOError):  # Nobody has the port open.
            os.write(descriptor, data)

    port = SimpleNamespace(write=write)
    codecs = {each: mavlink.MAVLink(port, each.system_id, 1) for each in vehicles}
    parser = mavlink.MAVLink(None)
    parser.robust_parsing = True
    start_s = time.monotonic()
    while not stop.wait(0.02):
        messages = []
        with suppress(BlockingIOError):
            messages = parser.parse_buffer(os.read(descriptor, 65536)) or []
        for vehicle, codec in codecs.items():
            for message in messages:
                vehicle.receive(message)
            for message in vehicle.step(time.monotonic() - start_s - vehicle.time_s):
                codec.send(message)
