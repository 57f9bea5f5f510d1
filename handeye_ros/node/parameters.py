"""Declares a node's settings as ROS parameters and keeps the two in step."""

from __future__ import annotations

import difflib
from typing import Generic

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Spec
from handeye_ros.node.settings import READ_ONLY, UNSET, Settings, parameters, with_parameters


class Parameters(Generic[Settings]):
    """`settings` always holds the values in force. A bad value at start raises `InputError`."""

    def __init__(self, node: Node, defaults: Settings) -> None:
        # The overrides are checked together first, since one value may need another.
        given = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
        self.settings: Settings = with_parameters(defaults, given)
        known = []
        for spec, value in parameters(self.settings):
            node.declare_parameter(spec.parameter, value, _descriptor(spec), ignore_override=True)
            known.append(spec.parameter)
        for name in given:
            if not node.has_parameter(name) and not name.startswith("qos_overrides."):
                hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
                node.get_logger().warning(f"There is no parameter {name}; it is ignored.{hint}")
        node.add_on_set_parameters_callback(self._change)

    def _change(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            self.settings = with_parameters(self.settings, {change.name: change.value for change in changes})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _descriptor(spec: Spec) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=spec.description,
        additional_constraints=spec.allowed + (f", or {UNSET} ({spec.unset})" if spec.unset else ""),
        read_only=spec.parameter in READ_ONLY,
        dynamic_typing=True,  # so that 1 is as good as 1.0
    )
    low, high = spec.limits
    if spec.kind is int:
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    elif spec.kind in (float, tuple):
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    return descriptor
