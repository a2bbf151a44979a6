"""`esd-planner check`: a preflight list, which reads the autopilot and the mesh topics."""

from __future__ import annotations

import argparse
import importlib.util
import json
import math
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import closing

from esd_planner.autopilot.check import Inspection
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.guidance.supervisor.checks import counted
from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.checks import Finding, Verdict
from esd_planner.model.settings import Settings

_POLL_S = 0.1
_BAD_INPUT = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = (
        "Options override the parameter file. The exit status is 0 if nothing fails, 1 if "
        "something does, and 2 for bad input. Stop the node first: it holds the link."
    )
    specs = LinkSettings.specs()
    parser.add_argument("--params-file", metavar="FILE", help="the node's parameter file")
    parser.add_argument("--namespace", metavar="NAME", help="the node's namespace")
    for name, metavar in (
        ("mavlink_url", "URL"),
        ("target_system", "ID"),
        ("component_id", "ID"),
        ("signing_key_file", "FILE"),
    ):
        spec, flag = specs[name], f"--{name.replace('_', '-')}"
        default = f" Default: {spec.default}" if spec.default else ""
        parser.add_argument(
            flag, type=spec.item_type, metavar=metavar, help=spec.description + default
        )
    mesh = parser.add_mutually_exclusive_group()
    mesh.add_argument("--mesh-topics", nargs="+", metavar="TOPIC", help="the mesh UAVs' topics")
    mesh.add_argument("--no-mesh", action="store_true", help="check the autopilot alone")
    parser.add_argument(
        "--timeout",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="how long to wait for what is missing (default: 10)",
    )
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="as for the node; these come last"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the list, and return 1 if a line of it fails."""
    if not 0 < arguments.timeout < math.inf:
        raise ValueError(f"--timeout is {arguments.timeout:g}; it must be a positive time")
    if sys.stderr.isatty():
        print(f"Listening for up to {arguments.timeout:g} s ...", file=sys.stderr)
    if (findings := _gather(arguments)) is None:
        return _BAD_INPUT
    passed = all(finding.verdict is not Verdict.FAIL for finding in findings)
    print(_as_json(findings, passed) if arguments.json else _as_text(findings))
    return 0 if passed else 1


def _gather(arguments: argparse.Namespace) -> list[Finding] | None:
    given = {name: getattr(arguments, name) for name in LinkSettings.specs()}
    given = {name: value for name, value in given.items() if value is not None}
    words = ["--params-file", arguments.params_file] if arguments.params_file else []
    if arguments.namespace:
        words += ["-r", f"__ns:=/{arguments.namespace.strip('/')}"]
    words += arguments.ros_args
    if arguments.no_mesh and not words:
        return _autopilot_alone(given, arguments.timeout)
    if importlib.util.find_spec("rclpy") is None:
        if words:
            no_ros = CheckNotice.NO_ROS.text
            raise ValueError(f"{no_ros}, and it reads the node's parameters; give --mavlink-url")
        mesh = Finding("mesh", (CheckNotice.NO_ROS(),))
        return [*_autopilot_alone(given, arguments.timeout), mesh]
    from esd_planner.ros.supplementary.preflight_node import survey

    if arguments.mesh_topics:
        given["mesh_topics"] = [name for word in arguments.mesh_topics for name in word.split(",")]
    return survey(words, given, arguments.timeout, with_mesh=not arguments.no_mesh)


def _autopilot_alone(given: Mapping[str, object], timeout_s: float) -> list[Finding]:
    with closing(Inspection(LinkSettings.from_mapping(given), Settings())) as inspection:
        deadline_s = time.monotonic() + timeout_s
        while not inspection.complete and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
        return inspection.findings()


def _as_text(findings: Sequence[Finding]) -> str:
    width = max(len(finding.name) for finding in findings)
    marks = {Verdict.OK: "ok", Verdict.WARN: "WARN", Verdict.FAIL: "FAIL"}
    lines = [f"{marks[each.verdict]:4}  {each.name:{width}}  {each.detail}" for each in findings]
    verdicts = [finding.verdict for finding in findings]
    failures, warnings = verdicts.count(Verdict.FAIL), verdicts.count(Verdict.WARN)
    summary = f"NOT READY: {counted(failures, 'failure')}" if failures else "Passed"
    summary += f", {counted(warnings, 'warning')}." if warnings else "."
    return "\n".join([*lines, "", summary])


def _as_json(findings: Sequence[Finding], passed: bool) -> str:
    checks = [
        {"name": each.name, "verdict": each.verdict.value, "detail": each.detail, **each.figures}
        for each in findings
    ]
    return json.dumps({"ok": passed, "checks": checks}, indent=2)
