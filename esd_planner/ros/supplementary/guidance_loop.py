"""The thread that flies: status in, one step of guidance, orders out.

It never waits for the ROS executor, the log or the disk. Other threads reach Guidance only
through it.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from esd_planner.autopilot.link import Link
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.catalogue import ComputerNotice
from esd_planner.model.decision import Decision, Reply
from esd_planner.model.notices import Notice, Refusal
from esd_planner.model.observations import Fix, SourceHealth
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.ros.common.clock import SAME_TIME_S, FlightClock

_HUNG_S = 1.0
"""Real seconds after which a step that has not returned counts as hung."""
_QUEUED_FIXES = 10_000


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One finished step."""

    decision: Decision
    status: VehicleStatus
    latency_s: float
    """From when it was due until its orders were on the wire."""


class GuidanceLoop:
    """Steps guidance at each multiple of 1 / setpoint_rate on the flight clock."""

    def __init__(
        self,
        guidance: Guidance,
        link: Link,
        clock: FlightClock,
        on_step: Callable[[Snapshot], None],
    ) -> None:
        """`on_step` runs on the loop's thread after the orders are sent, and must not block."""
        self.latest: Snapshot | None = None
        self.last_error: Exception | None = None
        """The last one, which the loop has outlived."""
        self._guidance, self._link, self._clock, self._on_step = guidance, link, clock, on_step
        self._period_s = 1.0 / guidance.settings.setpoint_rate
        self._fixes: deque[Fix] = deque(maxlen=_QUEUED_FIXES)
        self._guidance_lock = threading.Lock()
        self._stepped = threading.Condition()
        self._due_s = self._next_due_s()
        self._busy_since_s: float | None = None
        self._failed_s = -math.inf
        self._thread = threading.Thread(target=self._run, name="guidance", daemon=True)

    def start(self) -> None:
        """Begin to step."""
        self._thread.start()

    def close(self) -> None:
        """Stop. A step that hangs is left behind."""
        self._clock.close()
        self._thread.join(_HUNG_S)

    @property
    def problem(self) -> Notice | None:
        """What keeps steps from completing."""
        if (busy_s := self._busy_s()) > _HUNG_S:
            return ComputerNotice.HUNG(time_s=busy_s)
        if time.monotonic() - self._failed_s < _HUNG_S * 2:
            return ComputerNotice.CRASHED(error=self.last_error)
        return None

    def observe(self, fix: Fix) -> None:
        """Take a fix without ever blocking. Filtering it now leaves less for the next step."""
        self._fixes.append(fix)
        if self._guidance_lock.acquire(blocking=False):
            with self._outliving_errors():
                self._take_fixes()
            self._guidance_lock.release()

    @contextmanager
    def between_steps(self) -> Iterator[Guidance]:
        """Lend guidance to the calling thread. Raises Refusal while the planner hangs."""
        if not self._guidance_lock.acquire(timeout=max(0.0, _HUNG_S - self._busy_s())):
            raise Refusal(ComputerNotice.NO_ANSWER())
        try:
            yield self._guidance
        finally:
            self._guidance_lock.release()

    def ask(self, request: Callable[..., Reply], *arguments: object) -> Reply:
        """Call a method of Guidance between two steps."""
        try:
            with self.between_steps() as guidance:
                return request(guidance, *arguments)
        except Refusal as refusal:
            return Reply(False, refusal.notice)

    def health(self) -> tuple[SourceHealth, ...]:
        """How well each UAV is heard; empty while the planner hangs."""
        with suppress(Refusal), self.between_steps() as guidance:
            return guidance.health(self._clock.now_s())
        return ()

    def catch_up(self, patience_s: float) -> None:
        """Wait until no step is due, so that a simulated clock can wait for us."""
        with self._stepped:
            self._stepped.wait_for(
                lambda: self._due_s - self._clock.now_s() > SAME_TIME_S, patience_s - self._busy_s()
            )

    def _run(self) -> None:
        while self._clock.sleep_until(self._due_s):
            self._busy_since_s = time.monotonic()
            with self._outliving_errors():
                self._step()
            self._busy_since_s = None
            with self._stepped:
                self._due_s = self._next_due_s()
                self._stepped.notify_all()

    def _step(self) -> None:
        with self._guidance_lock:
            self._take_fixes()
            status = self._link.status()
            decision = self._guidance.step(self._clock.now_s(), status)
        self._link.order(decision.orders)
        self.latest = Snapshot(decision, status, max(0.0, self._clock.now_s() - self._due_s))
        self._on_step(self.latest)

    def _take_fixes(self) -> None:
        for _ in range(len(self._fixes)):
            self._guidance.observe(self._fixes.popleft())

    def _next_due_s(self) -> float:
        """Steps that were missed are skipped: a burst of setpoints would help nobody."""
        return ((self._clock.now_s() + SAME_TIME_S) // self._period_s + 1) * self._period_s

    def _busy_s(self) -> float:
        since_s = self._busy_since_s
        return 0.0 if since_s is None else time.monotonic() - since_s

    @contextmanager
    def _outliving_errors(self) -> Iterator[None]:
        """Without orders the link holds the aircraft, and the operator must still be told why."""
        try:
            yield
        except Exception as error:
            self.last_error, self._failed_s = error, time.monotonic()
