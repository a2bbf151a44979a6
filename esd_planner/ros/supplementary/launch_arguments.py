"""The arguments of supplementary.launch.py, and a check that `ros2 launch` does not make."""

from __future__ import annotations

import difflib
import json
import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from esd_planner.model.parameters import ParameterError, Spec
from esd_planner.ros.supplementary.settings import NodeSettings

_SPECS = NodeSettings.specs()
_TAKEN_BY_LAUNCH = ("launch-prefix", "launch-prefix-filter", "emulate_tty")

NODE_ARGUMENTS = {
    "params_file": "A parameter file, such as a copy of config/supplementary.yaml.",
    "namespace": "The aircraft's namespace, such as uav4.",
    "rviz": "true starts RViz too.",
    "use_sim_time": "true runs on /clock.",
    **{
        name: f"{spec.description} If not given: {json.dumps(spec.default)} {spec.unit}".rstrip()
        for name, spec in _SPECS.items()
    },
}
"""Each argument's description. All are empty unless given, so the parameter file can speak."""


def refuse_unknown(typed: Iterable[str], launch_file: str, names: Collection[str]) -> None:
    """Raise ParameterError for a NAME:=VALUE whose name is not one of `names`.

    If another launch file includes `launch_file`, the arguments are that one's, and all pass.
    """
    if not any(Path(word).name == Path(launch_file).name for word in sys.argv):
        return
    for name in (word.partition(":=")[0] for word in typed):
        if name not in names and name not in _TAKEN_BY_LAUNCH:
            similar = difflib.get_close_matches(name, names, n=1)
            hint = f"did you mean {similar[0]}?" if similar else "--show-args lists them"
            raise ParameterError(f"there is no argument {name}; {hint}")


def ros_arguments(arguments: Mapping[str, str]) -> list[str]:
    """The node's command line after --ros-args. The node judges the values."""
    words = []
    if path := arguments.get("params_file"):
        # launch_ros would only warn of a missing file, and fly with the defaults.
        words += ["--params-file", path]
    if text := arguments.get("use_sim_time"):
        words += ["-p", f"use_sim_time:={text}"]
    for name, spec in _SPECS.items():
        if text := arguments.get(name):
            words += ["-p", f"{name}:={_as_yaml(spec, text)}"]
    return words


def _as_yaml(spec: Spec, text: str) -> str:
    # `ros2 launch` refuses NAME:= with nothing after it.
    if spec.item_type is str and not spec.is_list and text in ('""', "''"):
        return text
    if spec.is_list and text.startswith("["):
        return text
    # An origin has commas of its own.
    if spec.is_list and spec.name != "mesh_origins":
        return f"[{text}]"
    return json.dumps(text, ensure_ascii=False) if spec.item_type is str else text
