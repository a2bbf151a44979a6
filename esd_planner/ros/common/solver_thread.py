"""A thread for solves or reads that may take longer than a step."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class SolverThread(Executor):
    """Runs one job at a time. Unlike ThreadPoolExecutor, it lets the process end if one hangs."""

    def __init__(self, name: str = "solver") -> None:
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        self._last: Future[Any] | None = None
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        """Queue a job, and return at once."""
        future: Future[_Result] = Future()
        self._jobs.put((future, partial(fn, *args, **kwargs)))
        self._last = future
        return future

    def finish(self, timeout_s: float) -> None:
        """Wait for the queued jobs. Those that outlast `timeout_s` are not waited for again."""
        last, self._last = self._last, None
        if last:
            wait([last], timeout_s)

    def _run(self) -> None:
        while True:
            future, job = self._jobs.get()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)
