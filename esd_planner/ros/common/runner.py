"""Start a node, report bad input in one line, and end cleanly on Ctrl-C or SIGTERM."""

from __future__ import annotations

import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from queue import SimpleQueue

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import try_shutdown

from esd_planner.ros.common.callbacks import run_next_callbacks
from esd_planner.ros.common.parameter_files import ParameterFiles

_TRY_AGAIN, _BAD_INPUT = 1, 2
"""A service manager restarts the node after the first."""
_LAST_CALLBACK_S = 2.0
_RCL_NOISE = r"^failed to initialize rcl: |,? at \S+:\d+"
# rcl tells its errors apart by their text alone. One that it rewords merely loses its hint.
_HINTS = {
    "Sequence should be of same type": "a list holds only numbers or only text",
    "No value at line": 'write empty text as "", or leave the line out',
    "failed to initialize logging": "set ROS_LOG_DIR to a folder that can be written",
}


class HoldingNode(Node):
    """A node that holds a port, a thread or a file until it is destroyed.

    From Kilted on, ROS's shutdown also destroys a node whose constructor has raised.
    """

    _release: Callable[[], None] | None = None

    def release_with(self, release: Callable[[], None]) -> None:
        """Have `destroy_node` call `release`, once. Call this when all that it touches exists."""
        self._release = release

    def destroy_node(self) -> None:
        """Release what the node holds, while ROS is still up."""
        release, self._release = self._release, None
        if release:
            release()
        Node.destroy_node(self)


def run_node(
    make_node: Callable[[], Node], args: Sequence[str] | None = None, name: str = ""
) -> int:
    """Spin a node until a signal comes or a callback raises SystemExit; return the exit status.

    `args` are the words after the program's name. A node releases what it holds in `destroy_node`,
    which runs while ROS is still up. A ValueError from `make_node` is bad input.
    `name` is the one that the node gives itself, by which a `-p` may address it.
    """
    endings: SimpleQueue[BaseException] = SimpleQueue()
    with ExitStack() as cleanup:
        cleanup.enter_context(_noting_signals(endings))
        try:
            files = ParameterFiles(sys.argv[1:] if args is None else args, name)
            with files.arguments() as words:
                _start_ros(words)
            cleanup.callback(try_shutdown)
            node = make_node()
        except (ValueError, OSError, ParameterException) as error:
            print(f"Cannot start: {error}", file=sys.stderr)
            return _TRY_AGAIN if isinstance(error, OSError) else _BAD_INPUT
        cleanup.callback(node.destroy_node)
        for warning in files.unused(node.get_fully_qualified_name()):
            node.get_logger().warning(warning)
        ending = _spin(node, endings)
    if isinstance(ending, SystemExit) and isinstance(ending.code, int | None):
        return ending.code or 0
    raise ending


@contextmanager
def _noting_signals(endings: SimpleQueue[BaseException]) -> Iterator[None]:
    """Only take note of a signal. rclpy's own handlers would shut ROS down under the node."""
    afterwards = {number: signal.getsignal(number) for number in _ending_signals()}

    def note(*_: object) -> None:
        # `ros2 launch` forwards a second Ctrl-C, which may come as late as Python's own exit.
        afterwards[signal.SIGINT] = signal.SIG_IGN
        endings.put(SystemExit(0))

    for number in afterwards:
        signal.signal(number, note)
    try:
        yield
    finally:
        for number in afterwards:
            signal.signal(number, afterwards[number])


def _ending_signals() -> list[signal.Signals]:
    """A dropped SSH session ends the node as gently as Ctrl-C, unless `nohup` keeps it flying."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


def _start_ros(args: Sequence[str]) -> None:
    _refuse_slips(args)
    try:
        rclpy.init(args=[sys.argv[0], *args], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        reason = " ".join(re.sub(_RCL_NOISE, "", str(error)).split())
        hints = [hint for symptom, hint in _HINTS.items() if symptom in reason]
        raise ValueError("; ".join([f"ROS says: {reason}", *hints])) from error


def _refuse_slips(args: Sequence[str]) -> None:
    """ROS would answer these with its lexer's token numbers, or not at all."""
    if args and args[0] != "--ros-args":
        raise ValueError(f"{args[0]!r} must follow --ros-args, as in --ros-args -p altitude:=40")
    for flag, word in pairwise(args):
        if flag in ("-p", "--param") and not re.fullmatch(r".+:=.+", word, re.DOTALL):
            raise ValueError(f"{flag} {word} must be written as {flag} NAME:=VALUE")
        if re.match(r"__ns:=[^/]", word):
            raise ValueError(f"a namespace starts with a slash: {word.replace(':=', ':=/', 1)}")
        if ":=" in word and (flag == "--ros-args" or not flag.startswith("-")):
            raise ValueError(f"{word} needs {'-r' if word.startswith('__') else '-p'} before it")


def _spin(node: Node, endings: SimpleQueue[BaseException]) -> BaseException:
    """Run callbacks on another thread, so that a signal is served even if one of them hangs."""
    ended = threading.Event()
    # A thread that still waits in rclpy when Python exits aborts the process.
    alarm = node.create_guard_condition(lambda: None)

    def spin() -> None:
        try:
            while not ended.is_set():
                run_next_callbacks(node)
        except BaseException as error:
            endings.put(error)

    thread = threading.Thread(target=spin, name="ros", daemon=True)
    thread.start()
    ending = endings.get()
    ended.set()
    alarm.trigger()
    thread.join(_LAST_CALLBACK_S)
    return ending
