import io
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result, WeakDirection
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.geometry import Pose, quaternion
from handeye_ros.report.page import render
from handeye_ros.report.terminal import print_summary

RESULT = Result(
    status="good",
    message="The streams fit.",
    parent="tool0",
    child="camera",
    transform=Pose([0.1, -0.25, -1e-9], -quaternion.from_rpy(np.radians([10, -20, 30]))),
    covariance=np.diag([0.001, 0.002, 0.03, *np.radians([0.1, 0.2, 0.3])]) ** 2,
    time_offset_s=-0.052,
    time_offset_sigma_s=0.0004,
    residual_m=0.003,
    residual_deg=0.2,
    kept=600,
    rejected={"duplicate_stamp": 3, "spike": 0},
)


def summary(result, width=80, encoding="utf-8", **settings):
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_summary(result, Console(file=file, width=width, **{"force_terminal": False, **settings}))
    file.seek(0)
    return file.read()


def words(result, **settings):
    return " ".join(summary(result, **settings).split())


@pytest.mark.parametrize(
    "expected",
    [
        "GOOD The streams fit.",
        "Pose of camera in tool0",
        "x +0.1000 m y -0.2500 m z +0.0000 m 1σ ± 1 mm ± 2 mm ± 30 mm",
        "roll +10.000° pitch -20.000° yaw +30.000° 1σ ± 0.1° about x ± 0.2° about y ± 0.3° about z",
        "+0.127679 -0.144878 +0.268536 +0.943714 (xyzw)",
        "t_hand = t_eye - 0.0520 s ± 0.4 ms",
        "600 pairs; typical residual 3 mm and 0.2°",
        "Left out duplicate stamp 3 Next Save the result",
    ],
)
def test_a_good_result_is_spelled_out(expected):
    assert expected in words(RESULT)


def test_the_default_console_is_standard_output(capsys):
    print_summary(RESULT)
    assert "The streams fit." in capsys.readouterr().out


def test_unobservable_directions_are_called_not_determined():
    weak = (
        WeakDirection("translation", (0, 0, 1), 10.0),
        WeakDirection("rotation", (0, -0.6, -0.8), 0.1, True),
    )
    covariance = np.diag([0.001, 1.5, 10, np.pi, 0, 0]) ** 2
    text = words(replace(RESULT, status="partial", covariance=covariance, weak_directions=weak))
    assert "± 1 mm ± 1.5 m not determined" in text
    assert "not determined about x ± <0.001° about y" in text
    assert "translation along z not determined" in text
    assert "rotation about (0.00, 0.60, 0.80) ± 5.7°, set by the prior" in text


def test_scale_shows_only_when_it_matters():
    assert "Scale" not in words(RESULT)
    assert "metres = 2.228 × eye units ± 0.012" in words(
        replace(RESULT, eye_scale=2.228, eye_scale_sigma=0.012)
    )


def test_a_poor_transform_is_not_offered_for_use():
    text = words(replace(RESULT, status="poor", covariance=None))
    assert "not to be used" in text
    assert "export" not in text and "1σ" not in text


def test_a_failure_has_no_numbers_to_mistake_for_an_answer():
    assert (
        words(Result(status="failed", message="No poses.", advice=("Move.",)))
        == "FAILED No poses. Next Move."
    )


@pytest.mark.parametrize("name", ["good", "planar", "poor", "failed", "images", "imu", "point"])
def test_real_results_fit_one_screen_whole(run, name):
    result = run(name)[0]
    assert len(summary(result).splitlines()) < 24
    assert all(sentence in words(result) for sentence in (result.message, *result.advice))


def test_a_crowded_summary_keeps_the_first_advice_and_counts_the_rest():
    axes = np.eye(3).tolist()
    crowded = replace(
        RESULT,
        message="Much is weak. " * 14,
        eye_scale_sigma=0.1,
        weak_directions=tuple(WeakDirection(k, a, 0.3) for k in ("translation", "rotation") for a in axes),
        advice=tuple(f"Advice {n}: " + "move further. " * 8 for n in range(6)),
    )
    text = summary(crowded)
    assert len(text.splitlines()) < 24
    assert "Advice 0" in text
    assert f"({6 - text.count('Advice')} more with --json" in text


@pytest.mark.parametrize("width", [40, 60, 80])
def test_a_narrow_window_cuts_no_number(width):
    text = summary(replace(RESULT, transform=Pose([512345.6789, 0, 0], [0, 0, 0, 1])), width)
    assert max(map(len, text.splitlines())) <= width
    assert "…" not in text
    assert "+1.000000" in text and "-0.0520" in text.replace("- ", "-")


