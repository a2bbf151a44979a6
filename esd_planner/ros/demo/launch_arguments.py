"""The arguments that the launch files of simulations share."""

from __future__ import annotations

from collections.abc import Mapping, MutableMapping

from esd_planner.ros.demo.isolation import isolate
from esd_planner.ros.supplementary.launch_arguments import NODE_ARGUMENTS

Argument = tuple[str, list[str] | None, str]
"""Its default, choices and description."""

DOMAIN: Argument = ("", None, "The ROS domain, on this machine alone. If not given: an unused one.")


def node_arguments(*left_out: str) -> dict[str, Argument]:
    """Those of supplementary.launch.py.

    `--show-args` does not look into a file that is included at run time, so whoever includes it
    declares them again.
    """
    return {name: ("", None, text) for name, text in NODE_ARGUMENTS.items() if name not in left_out}


def isolate_launch(given: Mapping[str, str], environment: MutableMapping[str, str]) -> str:
    """Put the launch on loopback in its `domain`; return the line that says how to join it."""
    domain = given["domain"]
    if domain and not domain.isdecimal():
        raise ValueError(f"domain is {domain!r}; it must be a whole number, such as 42")
    return isolate(environment, int(domain) if domain else None)
