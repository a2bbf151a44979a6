"""A Session on a real port, with a thread that keeps it safe when nobody else does."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from esd_planner.autopilot.identity import Identity
from esd_planner.autopilot.link_clock import LinkClock
from esd_planner.autopilot.readings.home import DatumNote
from esd_planner.autopilot.session import USED_MESSAGES, Session
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.autopilot.transport.transport import Channel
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
        self._session = Session(settings, note)
        self._channel = Channel(settings, USED_MESSAGES)
        self._clock = LinkClock(clock)
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mavlink", daemon=True)
        self._thread.start()

    def status(self) -> VehicleStatus:
        """The state after all that has arrived so far."""
        with self._lock:
            status = self._session.status(self._receive())
            if status.waiting_for == "a heartbeat":
                return replace(status, waiting_for=f"a heartbeat on {self._channel.describe()}")
            return status

    def identity(self) -> Identity | None:
        """Our autopilot, once it has been found."""
        with self._lock:
            autopilot = self._session.autopilot
            return autopilot.identity() if autopilot else None

    def datum_note(self) -> DatumNote | None:
        """In flight, what to pass as `note` to the Link of a process that takes over."""
        with self._lock:
            autopilot = self._session.autopilot
            return autopilot.datum_note() if autopilot else None

    def order(self, orders: Orders) -> None:
        """Put one step's orders on the wire. Raises ValueError for a non-finite setpoint."""
        with self._lock:
            if not self._closing.is_set():
                now_s = self._receive()
                self._session.order(orders, now_s)
                self._channel.send(self._session.due(now_s))

    def close(self) -> None:
        """Leave the aircraft holding, if it is ours, and release the port."""
        with self._lock:
            if self._closing.is_set():
                return
            self._closing.set()
            self._release_aircraft()
        self._thread.join()
        with self._lock:
            self._channel.close()

    def _run(self) -> None:
        # Polling takes PX4's packets in batches, for a tenth of the wake-ups that waiting on the
        # port would cost. Nothing is older for it, because `status` reads the port too.
        while not self._closing.wait(self._clock.next_poll_s()):
            self._channel.reopen()
            with self._lock:
                self._exchange()

    def _exchange(self) -> None:
        self._channel.send(self._session.due(self._receive()))

    def _receive(self) -> float:
        """Hand the session all that has arrived, and return the time."""
        session, now_s = self._session, self._clock.now_s()
        for message in self._channel.receive():
            session.receive(message, now_s)
            if session.is_ours(message):
                self._channel.answer_last_sender()
        if session.autopilot:
            self._clock.follow(session.autopilot.telemetry.boot_ms)
        return now_s

    def _release_aircraft(self) -> None:
        self._receive()
        if (autopilot := self._session.autopilot) is None:
            return
        if autopilot.brake(self._clock.now_s()):
            # The pilot may have taken over since the last heartbeat, and Hold must not undo that.
            heard, deadline_s = autopilot.heartbeats, time.monotonic() + _MODE_ANSWER_S
            while autopilot.heartbeats == heard and time.monotonic() < deadline_s:
                self._exchange()
                time.sleep(_MODE_POLL_S)
        autopilot.release(self._clock.now_s())
        self._exchange()
