"""Declares a node's settings as ROS parameters and keeps the two in step."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Any, Generic

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options, Spec
from handeye_ros.node.settings.groups import READ_ONLY, NodeSettings
from handeye_ros.node.settings.values import (
    SHARED,
    UNSET,
    Settings,
    for_eyes,
    own_parameters,
    parameters,
    with_parameters,
)


class Parameters(Generic[Settings]):
    """`settings` always holds the values in force, and `eyes` those of each eye.

    `inherited` values count where the node is given none. A bad value at start raises `InputError`.
    """

    def __init__(self, node: Node, defaults: Settings, inherited: Mapping[str, Any] | None = None) -> None:
        self._given = {**(inherited or {}), **overrides(node)}
        self.settings: Settings = defaults
        self._apply({})  # all are checked together first, since one value may need another
        declared = [(spec.parameter, value, spec) for spec, value in parameters(self.settings)]
        declared += [
            (name, self._given.get(name, SHARED), spec) for _, name, spec in own_parameters(self.settings)
        ]
        for name, value, spec in declared:
            node.declare_parameter(name, value, _descriptor(spec), ignore_override=True)
        known = [name for name, _, _ in declared]
        for name in overrides(node):
            if not node.has_parameter(name) and not name.startswith("qos_overrides."):
                hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
                node.get_logger().warning(f"There is no parameter {name}; it is ignored.{hint}")
        node.add_on_set_parameters_callback(self._change)

    def options(self: Parameters[NodeSettings], stream: str) -> Options:
        """Return an eye's own options, or the shared ones for the hand."""
        return self.eyes.get(stream, self.settings).options

    def _apply(self, changes: Mapping[str, Any]) -> None:
        given = {**self._given, **changes}
        settings = with_parameters(self.settings, given)
        eyes = list(settings.node.sources)[1:] if isinstance(settings, NodeSettings) else []
        self.eyes: dict[str, Settings] = for_eyes(settings, eyes, given)
        self.settings, self._given = settings, given

    def _change(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            self._apply({change.name: change.value for change in changes})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def overrides(node: Node) -> dict[str, Any]:
    """Return what the command line and the parameter files give the node."""
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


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
