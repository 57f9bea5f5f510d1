"""What a result holds beside its transform, as labelled lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from handeye_ros.estimation.diagnosis.advice import axis_name
from handeye_ros.estimation.result import Result, WeakDirection
from handeye_ros.estimation.uncertainty.covariance import KINDS
from handeye_ros.report import wording
from handeye_ros.report.wording import fixed, rough

Fact = tuple[str, str]  # a label of at most ten characters, and its text

_BRIEF_REASONS = 2  # for leaving views out, each of which takes a line or two of the terminal
_BRIEF_RUNS = 2  # of images named for one reason
_SOURCES = {
    "estimated": "estimated",
    "given": "refined from the given one",
    "contradicted": "estimated; the given one does not fit",
}


def facts(result: Result, *, brief: bool = True) -> dict[str, str]:
    """Return the lines by label. Those of a `brief` list fit one screen; the rest are for the page."""
    found = [*_rotation(result), *_clocks(result), *_scale(result)]
    if result.camera:
        found += _camera(result.camera, brief)
    if result.board:
        found.append(_board(result.board))
    if result.imu:
        found += _imu(result.imu, brief)
    found += [*_fit(result), *_left_out(result, brief), *_weak(result), *_suggestion(result, brief)]
    return dict(found)


def _rotation(result: Result) -> Iterator[Fact]:
    if result.transform is not None and result.point:
        point = result.parent if result.point == "parent" else result.child
        yield "Rotation", f"the identity: {point} is a point, which has no orientation"
    elif result.transform is not None:
        yield "Quaternion", wording.rotation_xyzw(result.transform)


def _clocks(result: Result) -> Iterator[Fact]:
    if result.time_offset_sigma_s is not None:
        yield "Clocks", f"{wording.clock_equation(result)}  ± {rough(1e3 * result.time_offset_sigma_s)} ms"
    elif result.time_offset_s:
        yield "Clocks", wording.clock_equation(result)
    elif result.transform is not None and not result.views:
        yield "Clocks", "t_hand = t_eye  (not estimated)"


def _scale(result: Result) -> Iterator[Fact]:
    """With images the scale is the board's size, which has its own line."""
    if not result.board and (result.eye_scale_sigma is not None or result.eye_scale != 1):
        sigma = "" if result.eye_scale_sigma is None else f"  ± {result.eye_scale_sigma:.2g}"
        units = "the poses' units" if result.imu or result.point else "eye units"
        yield "Scale", f"metres = {result.eye_scale:.5g} × {units}{sigma}"


def _camera(camera: dict[str, Any], brief: bool) -> Iterator[Fact]:
    sigmas = {name: f" ±{sigma:.1f}" for name, sigma in camera.get("sigma", {}).items()}
    values = [f"{name} {camera[name]:.1f}{sigmas.get(name, '')}" for name in ("fx", "fy", "cx", "cy")]
    model = f"{camera['width']} × {camera['height']}, {camera['model']}, {_SOURCES[camera['source']]}"
    yield "Camera", f"{model}\n{', '.join(values)}"
    if not brief:
        yield "Distortion", "  ".join(fixed(term, 5) for term in camera["distortion"])


def _board(board: dict[str, Any]) -> Fact:
    share = f"{fixed(100 * (board['fitted_size_m'] / board['size_m'] - 1), 1)}%"
    size = f"{1e3 * board['fitted_size_m']:.2f} ± {rough(1e3 * board['sigma_m'])} mm"
    return "Board", f"{board['spec']}\nby the robot's motion {size} ({share})"


def _imu(imu: dict[str, Any], brief: bool) -> Iterator[Fact]:
    def vector(values: Sequence[float], decimals: int) -> str:
        return " ".join(fixed(value, decimals) for value in values)

    for label, name, unit, decimals in (("Gyro", "gyro", "rad/s", 5), ("Accel", "accel", "m/s²", 3)):
        bias = f"bias {vector(imu[f'{name}_bias'], decimals)} ± {max(imu[f'{name}_bias_sigma']):.{decimals}f}"
        yield label, f"{bias} {unit}" + ("" if brief else f"\nscale {vector(imu[f'{name}_scale'], 4)}")
    yield "IMU noise", f"{imu['gyro_noise_density']:.2g} rad/s/√Hz, {imu['accel_noise_density']:.2g} m/s²/√Hz"
    if not brief:
        yield "Gravity", f"along {vector(imu['gravity'], 4)} of the poses' fixed frame"


def _fit(result: Result) -> Iterator[Fact]:
    if result.residual_m is not None:
        count = f"{result.kept} of {len(result.views)} images" if result.views else f"{result.kept} pairs"
        pixels = f"{rough(result.noise['pixel_px'])} px, " if "pixel_px" in result.noise else ""
        residual = wording.error(result.residual_m, result.residual_deg)
        yield "Fit", f"{count}; typical residual {pixels}{residual}"
    if result.validation:
        yield "Validation", f"{typical_error(result.validation)} on data that the fit did not see"


def typical_error(figures: dict[str, float]) -> str:
    return wording.error(figures["position_m"], figures.get("rotation_deg"))


def views_left_out(views: Sequence[dict[str, Any]]) -> dict[str, list[str]]:
    """Return, for each reason, the names of its views. Three or more in a row are named as a range."""
    runs: dict[str, list[str]] = {}
    for reason, run in groupby(views, key=lambda view: view["reason"]):
        names = [view["name"] for view in run]
        if reason:
            runs.setdefault(reason, []).extend(names if len(names) < 3 else [f"{names[0]} to {names[-1]}"])
    return runs


def _left_out(result: Result, brief: bool) -> Iterator[Fact]:
    lines = [", ".join(f"{why.replace('_', ' ')} {count}" for why, count in result.rejected.items() if count)]
    if brief and (reasons := views_left_out(result.views or ())):
        lines = [
            f"{', '.join(names[:_BRIEF_RUNS])}{' and more' * (len(names) > _BRIEF_RUNS)}: {reason}"
            for reason, names in list(reasons.items())[:_BRIEF_REASONS]
        ]
        if len(reasons) > _BRIEF_REASONS:
            lines.append("(the other reasons with --json or --report)")
    if any(lines):
        yield "Left out", "\n".join(lines)


def _weak(result: Result) -> Iterator[Fact]:
    def words(weak: WeakDirection) -> str:
        where = f"{'along' if weak.kind == 'translation' else 'about'} {axis_name(weak.axis)}"
        return f"{where} {wording.deviation(weak.kind, weak.sigma)}" + ", set by the prior" * weak.from_prior

    by_kind = {kind: [words(weak) for weak in result.weak_directions if weak.kind == kind] for kind in KINDS}
    if lines := [f"{kind} {'; '.join(weak)}" for kind, weak in by_kind.items() if weak]:
        yield "Weak", "\n".join(lines)


def _suggestion(result: Result, brief: bool) -> Iterator[Fact]:
    text = result.suggestion
    if result.suggested_pose is not None and not brief:
        (base, hand), values = result.hand_frames, ", ".join(wording.pose_values(result.suggested_pose))
        text += f"\nThe best next pose of {hand} in {base} is {values}. Check it for reach and collision."
    if text:
        yield "Next pose", text
