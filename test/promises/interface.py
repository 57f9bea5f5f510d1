"""Describes the public interface, in the form of released.yaml."""

import argparse
import dataclasses
import inspect
import runpy
from importlib import import_module
from pathlib import Path

import yaml

FOLDER = Path(__file__).parent


def released(section):
    return yaml.safe_load((FOLDER / "released.yaml").read_text("utf-8"))[section]


def resolve(path):
    """Return what `module:name` or `module:Class.member` stands for. A field stands for None."""
    module, names = path.split(":")
    owner, _, member = names.partition(".")
    found = getattr(import_module(module), owner)
    if member and not hasattr(found, member) and member in {f.name for f in dataclasses.fields(found)}:
        return None
    return getattr(found, member) if member else found


def signature(function):
    """Return a word for each parameter, such as `name=default`, with `*` before the keyword-only ones."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(str(parameter.replace(annotation=parameter.empty)))
    return words


def flags():
    """Return the number of values and the choices of each flag, by command."""
    from handeye_ros.cli.main import build_parser

    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            flag: [1 if action.nargs is None else action.nargs, *(action.choices or ())]
            for action in parser._actions
            for flag in action.option_strings
        }
        for command, parser in commands.choices.items()
    }


def launch_arguments(file):
    """Return the default of each argument, or None if it is required."""
    description = runpy.run_path(str(file))["generate_launch_description"]()
    return {
        argument.name: argument.default_value and "".join(part.text for part in argument.default_value)
        for argument in description.get_launch_arguments()
    }


def parameters(robot, node):
    """Return the value of each parameter of a running node."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    names = robot.request(ListParameters, f"/{node}/list_parameters", ListParameters.Request()).result.names
    values = robot.request(
        GetParameters, f"/{node}/get_parameters", GetParameters.Request(names=names)
    ).values
    plain = (
        value.tolist() if hasattr(value, "tolist") else value
        for value in map(parameter_value_to_python, values)
    )
    return dict(zip(names, plain, strict=True))


def endpoints(robot, node):
    """Return the type of each topic that a running node publishes, and of each of its services."""
    topics = robot.node.get_publisher_names_and_types_by_node(node, "/")
    services = robot.node.get_service_names_and_types_by_node(node, "/")
    return {name: kind for name, (kind,) in (*topics, *services)}
