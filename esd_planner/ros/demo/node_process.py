"""One of the package's nodes as a child process."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

_EXIT_S = 20.0
_PR_SET_PDEATHSIG = 1


class NodeProcess:
    """Runs `esd-planner run EXECUTABLE`. Its parameters and output are files in `folder`."""

    def __init__(
        self, executable: str, namespace: str, parameters: Mapping[str, object], folder: Path
    ) -> None:
        space = f"/{namespace.strip('/')}"
        self.name = f"{space.rstrip('/')}/{executable}"
        file = folder / f"{self.name.strip('/').replace('/', '-')}.yaml"
        # JSON is YAML, and needs no library.
        values = {"/**": {"ros__parameters": dict(parameters)}}
        file.write_text(json.dumps(values, ensure_ascii=False), encoding="utf-8")
        self._output = file.with_suffix(".log")
        words = ["--ros-args", "-r", f"__ns:={space}", "--params-file", str(file)]
        with self._output.open("wb") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "esd_planner", "run", executable, *words],
                env={
                    **os.environ,
                    "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}",
                    "ROS_HOME": str(folder),
                },
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                # Ctrl-C is for the parent, which then ends things in order.
                start_new_session=True,
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )

    def last_words(self) -> str:
        """The last line of its output."""
        lines = self._output.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        return lines[-1] if lines else "nothing"

    def check(self) -> None:
        """Raise a ChildProcessError with the cause if it has ended."""
        if (status := self._process.poll()) is not None:
            raise ChildProcessError(
                f"{self.name} has ended with status {status}; it last said: {self.last_words()}"
            )

    def close(self) -> None:
        """Ask it to end, and wait until it has."""
        self._process.terminate()
        try:
            self._process.wait(_EXIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _end_with_parent() -> None:
    """A node whose clock has been killed would otherwise wait for ever."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
