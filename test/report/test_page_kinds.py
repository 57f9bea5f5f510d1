"""The page for images, an IMU, a point and a rig."""

import base64
from dataclasses import replace

import numpy as np
import pytest
from page_support import drawn, figures, parse, placed, text

from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import RigResult
from handeye_ros.report.page import render

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FAILED = Result(status="failed", message="No.")
OF_IMAGES = ["image-coverage", "left-out", "views"]


@pytest.mark.parametrize(
    ("name", "fitted", "failed"),
    [
        (
            "images",
            ["paths", "coverage", "residuals", "uncertainty", *OF_IMAGES],
            ["hand-path", "coverage", *OF_IMAGES],
        ),
        ("imu", ["coverage", "speeds", "residuals", "uncertainty"], ["eye-path", "coverage", "speeds"]),
        ("point", ["paths", "coverage", "residuals", "uncertainty"], ["hand-path", "eye-path", "coverage"]),
        ("point_as_hand", ["paths", "coverage", "residuals", "uncertainty"], ["hand-path", "eye-path"]),
    ],
)
def test_each_kind_gets_the_figures_that_it_can_support(run, name, fitted, failed):
    result, hand, eye = run(name)
    assert figures(parse(result, hand, eye)) == ["frames", *fitted]
    assert figures(parse(FAILED, hand, eye)) == failed
    assert figures(parse(Result.from_dict(result.as_dict()), hand, eye)) == ["frames", *failed]
    for count in (0, 1, 3):
        assert text(parse(FAILED, hand[:count], eye[:count]), "input").count(f" {count} ") == 2


def test_each_view_shows_its_thumbnail_corners_and_magnified_residuals(run):
    result, hand, views = run("images")
    residuals = np.where(np.isfinite(result.details.residuals_px), [0.3, -0.4], np.nan)
    page = parse(replace(result, details=replace(result.details, residuals_px=residuals)), hand, views)
    picture = page.find(".//*[@id='views']//image").get("href")
    assert base64.b64decode(picture.removeprefix("data:image/jpeg;base64,")) == views.thumbnails[0]
    corners, lines = drawn(page, "views", "corner")[0], drawn(page, "views", "residual")[0]
    assert np.abs(corners - views.corners[0]).max() <= 0.5 and "20 times as long" in text(page, "views")
    np.testing.assert_array_equal(lines[1::2] - lines[::2], [[6, -8]] * len(corners))


def test_each_view_left_out_has_its_reason(run):
    page = parse(*run("images"))
    reasons = ["".join(item.itertext()) for item in page.findall(".//*[@id='left-out']//li")]
    assert reasons[0] == "2.png to 4.png: no board found" and reasons[1].startswith("7.png: the board lies")
    unused = [tile.find("b").text for tile in page.findall(".//li[@class='unused']")]
    assert unused == ["7.png", "2.png", "3.png", "4.png"]


def test_coverage_shades_the_parts_of_the_image_without_a_corner(run):
    _, hand, views = run("images")
    corners = np.where(views.seen[..., None], [639.0, 10.0], np.nan)
    page = parse(FAILED, hand, replace(views, corners=corners))
    shaded = {(cell.get("x"), cell.get("y")) for cell in page.findall(".//*[@id='image-coverage']//rect")}
    assert len(shaded) == 47 and ("560", "0") not in shaded and "1 of 48" in text(page, "image-coverage")


def test_a_video_gives_a_page_of_bounded_size(run):
    _, hand, views = run("images")
    rows = np.arange(3000) % len(views)
    assert len(render(FAILED, hand[rows], views[rows])) < 1_500_000


def test_views_without_thumbnails_still_show_their_corners(run):
    result, hand, views = run("images")
    page = parse(result, hand, replace(views, thumbnails=()))
    assert page.find(".//image") is None and len(drawn(page, "views", "corner")) == 11


def test_the_suggested_pose_comes_in_words_and_numbers(run):
    result, hand, eye = run("eye_in_hand")
    suggested = replace(result, suggested_pose=hand.poses[0], suggestion="Turn it.")
    words = text(parse(suggested, hand, eye), "numbers")
    assert (
        "Turn it." in words and f"x {hand.poses.translation[0, 0]:+.4f} m" in words and "collision" in words
    )


def test_the_gyro_turns_as_fast_as_the_poses(run):
    page = parse(*run("imu"))
    hand, eye = drawn(page, "speeds", "hand")[-1], drawn(page, "speeds", "eye")[-1]
    gap = np.median(np.abs(np.interp(eye[:, 0], *hand.T) - eye[:, 1]))
    assert gap < 0.1 * np.ptp(hand[:, 1]) and "Gravity" in text(page, "numbers")


@pytest.mark.parametrize(("name", "end"), [("point", 1), ("point_as_hand", 0)])
def test_a_point_is_a_dot_without_axes_or_angles(run, name, end):
    page = parse(*run(name))
    (dot,), (link,) = placed(page, "frames", "point"), placed(page, "frames", "link")
    assert (dot[0] == link[end]).all() and len(placed(page, "frames", "x")) == 1
    assert "roll" not in text(page, "numbers") and "Rotation" not in text(page, "residuals")
    (hand,), (eye,) = placed(page, "paths", "hand"), placed(page, "paths", "eye")
    assert np.median(np.linalg.norm(hand - eye, axis=1)) < 0.1 * np.ptp(hand, axis=0).max()


def test_a_rig_has_one_row_for_each_sensor_and_all_frames_in_one_picture(run):
    rig, page = run("rig")[0], parse(*run("rig"))
    rows = [[" ".join(cell.itertext()) for cell in row] for row in page.findall(".//*[@id='sensors']//tr")]
    assert [row[:2] for row in rows[1:]] == [[sensor.child, sensor.status] for sensor in rig.sensors]
    links = np.array([link[1] - link[0] for link in placed(page, "frames", "link")])
    positions = np.array([sensor.transform.translation for sensor in rig.sensors[:3]])
    np.testing.assert_allclose(links / np.abs(links).max(), positions / np.abs(positions).max(), atol=0.01)
    assert "rear" in text(page, "frames") and "broken" not in text(page, "frames")
    ids = [element.get("id") for element in page.iter() if element.get("id")]
    assert len(ids) == len(set(ids)) and text(page, "message-4") == rig.sensors[3].message


def test_fixed_and_carried_sensors_get_a_picture_each(run):
    (carried, hand, first), (fixed, _, second) = run("eye_in_hand"), run("fixed_camera")
    page = parse(RigResult(sensors=(carried, fixed), names=("a", "b")), hand, first, second)
    assert carried.parent in text(page, "frames") and fixed.parent in text(page, "frames-in-2")
