"""What the page says and draws, read back from its HTML."""

import re
from dataclasses import replace

import numpy as np
import pytest
from page_support import drawn, figures, parse, paths, placed, text

from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Details, Result
from handeye_ros.geometry import Pose, Trajectory, quaternion
from handeye_ros.report.page import render
from handeye_ros.simulation import simulate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EVERY_FIGURE = ["frames", "paths", "coverage", "speeds", "residuals", "uncertainty"]
WITHOUT_A_FIT = ["hand-path", "eye-path", "coverage", "speeds"]


def gap_between_paths(page):
    (hand,), (eye,) = placed(page, "paths", "hand"), placed(page, "paths", "eye")
    assert np.ptp(hand, axis=0).max() > 500
    return np.median(np.linalg.norm(hand - eye, axis=1)) / 1000


@pytest.mark.parametrize(
    ("name", "status", "expected"),
    [
        ("good", "good", EVERY_FIGURE),
        ("planar", "partial", EVERY_FIGURE),
        ("outliers", "good", ["frames", "paths", "coverage", "residuals", "uncertainty"]),
        ("poor", "poor", ["frames", "paths", "coverage", "speeds", "residuals"]),
        ("failed", "failed", WITHOUT_A_FIT),
    ],
)
def test_each_status_gets_its_verdict_and_the_figures_it_can_support(run, name, status, expected):
    result = run(name)[0]
    page = parse(*run(name))
    assert (text(page, "status"), text(page, "message")) == (status, result.message)
    assert all(advice in text(page, "next") for advice in result.advice)
    assert figures(page) == expected


def test_a_result_without_details_shows_the_streams(run):
    result, hand, eye = run("poor")
    assert figures(parse(Result.from_dict(result.as_dict()), hand, eye)) == ["frames", *WITHOUT_A_FIT]


def test_the_child_frame_is_drawn_where_the_transform_puts_it(run):
    transform, page = run("good")[0].transform, parse(*run("good"))
    (link,) = placed(page, "frames", "link")
    child_axes = [np.diff(placed(page, "frames", axis)[1], axis=0)[0] for axis in "xyz"]
    found = np.array([link[1] - link[0], *child_axes])
    expected = np.array([transform.translation, *quaternion.rotate(transform.rotation_xyzw, np.eye(3))])
    found, expected = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (found, expected))
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_scenes_are_right_handed_with_z_up(run):
    x, y, z = (np.diff(drawn(parse(*run("good")), "coverage", axis)[0], axis=0)[0] for axis in "xyz")
    assert z[0] == 0 and z[1] < 0
    assert x[0] * y[1] - x[1] * y[0] < 0  # seen from above, and the screen's y points down


@pytest.mark.parametrize("name", ["good", "eye_in_hand", "fixed_camera", "outliers"])
def test_paths_coincide_in_every_setup(run, name):
    assert gap_between_paths(parse(*run(name))) < 0.05


def test_paths_part_when_the_fit_is_poor(run):
    assert gap_between_paths(parse(*run("poor"))) > 0.15


def test_map_coordinates_lose_no_detail(run):
    _, hand, eye = run("good")
    hand = replace(hand, poses=Pose([512345.0, 5412345.0, 300.0], [0, 0, 0, 1]) @ hand.poses)
    assert gap_between_paths(parse(calibrate(hand, eye), hand, eye)) < 0.05


def test_speeds_coincide_only_after_alignment(run):
    page = parse(*run("good"))
    gaps = []
    for hand, eye in zip(drawn(page, "speeds", "hand"), drawn(page, "speeds", "eye"), strict=True):
        gaps.append(np.median(np.abs(np.interp(eye[:, 0], *hand.T) - eye[:, 1])))
    before, after = gaps
    assert before > 4 * after


def test_clocks_hours_apart_are_explained(run):
    result, hand, eye = run("good")
    result = replace(result, time_offset_s=result.time_offset_s + 7200)
    page = parse(result, hand, replace(eye, stamps=eye.stamps - 7200))
    before, after = drawn(page, "speeds", "eye")
    assert len(before) == 0 and len(after) > 300
    assert "no samples at these stamps" in text(page, "speeds")


