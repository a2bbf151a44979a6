"""Start a node, report bad input in one line, and end cleanly on Ctrl-C or SIGTERM."""

from __future__ import annotations

import re
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from queue import SimpleQueue

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import try_shutdown

from esd_planner.ros.parameter_files import ParameterFiles

_BAD_INPUT = 2
_LAST_CALLBACK_S = 2.0


def run_node(make_node: Callable[[], Node], args: Sequence[str] | None = None) -> int:
    """Spin a node until a signal comes or a callback raises SystemExit; return the exit status.

    `args` are the words after the program's name. A node releases what it holds in `destroy_node`,
    which runs while ROS is still up. A ValueError or OSError from `make_node` is bad input.
    """
    endings: SimpleQueue[BaseException] = SimpleQueue()
    with ExitStack() as cleanup:
        # rclpy's own handlers would shut ROS down under the node. Ours only take note, so the
        # second Ctrl-C that `ros2 launch` forwards cannot interrupt the clean-up either.
        for number in (signal.SIGINT, signal.SIGTERM):
            previous = signal.signal(number, lambda *_: endings.put(SystemExit(0)))
            cleanup.callback(signal.signal, number, previous)
        try:
            files = ParameterFiles(sys.argv[1:] if args is None else args)
            with files.arguments() as words:
                _start_ros(words)
            cleanup.callback(try_shutdown)
            node = make_node()
        except (ValueError, OSError) as error:
            print(f"Cannot start: {error}", file=sys.stderr)
            return _BAD_INPUT
        cleanup.callback(node.destroy_node)
        for warning in files.unused(node.get_fully_qualified_name()):
            node.get_logger().warning(warning)
        ending = _spin(node, endings)
    if isinstance(ending, SystemExit) and isinstance(ending.code, int | None):
        return ending.code or 0
    raise ending


def _start_ros(args: Sequence[str]) -> None:
    if args and args[0] != "--ros-args":
        raise ValueError(f"{args[0]!r} must follow --ros-args, as in --ros-args -p altitude:=40")
    try:
        rclpy.init(args=[sys.argv[0], *args], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        reason = " ".join(re.sub(r",? at \S+:\d+", "", str(error)).split())
        if "Sequence should be of same type" in reason:
            reason += "; write every number of a list alike, as in [1.0, 2.5]"
        raise ValueError(f"ROS refuses its arguments: {reason}") from error


def _spin(node: Node, endings: SimpleQueue[BaseException]) -> BaseException:
    """Run callbacks on another thread, so that a signal is served even if one of them hangs."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    ended = threading.Event()

    def spin() -> None:
        try:
            while not ended.is_set():
                executor.spin_once()
        except BaseException as error:
            endings.put(error)

    thread = threading.Thread(target=spin, name="ros", daemon=True)
    thread.start()
    ending = endings.get()
    ended.set()
    executor.wake()
    thread.join(_LAST_CALLBACK_S)
    return ending
