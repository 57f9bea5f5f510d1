"""Flags derived from the `Spec` of each option."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from handeye_ros.cli.reading.sensor_flags import Repeatable
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options, Spec, option, specs
from handeye_ros.formats.layout import Layout

_METAVARS = {str: "TEXT", int: "N", float: "N", tuple: "N[,N,N]"}
_INLINE_CHOICES, _LISTED_CHOICES = 4, 20  # more do not fit the usage line, or need a rule in words


def flag(name: str) -> str:
    return "--" + name.strip("_").replace("_", "-")


def _converter(spec: Spec) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            value = [float(part) for part in text.split(",")] if spec.kind is tuple else spec.kind(text)
            return spec.check("", value)
        except (ValueError, InputError):
            raise argparse.ArgumentTypeError(f"must be {spec.allowed}; got {text!r}") from None

    return convert


def add_flags(group: Any, declared: type, prefix: str = "") -> None:
    """Add a flag for each field. One not given leaves no attribute, so saved options show through."""
    for item in fields(declared):
        spec, name = item.metadata["spec"], prefix + item.name
        settings: dict[str, Any] = {"dest": name, "default": argparse.SUPPRESS, "help": spec.description}
        if spec.kind is bool:
            settings["action"] = argparse.BooleanOptionalAction
        else:
            metavar = (
                "{" + ",".join(spec.choices) + "}"
                if 0 < len(spec.choices) <= _INLINE_CHOICES
                else _METAVARS[spec.kind]
            )
            settings.update(action=Repeatable, type=_converter(spec), metavar=metavar)
        if _INLINE_CHOICES < len(spec.choices) <= _LISTED_CHOICES:
            settings["help"] += f" It is {spec.allowed}."
        usual = ("on" if item.default else "off") if spec.kind is bool else item.default
        if default := spec.unset or usual:
            settings["help"] += f" Default: {default}."
        settings["help"] = settings["help"].replace("%", "%%")
        group.add_argument(flag(name), **settings)


def given(args: argparse.Namespace, declared: type = Options, prefix: str = "") -> dict[str, Any]:
    """Return the fields whose flags were given."""
    return {name: getattr(args, prefix + name) for name in specs(declared) if hasattr(args, prefix + name)}


@dataclass(frozen=True, kw_only=True)
class FlagLayout(Layout):
    """A layout whose messages name flags rather than Python keywords."""

    stream: str = option("", "", str, "hand, eye, or empty where the flags serve every input.")

    @classmethod
    def of(cls, args: argparse.Namespace, stream: str) -> FlagLayout:
        return cls(stream=stream, **given(args, Layout, f"{stream}_" if stream else ""))

    def spell(self, name: str, value: object) -> str:
        words = "" if value is True else f" {shlex.quote(str(value))}"
        return f"{flag(self.stream if self.stream and name == 'source' else f'{self.stream}_{name}')}{words}"
