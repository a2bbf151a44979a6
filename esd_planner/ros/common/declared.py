"""Declare a ParameterGroup on a node."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from esd_planner.model.parameters import ParameterGroup, Spec
from esd_planner.ros.common.parameter_files import OVERRIDDEN

_Group = TypeVar("_Group", bound=ParameterGroup)


def declare(
    node: Node, group: type[_Group], on_change: Callable[[_Group], None] | None = None
) -> _Group:
    """Declare every parameter of `group` and return their values, or raise ParameterError.

    `on_change` gets the new values when a live parameter is set, and may refuse them with a
    ValueError. Without it, every parameter is read-only.
    """
    values = group.from_mapping(_given(node, group))
    for name, spec in group.specs().items():
        value = getattr(values, name)
        node.declare_parameter(
            name,
            list(value) if spec.is_list else value,
            _descriptor(spec, read_only=not (spec.live and on_change)),
            ignore_override=True,
        )
    # The flight clock is chosen once.
    node.set_descriptor(
        "use_sim_time",
        ParameterDescriptor(
            type=Parameter.Type.BOOL.value, description="Run on /clock.", read_only=True
        ),
    )

    def change(parameters: list[Parameter]) -> SetParametersResult:
        nonlocal values
        changes = {each.name: each.value for each in parameters if each.name in group.specs()}
        if changes and on_change:
            try:
                changed = dataclasses.replace(values, **changes)
                on_change(changed)
            except ValueError as error:
                return SetParametersResult(successful=False, reason=str(error))
            values = changed
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(change)
    return values


def _given(node: Node, group: type[ParameterGroup]) -> dict[str, object]:
    """What the user wrote, but for the parameters that ROS itself takes."""
    specs = group.specs()
    given: dict[str, object] = {}
    # rclpy has no public way to see an override that nothing declares, such as a misspelt one.
    for name, override in node._parameter_overrides.items():
        if node.has_parameter(name) or name.startswith(("qos_overrides.", OVERRIDDEN)):
            continue
        # ROS reads [] as "not set".
        is_empty_list = override.value is None and name in specs and specs[name].is_list
        given[name] = () if is_empty_list else override.value
    return given


def _descriptor(spec: Spec, *, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=spec.description + (f" [{spec.unit}]" if spec.unit else ""),
        additional_constraints=f"One of {', '.join(spec.choices)}" if spec.choices else "",
        read_only=read_only,
        # Otherwise ROS would refuse 2 for a float, and could not tell an empty list's type.
        # It also reads off as false.
        dynamic_typing=spec.is_list or spec.item_type is float or "off" in spec.choices,
    )
    if spec.limits:
        low, high = spec.limits
        if spec.item_type is int:
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        else:
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(low), to_value=float(high))
            ]
    return descriptor
