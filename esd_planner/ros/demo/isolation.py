"""Keep a simulated mesh from ever reaching a real aircraft: loopback, and a domain of its own."""

from __future__ import annotations

import atexit
import os
import random
import socket
import sys
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# Above 101, a domain's ports reach into those that Linux hands out at random.
_DOMAINS = range(1, 102)
# Linux hands out 32768 to 60999 by default, and could give one of those away before it is opened.
_PORTS = range(61000, 65536)
# Each of these can name peers on other machines.
_WAYS_OUT = (
    "CYCLONEDDS_URI",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_SUPER_CLIENT",
)
# These obey the discovery range. Zenoh ignores it, and joins whatever its router is connected to.
_CONFINED_RMWS = ("rmw_fastrtps_cpp", "rmw_cyclonedds_cpp", "rmw_fastrtps_dynamic_cpp")
_TO_JOIN = (
    "RMW_IMPLEMENTATION",
    "ROS_DOMAIN_ID",
    "ROS_AUTOMATIC_DISCOVERY_RANGE",
    "ROS_LOCALHOST_ONLY",
)


def confine_rmw(environment: MutableMapping[str, str]) -> None:
    """Name an RMW that can be kept on loopback. ROS refuses to start if it is not installed.

    A process keeps the RMW that it loads first, so call this before rclpy is imported.
    """
    if environment.get("RMW_IMPLEMENTATION") not in _CONFINED_RMWS:
        prefixes = environment.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
        indexes = [Path(each, "share/ament_index/resource_index/packages") for each in prefixes]
        installed = (rmw for rmw in _CONFINED_RMWS if any((i / rmw).exists() for i in indexes))
        environment["RMW_IMPLEMENTATION"] = next(installed, _CONFINED_RMWS[0])


def loopback_environment(environment: Mapping[str, str], domain: int) -> dict[str, str]:
    """A copy of `environment` in which ROS stays on this machine, in `domain`."""
    result = {name: value for name, value in environment.items() if name not in _WAYS_OUT}
    result.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    # Fast DDS would also take peers from a DEFAULT_FASTRTPS_PROFILES.xml in the current folder.
    result["SKIP_DEFAULT_XML_FILE"] = "1"
    confine_rmw(result)
    if environment.get("ROS_DISTRO") == "humble":
        # Later releases warn of this name.
        result["ROS_LOCALHOST_ONLY"] = "1"
    return result


@contextmanager
def unused_domain() -> Iterator[int]:
    """Reserve a ROS domain that is not this shell's and that nothing on this machine is in."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        try:
            # The RTPS discovery port of a domain's first participant.
            claim = _claim(7410 + 250 * domain)
        except OSError:
            continue
        with claim:
            yield domain
            return
    raise OSError(f"every ROS domain from {_DOMAINS[0]} to {_DOMAINS[-1]} is in use here")


@contextmanager
def isolated() -> Iterator[int]:
    """Put this process, and those that it starts, on loopback in an unused domain.

    Raises ValueError if the process has already loaded an RMW that would not stay there.
    """
    before = dict(os.environ)
    with unused_domain() as domain:
        _replace(os.environ, loopback_environment(before | _loaded_rmw(), domain))
        try:
            yield domain
        finally:
            _replace(os.environ, before)


def isolate(environment: MutableMapping[str, str], domain: int | None = None) -> str:
    """Put a launch's environment on loopback, by default in a domain reserved until we exit.

    Returns the line that tells the user how to join it.
    """
    if domain is None:
        reservation = ExitStack()
        domain = reservation.enter_context(unused_domain())
        atexit.register(reservation.close)
    _replace(environment, loopback_environment(environment, domain))
    settings = " ".join(f"{name}={environment[name]}" for name in _TO_JOIN if name in environment)
    return f"ROS stays on this machine. To look in from another shell: export {settings}"


def free_udp_port() -> int:
    """A free port on loopback. Until this process ends, it is chosen for nobody else."""
    for candidate in random.SystemRandom().sample(_PORTS, len(_PORTS)):
        with suppress(OSError):
            atexit.register(_claim(candidate).close)
            return candidate
    raise OSError(f"every port from {_PORTS[0]} to {_PORTS[-1]} is in use here")


def _loaded_rmw() -> dict[str, str]:
    if "rclpy" not in sys.modules:
        return {}
    rmw = sys.modules["rclpy"].get_rmw_implementation_identifier()
    if rmw not in _CONFINED_RMWS:
        raise ValueError(
            f"ROS runs on {rmw}, which could carry a simulated mesh to a real aircraft; "
            f"start again with RMW_IMPLEMENTATION={_CONFINED_RMWS[0]}"
        )
    return {"RMW_IMPLEMENTATION": rmw}


def _claim(port: int) -> socket.socket:
    """Keep our other processes from choosing `port`, or raise OSError if it is chosen or open."""
    with ExitStack() as stack:
        claim = stack.enter_context(socket.socket(socket.AF_UNIX))
        # An abstract address: it is released however the process ends.
        claim.bind(f"\0esd_planner/port/{port}")
        for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
            with socket.socket(socket.AF_INET, kind) as probe:
                probe.bind(("127.0.0.1", port))
        stack.pop_all()
    return claim


def _replace(environment: MutableMapping[str, str], values: Mapping[str, str]) -> None:
    for name in environment.keys() - values.keys():
        del environment[name]
    environment.update(values)
