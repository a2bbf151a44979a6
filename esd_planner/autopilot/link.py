"""The protocol on a real port, with a thread that keeps it safe when nobody else does."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from esd_planner.autopilot.autopilot import Identity
from esd_planner.autopilot.protocol import USED_MESSAGES, MavlinkProtocol
from esd_planner.autopilot.readings.note_file import FlightNote
from esd_planner.autopilot.readings.timesync import elapsed_ms
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.autopilot.transport.transport import Transport
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.vehicle import LinkFault, Orders, VehicleStatus

_MODE_ANSWER_S = 0.3
_MODE_POLL_S = 0.005

_PAUSED_AFTER_S = 0.2
_LONGEST_STEP_S = 0.2
_POLL_S = 0.047
"""Out of step with the setpoints, so that some answer to TIMESYNC is read as soon as it comes."""
_SHORTEST_POLL_S = 0.001


class Link:
    """The connection to our autopilot. Any thread may call it, and no call but `close` blocks."""

    def __init__(
        self,
        settings: LinkSettings,
        clock: Callable[[], float] = time.monotonic,
        note: FlightNote | None = None,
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
            if status.link_fault is not LinkFault.NO_HEARTBEAT:
                return status
            url, cause = self._transport.url, self._transport.trouble
            kind = LinkNotice.BAD_PORT if cause else LinkNotice.SILENT_PORT
            return replace(status, waiting_for=kind(url=url, cause=cause))

    def identity(self) -> Identity | None:
        """Our autopilot, once it has been found."""
        with self._lock:
            autopilot = self._protocol.autopilot
            return autopilot.identity() if autopilot else None

    def flight_note(self) -> FlightNote | None:
        """What to pass as `note` to the Link of a process that takes over."""
        with self._lock:
            autopilot = self._protocol.autopilot
            return autopilot.flight_note() if autopilot else None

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


class LinkClock:
    """The flight clock, at whatever pace it runs; while that is paused, the autopilot's own.

    A paused simulation pauses its autopilot too, and then no time passes. But a real aircraft
    flies on when a bag that gives the time is paused, and must be held like after any stall.
    """

    def __init__(self, flight_clock: Callable[[], float]) -> None:
        self._flight_clock = flight_clock
        self._flight_s = self._polled_flight_s = flight_clock()
        self._moved_wall_s = self._polled_wall_s = time.monotonic()
        self._boot_ms: int | None = None
        self._paused_s = 0.0
        self._pace = 1.0

    def now_s(self) -> float:
        """The time now."""
        flight_s = self._flight_clock()
        if flight_s != self._flight_s:
            self._flight_s, self._moved_wall_s = flight_s, time.monotonic()
        return flight_s + self._paused_s

    def follow(self, boot_ms: int | None) -> None:
        """Take the autopilot's newest `time_boot_ms`."""
        before_ms, self._boot_ms = self._boot_ms, boot_ms
        paused = time.monotonic() - self._moved_wall_s > _PAUSED_AFTER_S
        if paused and before_ms is not None and boot_ms is not None:
            self._paused_s += min(max(elapsed_ms(before_ms, boot_ms) / 1e3, 0.0), _LONGEST_STEP_S)

    def next_poll_s(self) -> float:
        """How long to sleep, in real seconds: the faster the flight clock, the shorter."""
        wall_s = time.monotonic()
        pace = (self._flight_s - self._polled_flight_s) / max(wall_s - self._polled_wall_s, 1e-3)
        self._polled_flight_s, self._polled_wall_s = self._flight_s, wall_s
        self._pace = max(1.0, 0.9 * self._pace + 0.1 * pace)
        return max(_POLL_S / self._pace, _SHORTEST_POLL_S)
