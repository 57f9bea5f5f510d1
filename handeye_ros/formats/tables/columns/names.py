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
_OTHER_UNITS = re.compile(r"km|dm|[uµμ]m|nm|ft|feet|mrad|mdeg|mdps|mg|gon|min|minutes?|hours?|days?")
_NO_UNIT = {"", "-", "1", "utc", "unix", "epoch", "iso", "quat", "unitless"}
_BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_GLUED_AXIS = re.compile(
    r"(pos|position|trans|quat|rot|ori|orientation|theta|rotvec|[rt]vec|vel|acc|accel|gyro?|as|[a-z])([xyzw])"
)
_GLUED_UNIT = re.compile(r"([xyz]|roll|pitch|yaw)(mm|cm|deg|rad)")
_UNMISTAKABLE_UNITS = ("mm", "cm", "rad", "deg", "ms", "ns")  # wherever they stand in a name
_PREFIXES = {  # of the role that each word gives to an axis
    **dict.fromkeys(("p", "t", "pos", "position", "trans", "translation", "location", "tvec", "xyz"), ""),
    **dict.fromkeys(("q", "quat", "quaternion"), "q"),
    **dict.fromkeys(("rotvec", "rvec", "rodrigues"), "rotvec_"),
    **dict.fromkeys(("r", "o", "rot", "rotation", "ori", "orientation", "euler", "angle"), "r"),
}
_POSE = {
    *("pose", "transform", "transformation", "matrix", "mat", "vector", "vec", "data"),
    *("rpy", "xyzw", "wxyz"),
}
_NOT_A_POSE = {
    *("twist", "linear", "angular", "vel", "velocity", "speed", "rate", "force", "torque"),
    *("gyr", "gyro", "gyroscope", "acc", "accel", "acceleration", "accelerometer", "mag", "magnetometer"),
}
_STATISTICS = {"bias", "cov", "covariance", "var", "variance", "std", "stddev", "sigma", "err", "error"}
# Velocity, acceleration, angular rate and gyroscope, as in `vx` or `v_RS_R_x`. A stream may be named `a_`.
_RATE = re.compile(r"\s*([vawg][xyz]\b|v[_.])", re.IGNORECASE)
_TIME = {"time", "times", "timestamp", "timestamps", "stamp", "stamps", "datetime", "epoch"}
OF_WEEK = re.compile(r"\b(gpst|[ts]ow|of week)$")  # the seconds of a GPS week
_FRAMES = {"child": ("child", "child frame"), "parent": ("parent", "parent frame", "frame id")}
_ON_EARTH = {
    "latitude": "lat|latitude",
    "longitude": "lon|long|lng|longitude",
    "height": "alt|altitude|h|height|elevation|up|u baseline",
    "east": "east|easting|e baseline",
    "north": "north|northing|n baseline",
    "down": "down",
}
# The words for each half of an IMU, and the spellings of its units. Kalibr says omega and alpha.
_INERTIAL = {
    "gyro": (
        r"^[wg]\b|\b(gyro?|gyros|gyroscope|omega|ang(ular)? ?(vel|rate))|(°|deg|rad)/s(ec)?$",
        {"deg/s": r"deg|dps|°", "rad/s": "rad"},
    ),
    "accel": (
        r"^(a|alpha)\b|\bacc(el\w*|l)?\b|\blinear ?acc",
        {"g": r"g$", "m/s2": r"m ?(/ ?s|s ?\^?-?2|s ?⁻²|ps2)"},
    ),
}


class Name(NamedTuple):
    """`role` is empty for a column of no use. Among columns with one role, the lowest `rank` is taken.

    `stream` is what is left of `text` to say whose column it is. `guess` is the likeliest convention of a
    rotation whose name leaves that open; a position that was found by its place alone has `order`.
    """

    text: str = ""
    role: str = ""
    unit: str = ""
    rank: int = 0
    stream: str = ""
    guess: str = ""


def unit_of(text: str) -> str:
    """Return the short name of a unit, or nothing if it is not one."""
    text = text.strip(" []()").lower()
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, text)), "")


