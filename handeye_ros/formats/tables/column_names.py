"""What the name of a column says about it."""

from __future__ import annotations

import re
from typing import NamedTuple

from handeye_ros.formats.layout import DIGITS_PER_SECOND

_UNITS = {
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "in": r"in|inch(es)?",
    "rad": r"rads?|radians?",
    "deg": r"degs?|degrees?|°|º",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"[uµμ]s|usecs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanos|nanosecs?|nanoseconds?",
}
# Units that we do not convert. Taken for plain words, they would be read as metres or seconds.
_OTHER_UNITS = re.compile(r"km|dm|[uµμ]m|nm|ft|feet|mrad|mdeg|gon|min|minutes?|hours?|days?")
_NO_UNIT = {"", "-", "1", "utc", "unix", "epoch", "iso", "quat", "unitless"}
_BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_VECTOR = re.compile(r"\b(\w+) ?[\[(]((?:[wxyz][ ,;]+){2,3}[wxyz])[\])]", re.IGNORECASE)
_GLUED_AXIS = re.compile(
    r"(pos|position|trans|quat|rot|ori|orientation|rotvec|[rt]vec|vel|acc|[a-z])([xyzw])"
)
_GLUED_UNIT = re.compile(r"([xyz]|roll|pitch|yaw)(mm|cm|deg|rad)")
_UNMISTAKABLE_UNITS = ("mm", "cm", "rad", "deg", "ms", "ns")  # wherever they stand in a name
_POSITION = {"p", "t", "pos", "position", "trans", "translation", "location", "tvec"}
_QUATERNION = {"q", "quat", "quaternion"}
_ROTATION = {"r", "o", "rot", "rotation", "ori", "orientation"}
_NOT_A_POSE = {
    *("twist", "linear", "angular", "vel", "velocity", "speed", "rate", "gyro", "bias", "force", "torque"),
    *("acc", "accel", "acceleration", "cov", "covariance", "var", "std", "stddev", "sigma", "err", "error"),
}
# Velocity, acceleration, angular rate and gyroscope, as in `vx` or `v_RS_R_x`. A stream may be named `a_`.
_RATE = re.compile(r"\s*([vawg][xyz]\b|v[_.])", re.IGNORECASE)
_TIME = {"time", "times", "timestamp", "timestamps", "stamp", "datetime", "epoch"}
_FRAMES = {"child": ("child", "child frame"), "parent": ("parent", "parent frame", "frame id")}


class Name(NamedTuple):
    """`role` is empty for a column of no use. Among columns with one role, the lowest `rank` is taken."""

    role: str = ""
    unit: str = ""
    rank: int = 0


def unit_of(text: str) -> str:
    """Return the short name of a unit, or nothing if it is not one."""
    text = text.strip(" []()").lower()
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, text)), "")


def spell_out_vectors(header: str) -> str:
    """Turn `position[x y z]` into `position_x position_y position_z`."""
    return _VECTOR.sub(lambda found: re.sub(r"\w", lambda axis: f"{found[1]}_{axis[0]}", found[2]), header)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    words: list[str] = []
    for word in re.findall(r"[^\W_]+|°", text):
        glued = _GLUED_AXIS.fullmatch(word) or _GLUED_UNIT.fullmatch(word)
        words += glued.groups() if glued else [word]
    return words


def read_name(text: str) -> Name:
    """Classify a name such as `x`, `Yaw (deg)`, `q_RS_w []` or `field.pose.pose.position.x`."""
    unit = ""
    for inner in _BRACKETS.findall(text):
        if re.fullmatch(r"[xyzwXYZW\d]", inner) and inner != "1":
            text += f" {inner}"
        elif inner.strip().lower() not in _NO_UNIT:
            unit = unit_of(inner) or inner.strip()
    words = _words(_BRACKETS.sub(" ", text))
    if words and not unit and (unit_of(words[-1]) or _OTHER_UNITS.fullmatch(words[-1])):
        last = words.pop()
        unit = unit_of(last) or last
        if not words or words[-1] in _TIME:  # the two halves of a ROS stamp, or a bare unit of time
            if unit == "ns" and last != "ns":
                return Name("nanoseconds", unit)
            if unit in DIGITS_PER_SECOND:
                return Name("t", unit, -2 if "sec" in last else -("header" in words))
    unit = unit or next((found for found in map(unit_of, words) if found in _UNMISTAKABLE_UNITS), "")
    if not words or _NOT_A_POSE & set(words) or _RATE.match(text) or "/s" in unit or "^" in unit:
        return Name()
    role, rank = _role(words)
    if role == "t" and words[0] == "field":  # as `rostopic echo -p` writes stamps
        unit = "ns"
    return Name(role, unit, rank)


def _role(words: list[str]) -> tuple[str, int]:
    phrase = " ".join(words)
    for role, endings in _FRAMES.items():
        if phrase.removesuffix(" id").endswith(endings) or phrase.endswith(endings):
            return role, 0
    if _TIME & set(words) or words in (["t"], ["ts"]):
        return "t", -1 if "header" in words else 0
    if words[-1] == "date":
        return "date", 0
    for angle in ("roll", "pitch", "yaw"):
        if angle in words:
            return angle, 0
    if entry := re.fullmatch(r"[rmt] ?([0-4]) ?([0-4])", phrase):
        return f"m{entry[1]}{entry[2]}", 0
    if entry := re.search(r"\b(?:q|quat|quaternion) ?([0-4])$", phrase):
        return f"q{entry[1]}", 0
    return _axis_role(words)


def _axis_role(words: list[str]) -> tuple[str, int]:
    axis = next((word for word in reversed(words) if word in ("x", "y", "z", "w")), "")
    if not axis:
        return "", 0
    # The word nearest the axis decides, but for EuRoC's `p_RS_R_x`, where the letters between are frames.
    others = [word for word in words if word != axis]
    if others and len(others[0]) == 1 and all(len(word) <= 2 for word in others):
        others = others[:1]
    for word in reversed(others):
        if word in _QUATERNION:
            return f"q{axis}", 0
        if word in ("rotvec", "rvec"):
            return f"rotvec_{axis}", 0
        if word in _ROTATION:
            return f"r{axis}", 0
        if word in _POSITION:
            return axis, 0
    return (axis, 1) if others else (axis, 0)