def test_text_from_files_is_neither_markup_nor_control():
    odd = "[/bold]:smile:\x1b[2J\x9b\r\u202e\udc80"
    result = replace(RESULT, message=odd, child=odd, advice=(odd,), rejected={odd: 1})
    text = summary(result, force_terminal=True, color_system=None)
    assert text.count(r"[/bold]:smile:\x1b[2J\x9b\r\u202e\udc80") == 4
    assert text.replace("\n", "").isprintable()


def test_a_terminal_without_unicode_gets_plain_signs():
    text = words(replace(RESULT, child="kaméra"), encoding="ascii")
    assert r"kam\xe9ra" in text and "+/- 0.1 deg about x" in text


def test_validation_and_the_next_pose_are_spelled_out():
    validation = {"position_m": 0.0012, "rotation_deg": 0.25}
    text = words(replace(RESULT, validation=validation, suggestion="Turn tool0 by 40° about its z."))
    assert "Validation 1.2 mm and 0.25° on data that the fit did not see" in text
    assert "Next pose Turn tool0 by 40° about its z." in text


def test_images_add_the_camera_the_board_and_the_views_left_out(run):
    result = run("images")[0]
    text = words(replace(result, board={**result.board, "fitted_size_m": 0.0255, "sigma_m": 0.0001}))
    assert f"640 × 480, plumb_bob, estimated fx {result.camera['fx']:.1f} ±" in text
    assert "chessboard:9x6:25mm by the robot's motion 25.50 ± 0.1 mm (+2.0%)" in text
    assert "10 of 14 images" in text and "2.png to 4.png: no board found 7.png: the board lies" in text
    assert "Scale" not in text and "Clocks" not in text


def test_images_that_do_not_fit_still_show_their_camera(run):
    _, hand, views = run("images")
    result = calibrate(hand[::-1], views, Options(setup="eye_in_hand"))
    assert result.status == "poor" and f"fx {result.camera['fx']:.1f}" in words(result)
    assert "2.png to 4.png" in render(result, hand[::-1], views)


def test_many_views_left_out_take_few_lines(run):
    views = [{"name": f"{row}.png", "used": False, "reason": f"reason {row % 5}"} for row in range(500)]
    text = words(replace(run("images")[0], views=views))
    assert "0.png, 5.png and more: reason 0" in text and "reason 2" not in text and "other reasons" in text


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_an_imu_adds_its_biases_and_noise(run, encoding):
    result = run("imu")[0]
    text = words(result, encoding=encoding)
    assert "Gyro bias {:+.5f} {:+.5f} {:+.5f}".format(*result.imu["gyro_bias"]) in text
    assert "Accel bias {:+.3f} {:+.3f} {:+.3f}".format(*result.imu["accel_bias"]) in text
    assert f"IMU noise {result.imu['gyro_noise_density']:.2g} rad/s/" in text and "\\" not in text


@pytest.mark.parametrize(("name", "side"), [("point", "child"), ("point_as_hand", "parent")])
def test_a_point_has_no_angles(run, name, side):
    result = run(name)[0]
    text = words(result)
    assert f"the identity: {getattr(result, side)} is a point" in text and "Position of" in text
    assert "roll" not in text and "Quaternion" not in text and "°" not in text


def test_a_rig_has_one_row_for_each_sensor():
    good, poor = RESULT, replace(RESULT, status="poor", child="lidar", message="No fit.", advice=("Look.",))
    point = replace(RESULT, child="antenna", point="child", time_offset_s=0.0, eye_scale=2.5)
    noise = {"tool0": {"position_m": 0.002, "rotation_deg": 0.1}}
    text = summary(
        RigResult(sensors=(good, poor, point), names=("a", "b", "c"), message="Two fit.", noise=noise)
    )
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert lines[:7] == [
        "POOR Two fit.",
        "",
        "Poses in tool0",
        "Sensor Status x m y m z m roll° pitch° yaw° ± mm ± °",
        "camera good +0.1000 -0.2500 +0.0000 +10.00 -20.00 +30.00 30 0.3",
        "lidar poor - - - - - - - -",
        "antenna good +0.1000 -0.2500 +0.0000 - - - 30 -",
    ]
    assert lines[8:] == [
        "Clocks t_hand = t_camera - 0.0520 s",
        "Scales antenna × 2.5",
        "Own noise tool0 2 mm and 0.1°",
        "",
        "Next lidar: No fit. Look.",
    ]


def test_a_long_name_in_a_rig_cuts_no_number():
    far = replace(RESULT, child="camera_color_optical_frame" * 2, transform=Pose([-12.5] * 3, [0, 1, 0, 0]))
    text = summary(RigResult(sensors=(far,), names=("a",)))
    assert text.count("-12.5000") == 3 and "180.00" in text and "…" not in text
