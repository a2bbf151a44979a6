"""What tests with ROS share: child processes, and a node to look with."""

import os
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, NavSatStatus

from esd_planner.model.vehicle import Firmware

CHECKOUT = Path(__file__).resolve().parents[2]
DEADLINE_S = 90.0
_ANSWER_S = 15.0

needs_ros2 = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not on PATH")
needs_gazebo = pytest.mark.skipif(not shutil.which("gz"), reason="Gazebo's gz is not on PATH")
only_px4 = pytest.mark.parametrize("firmware", [Firmware.PX4], ids=["px4"], indirect=True)


def wait_until(condition, what="the condition", deadline_s=DEADLINE_S):
    """Return the first true result of `condition`. `what` is text, or a function that gives it."""
    end_s = time.monotonic() + deadline_s
    while not (result := condition()):
        if time.monotonic() > end_s:
            pytest.fail(f"waited {deadline_s:g} s for {what() if callable(what) else what}")
        time.sleep(0.02)
    return result


def opening(kind):
    """The words with which every notice of that kind begins, to look for in a log or a row."""
    words = kind.text.partition("{")[0]
    assert words, f"{kind} begins with a value"
    return words


def ros_args(parameters, *more):
    """The command-line words that set these parameters."""
    words = ["--ros-args", *more]
    for name, value in parameters.items():
        words += ["-p", f"{name}:={list(value) if isinstance(value, tuple) else value!r}"]
    return words


def incident(point, name=""):
    """The message that sets an incident, or without a point clears it."""
    message = NavSatFix()
    message.header.frame_id = name
    if point is None:
        message.status.status = NavSatStatus.STATUS_NO_FIX
    else:
        message.latitude, message.longitude = point.latitude_deg, point.longitude_deg
    return message


def repeat(probe, topic, message, qos=10):
    """Publish the message from now on."""
    publisher = probe.create_publisher(type(message), topic, qos)
    probe.create_timer(0.05, lambda: publisher.publish(message))


def send(probe, topic, *messages):
    """Publish once, as soon as somebody listens."""
    publisher = probe.create_publisher(type(messages[0]), topic, 100)
    wait_until(publisher.get_subscription_count, f"a subscriber to {topic}")
    for message in messages:
        publisher.publish(message)


class Process:
    """A child in a process group of its own, whose output is kept."""

    def __init__(self, command, cwd, **variables):
        path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(CHECKOUT)]))
        self._lines = []
        self.popen = subprocess.Popen(
            [str(word) for word in command],
            cwd=cwd,
            env={**os.environ, "PYTHONPATH": path, "PYTHONUNBUFFERED": "1", **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.popen.stdout as lines:
            for line in lines:
                self._lines.append(line)

    @property
    def output(self):
        return "".join(self._lines)

    def wait_for(self, text, deadline_s=DEADLINE_S):
        """Return the first line of output that contains `text`."""
        wait_until(
            lambda: text in self.output or not self._reader.is_alive(),
            lambda: f"{text!r} in:\n{self.output}",
            deadline_s,
        )
        assert text in self.output, f"it ended without {text!r}:\n{self.output}"
        return next(line for line in self._lines if text in line)

    def wait(self, deadline_s=DEADLINE_S):
        """Return the exit status, once all output is read."""
        status = self.popen.wait(deadline_s)
        self._reader.join(deadline_s)
        return status

    def stop(self, number=signal.SIGINT):
        """Signal the whole group, as a terminal does, and return the exit status."""
        os.killpg(self.popen.pid, number)
        return self.wait()

    def close(self):
        """End it in any case; gently first, so that DDS removes its shared memory."""
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, signal.SIGINT)
            try:
                self.wait(10.0)
            except subprocess.TimeoutExpired:
                self.stop(signal.SIGKILL)


class Probe(Node):
    """A node in the test's own process. It has its own context and spins by itself."""

    def __init__(self, name="probe", *, parameters=None, **options):
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        overrides = [Parameter(key, value=value) for key, value in (parameters or {}).items()]
        super().__init__(name, context=context, parameter_overrides=overrides, **options)
        self._spinner = SingleThreadedExecutor(context=context)
        self._spinner.add_node(self)
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self):
        while not self._closing:
            self._spinner.spin_once(timeout_sec=0.2)

    def collect(self, message_type, topic, qos=qos_profile_sensor_data):
        """A list that grows by every message on the topic."""
        messages = []
        self.create_subscription(message_type, topic, lambda each: messages.append(each), qos)
        return messages

    def call(self, service_type, name, request=None):
        """Call a service and return its response."""
        client = self.create_client(service_type, name)
        wait_until(client.service_is_ready, f"the service {name}")
        # Fast DDS drops an answer if the server has not yet found the client, so ask again.
        for _ in range(round(DEADLINE_S / _ANSWER_S)):
            future = client.call_async(request or service_type.Request())
            end_s = time.monotonic() + _ANSWER_S
            while time.monotonic() < end_s:
                if future.done():
                    return future.result()
                time.sleep(0.02)
        return pytest.fail(f"waited {DEADLINE_S:g} s for an answer from {name}")

    def close(self):
        if not self._closing:
            self._closing = True
            self._spinner.wake()
            self._thread.join()
            self._spinner.shutdown()
            self.destroy_node()
            self.context.try_shutdown()