def test_outliers_are_marked_at_their_rows(run):
    rows = np.flatnonzero(~run("outliers")[0].details.inlier)
    page = parse(*run("outliers"))
    marked, kept = drawn(page, "residuals", "outlier")[0], drawn(page, "residuals", "kept")[0]
    assert len(rows) > 0 and len(kept) == 40 - len(rows)
    np.testing.assert_allclose(39 * marked[:, 0] / max(kept[-1, 0], marked[-1, 0]), rows, atol=0.05)
    assert np.median(marked[:, 1]) < kept[:, 1].min()


def test_planar_motion_shows_as_one_axis_and_an_unknown_height(run):
    page = parse(*run("planar"))
    (turns,) = placed(page, "coverage", "hand")
    assert np.abs(turns[:, :2]).max() < 20 and np.abs(turns[:, 2]).max() > 900
    (band,) = placed(page, "frames", "weak")
    assert np.abs(band[1] - band[0]).argmax() == 2
    assert [cell[0].text[0] for cell in page.findall(".//*[@class='doubtful']")] == ["z"]
    assert text(page, "uncertainty").count("not determined") == 1


def test_uncertainty_falls_as_data_accumulates(run):
    position, rotation = drawn(parse(*run("good")), "uncertainty", "hand")
    assert position[-1, 1] > position[0, 1] + 500 and rotation[-1, 1] > rotation[0, 1] + 500


def test_a_long_recording_gives_a_page_of_bounded_size(run):
    recording = simulate(duration_s=1800, hand_rate_hz=20, eye_rate_hz=20, noise="exact")
    hand, count = recording.hand, len(recording.hand)
    noise = np.random.default_rng(0).uniform(0.001, 1, (count, 2))
    alignment = Pose.identity()[None][np.zeros(count, dtype=int)]
    details = Details(hand.stamps, hand.poses, hand.poses, alignment, *noise.T, noise[:, 0] < 0.7, noise)
    long = replace(run("good")[0], details=details), hand, recording.eye
    assert len(render(*long)) < 300_000
    assert "L" not in paths(parse(*long), "paths", "hand")[0].get("d")  # too thinned to join
    assert "L" in paths(parse(*run("good")), "paths", "hand")[0].get("d")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda eye: eye[:0],
        lambda eye: eye[:1],
        lambda eye: eye[:3],
        lambda eye: eye[::-1],
        lambda eye: replace(eye, stamps=None),
        lambda eye: replace(eye, stamps=0 * eye.stamps),
        lambda eye: replace(eye, stamps=np.nan * eye.stamps),
        lambda eye: replace(eye, stamps=1e9 * eye.stamps),
        lambda eye: replace(eye, stamps=np.append(0, eye.stamps[1:])),
        lambda eye: Trajectory(eye.stamps, Pose(np.nan * eye.poses.translation, eye.poses.rotation_xyzw)),
        lambda eye: Trajectory(eye.stamps, Pose(1e11 * eye.poses.translation, eye.poses.rotation_xyzw)),
        lambda eye: Trajectory(eye.stamps, eye.poses[np.zeros(len(eye), dtype=int)]),
    ],
)
def test_any_streams_that_can_fail_can_be_shown(run, spoil):
    _, hand, eye = run("good")
    failed = Result(status="failed", message="No.")
    for streams in ((hand, spoil(eye)), (spoil(hand), eye), (spoil(hand), spoil(eye))):
        assert f"{len(streams[1])} poses" in text(parse(failed, *streams), "input")


def test_text_from_files_stays_text(run):
    result, hand, eye = run("good")
    odd = "</title><b x='\"'>&lt;\x00\udc80"
    named = replace(result, message=odd, parent=odd, child=odd, counterpart_frames=(odd, odd), advice=(odd,))
    page = parse(named, replace(hand, parent=odd, child=odd), eye)
    assert text(page, "message") == "</title><b x='\"'>&lt;\\x00\\udc80"
    assert [node.tag for node in page.iter()] == [node.tag for node in parse(result, hand, eye).iter()]


def test_the_page_refers_to_nothing_outside_itself(run):
    html = render(*run("good"))
    assert re.findall(r'(?:src|href)="([^"]*)"', html) == ["data:,"]
    assert not re.search(r"url\(|@import|://", html)