def words_of(text: str) -> list[str]:
    """Split a name into words, in lower case and in the singular where they are ours."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub(" ", text)).lower()
    words: list[str] = []
    for word in re.findall(r"[^\W_]+|°", text):
        glued = _GLUED_AXIS.fullmatch(word) or _GLUED_UNIT.fullmatch(word)
        is_plural = len(word) > 3 and word[-1] == "s" and (word[:-1] in _PREFIXES or word[:-1] in _POSE)
        words += glued.groups() if glued else [word[:-1] if is_plural else word]
    return words


def stream_of(text: str) -> str:
    """Return the words of a name that say neither what the column holds nor its unit."""
    ours = {*_PREFIXES, *_POSE, *_TIME, *"xyzw", "roll", "pitch", "yaw"}
    words = (word for word in words_of(text) if not re.fullmatch(r"q\d|[rmt]\d\d", word))
    return " ".join(word for word in words if word not in ours and not unit_of(word))


def is_measurement(text: str) -> bool:
    """Whether a name may be that of a pose or a part of one, rather than of a rate or a statistic."""
    return not (_NOT_A_POSE | _STATISTICS) & set(words_of(text)) and not _RATE.match(text)


def read_name(text: str) -> Name:
    """Classify a name such as `x`, `Yaw (deg)`, `q_RS_w []` or `field.pose.pose.position.x`."""
    unit, words = "", words_of(text)
    for inner in _BRACKETS.findall(text):
        if re.fullmatch(r"[xyzwXYZW\d]", inner) and inner != "1":
            words.append(inner.lower())
        elif inner.strip().lower() not in _NO_UNIT:
            unit = unit_of(inner) or inner.strip()
    if words and not unit and (unit_of(words[-1]) or _OTHER_UNITS.fullmatch(words[-1])):
        last = words.pop()
        unit = unit_of(last) or last
        if not words or words[-1] in _TIME:  # the two halves of a ROS stamp, or a bare unit of time
            if unit == "ns" and last != "ns":
                return Name(text, "nanoseconds", unit, 0, stream_of(text))
            if unit in DIGITS_PER_SECOND:
                return Name(text, "t", unit, -2 if "sec" in last else -("header" in words), stream_of(text))
    unit = unit or next((found for found in map(unit_of, words) if found in _UNMISTAKABLE_UNITS), "")
    if not words or not is_measurement(text) or "/s" in unit or "^" in unit:
        return Name(text)
    key = re.search(r"\.([qr][xyzw])$", text)  # as in `A.qx`, where the letter before it is no prefix
    role, rank = _role(list(key[1]) if key else words)
    if role == "t" and (words[0] == "field" or words == ["timestamp", "sample"]):
        unit = "ns" if words[0] == "field" else unit or "us"  # as `rostopic echo -p` and PX4 write stamps
    return Name(text, role, unit, rank, stream_of(text))


def read_inertial(text: str) -> Name:
    """Classify a name such as `wx`, `a_RS_S_x [m s^-2]` or `Gyroscope X (deg/s)`."""
    words, stated = (
        words_of(text),
        [inner.strip().lower() for inner in _BRACKETS.findall(text) if inner.strip()],
    )
    phrase = " ".join(words + stated)
    axis = next((word for word in reversed(words) if word in ("x", "y", "z")), "")
    for sensor, (pattern, units) in _INERTIAL.items():
        if axis and re.search(pattern, phrase) and not _STATISTICS & set(words):
            endings = stated[-1:] or [" ".join(words[start:]) for start in range(1, len(words))]
            known = (unit for unit, spelling in units.items() if any(re.match(spelling, e) for e in endings))
            unknown = stated[-1] if stated else next(filter(_OTHER_UNITS.fullmatch, words[-2:]), "")
            return Name(text, f"{sensor}_{axis}", next(known, unknown), len(words))
    return Name(text)


def _role(words: list[str]) -> tuple[str, int]:
    phrase = " ".join(words)
    for role, endings in _FRAMES.items():
        if phrase.removesuffix(" id").endswith(endings) or phrase.endswith(endings):
            return role, 0
    if _TIME & set(words) or words in (["t"], ["ts"]):
        return "t", -1 if {"header", "sample"} & set(words) else int(bool(stream_of(phrase)))
    if OF_WEEK.search(phrase) or words == ["utc"]:
        return "t", 2
    if words[-1] in ("date", "week"):
        return words[-1], 0
    for role, pattern in _ON_EARTH.items():
        if re.search(rf"\b({pattern})( ellipsoid| msl)?$", phrase) and "ref" not in words:
            return role, 0 if "ellipsoid" in words else len(words)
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
        if word in _PREFIXES:
            return _PREFIXES[word] + axis, 0
    return (axis, 1) if others else (axis, 0)
