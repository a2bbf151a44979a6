"""A Session on a real port, with a thread that keeps it safe when nobody else does."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from esd_planner.autopilot.identity import Identity
from esd_planner.autopilot.link_clock import LinkClock
from esd_planner.autopilot.readings.home import DatumNote
from esd_planner.autopilot.session import USED_MESSAGES, MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.autopilot.transport.transport import Transport
from esd_planner.model.vehicle import Orders, VehicleStatus

_MODE_ANSWER_S = 0.3
_MODE_POLL_S = 0.005


class Link:
    """The connection to our autopilot. Any thread may call it, and no call but `close` blocks."""

    def __init__(
        self,
        settings: LinkSettings,
        clock: Callable[[], float] = time.monotonic,
        note: DatumNote | None = None,
    ) -> None:
        """`clock` is the flight clock. A port that is not there yet is waited for."""
        self._protocol = MavlinkProtocol(settings, note)
        self._transport = Transport(settings, USED_MESSAGES)
        self._clock = LinkClock(clock)
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mavlink", daemon=True)
        self._thread.start()

    def status(self) -> VehicleStatus:
        """The state after all that has arrived so far."""
        with self._lock:
            status = self._protocol.status(self._receive())
            if status.waiting_for == "a heartbeat":
                return replace(status, waiting_for=f"a heartbeat on {self._transport.describe()}")
            return status

    def identity(self) -> Identity | None:
        """Our autopilot, once it has been found."""
        with self._lock:
            autopilot = self._protocol.autopilot
            return autopilot.identity() if autopilot else None

    def datum_note(self) -> DatumNote | None:
        """In flight, what to pass as `note` to the Link of a process that takes over."""
        with self._lock:
            autopilot = self._protocol.autopilot
            return autopilot.datum_note() if autopilot else None

    def order(self, orders: Orders) -> None:
        """Put one step's orders on the wire. Raises ValueError for a non-finite setpoint."""
        with self._lock:
            if not self._closing.is_set():
                now_s = self._receive()
                self._protocol.order(orders, now_s)
                self._transport.send(self._protocol.due(now_s))

    def close(self) -> None:
        """Leave the aircraft holding, if it is ours, and release the port."""
        with self._lock:
            if self._closing.is_set():
                return
            self._closing.set()
            self._release_aircraft()
        self._thread.join()
        with self._lock:
            self._transport.close()

    def _run(self) -> None:
        # Polling takes PX4's packets in batches, for a tenth of the wake-ups that waiting on the
        # port would cost. Nothing is older for it, because `status` reads the port too.
        while not self._closing.wait(self._clock.next_poll_s()):
            self._transport.reopen()
            with self._lock:
                self._exchange()

    def _exchange(self) -> None:
        self._transport.send(self._protocol.due(self._receive()))

    def _receive(self) -> float:
        """Hand the protocol all that has arrived, and return the time."""
        protocol, now_s = self._protocol, self._clock.now_s()
        for message in self._transport.receive():
            protocol.receive(message, now_s)
            if protocol.is_ours(message):
                self._transport.answer_last_sender()
        if protocol.autopilot:
            self._clock.follow(protocol.autopilot.telemetry.boot_ms)
        return now_s

    def _release_aircraft(self) -> None:
        self._receive()
        if (autopilot := self._protocol.autopilot) is None:
            return
        if autopilot.brake(self._clock.now_s()):
            # The pilot may have taken over since the last heartbeat, and Hold must not undo that.
            heard, deadline_s = autopilot.heartbeats, time.monotonic() + _MODE_ANSWER_S
            while autopilot.heartbeats == heard and time.monotonic() < deadline_s:
                self._exchange()
                time.sleep(_MODE_POLL_S)
        autopilot.release(self._clock.now_s())
        self._exchange()
