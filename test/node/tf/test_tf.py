"""The node against the real tf2_ros and message_filters."""

from dataclasses import replace

import numpy as np
import pytest
from node.harness import ODOMETRY, look_up, on_tf, parents, records, until
from support import assert_close, error_mm_deg

from handeye_ros.formats.bags.bag_files import Record
from handeye_ros.formats.sources import TF_TYPE, Sample
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.geometry.pose import displace, from_tangent
from handeye_ros.node.outputs.health import WARN
from handeye_ros.simulation import simulate
from handeye_ros.tools.playback import merged

pytestmark = pytest.mark.full_ros
RIG = simulate(duration_s=20)
PLANAR = simulate(motion="planar", duration_s=40, hand_rate_hz=25)
LINK_T_EYE = from_tangent(np.array([0.02, 0.05, -0.01, 1.2, -1.2, 1.2]))


def calibrated(robot, parameters=None, recording=RIG):
    node = robot.start(parameters)
    robot.advertise()
    robot.play(records(recording), rate=30)
    return node, robot.calibrate()


def test_an_update_reaches_a_listener_and_a_worse_estimate_does_not(robot):
    buffer, sent = robot.listen_to_tf(), robot.latched(TF_TYPE, "/tf_static")
    calibrated(robot, {"solve.period_s": 0})
    assert_close(look_up(buffer, "hand", "eye"), RIG.transform, mm=3, deg=0.1)
    robot.calibrate()

    other = simulate(duration_s=20, seed=1, start_s=1.7e9 + 100)
    robot.call("reset")
    robot.play(records(replace(other, eye=simulate(duration_s=20, seed=2, start_s=1.7e9 + 100).eye)), rate=30)
    assert robot.calibrate().status in ("poor", "failed")
    robot.call("reset")
    robot.play(records(other), rate=30)
    robot.calibrate()
    until(lambda: error_mm_deg(look_up(buffer, "hand", "eye"), other.transform)[0] < 3, "the update")
    until(lambda: len(sent) >= 2)
    assert len(sent) == 2
    assert_close(look_up(robot.listen_to_tf(), "hand", "eye"), other.transform, mm=3, deg=0.1)


def test_the_transform_goes_to_the_top_of_a_drivers_chain(robot):
    buffer = robot.listen_to_tf()
    robot.send_static(("camera_link", "color", LINK_T_EYE), ("color", "eye", LINK_T_EYE))
    calibrated(robot)
    assert_close(look_up(buffer, "hand", "eye"), RIG.transform, mm=3, deg=0.1)
    assert parents(buffer) == {"camera_link": "hand", "color": "camera_link", "eye": "color"}


def test_a_frame_from_the_urdf_gets_a_calibrated_twin(robot):
    buffer = robot.listen_to_tf()
    robot.send_static(("hand", "camera_link", Pose.identity()))
    robot.send_static(("camera_link", "eye", LINK_T_EYE))
    node, _ = calibrated(robot)
    assert_close(look_up(buffer, "hand", "camera_link_calibrated") @ LINK_T_EYE, RIG.transform, mm=3, deg=0.1)
    assert_close(look_up(buffer, "hand", "camera_link"), Pose.identity(), mm=0, deg=0)
    node.says("camera_link already has the parent hand, so TF gets camera_link_calibrated")


def test_a_frame_whose_odometry_starts_late_is_given_back(robot):
    calibrated(robot)
    until(lambda: robot.values("output")["tf"] == "hand -> eye")
    robot.advertise({"/tf": TF_TYPE})
    robot.play(on_tf(RIG.eye[:40]), rate=2)
    until(lambda: robot.values("output")["tf"] == "hand -> eye_calibrated")
    buffer = robot.listen_to_tf()
    assert_close(look_up(buffer, "hand", "eye_calibrated"), RIG.transform, mm=3, deg=0.1)
    assert parents(buffer) == {"eye_calibrated": "hand"}


def test_a_driver_that_is_heard_late_is_restored_in_listeners(robot):
    sent = robot.latched(TF_TYPE, "/tf_static")
    calibrated(robot)
    until(lambda: sent)
    robot.send_static(("camera_link", "eye", LINK_T_EYE))

    def links():
        return [[(t.header.frame_id, t.child_frame_id) for t in message.transforms] for message in sent]

    until(lambda: links()[-1] == [("hand", "camera_link")], "the end of the repair")
    assert [("hand", "camera_link"), ("camera_link", "eye")] in links()


def test_an_explicit_child_overrides_the_choice(robot):
    buffer = robot.listen_to_tf()
    robot.send_static(("hand", "eye", Pose.identity()))
    calibrated(robot, {"tf.child_frame": "eye"})
    until(lambda: error_mm_deg(look_up(buffer, "hand", "eye"), RIG.transform)[0] < 3, "the override")
    assert robot.status("output", "another node also publishes").level == bytes([WARN])


def test_a_prior_from_tf_fixes_the_height_under_planar_motion(robot):
    buffer = robot.listen_to_tf()
    nominal = displace(PLANAR.transform, np.array([0.03, -0.03, 0, 0.02, 0, 0.02]))
    assert abs(nominal.translation[2]) > 0.1
    _, without = calibrated(robot, {"prior.from_tf": "true"}, PLANAR)
    assert without.status == "partial" and abs(without.transform.translation[2]) < 0.02
    robot.status("output", "No prior")
    assert parents(buffer) == {}

    robot.send_static(("hand", "eye", nominal))
    assert_close(look_up(buffer, "hand", "eye_calibrated"), PLANAR.transform, mm=5, deg=0.1)
    assert [weak.from_prior for weak in robot.calibrate().weak_directions] == [True]


def test_neither_its_own_output_nor_a_moving_link_is_a_prior(robot):
    buffer = robot.listen_to_tf()
    calibrated(robot, {"prior.from_tf": "true"})
    look_up(buffer, "hand", "eye")
    for moving_link in (False, True):
        robot.call("reset")
        if moving_link:
            robot.advertise({"/tf": TF_TYPE})
            robot.play(on_tf(replace(RIG.eye[:40], parent="hand")), rate=2)
        robot.play(records(PLANAR), rate=40)
        assert [weak.from_prior for weak in robot.calibrate().weak_directions] == [False]


def test_an_arm_on_tf_calibrates_and_survives_a_loop(robot):
    arm = simulate(setup="eye_in_hand", duration_s=24)
    elbow = simulate(duration_s=24, seed=5, noise="exact").hand
    flange = Trajectory(
        elbow.stamps, elbow.poses.inverse() @ arm.hand.poses @ LINK_T_EYE.inverse(), "elbow", "flange"
    )
    joints = [
        Record("/tf", TF_TYPE, first.received_s, first.samples + second.samples)
        for first, second in zip(on_tf(replace(elbow, child="elbow")), on_tf(flange), strict=True)
    ]
    everything = list(merged(joints, on_tf(arm.eye)))
    buffer = robot.listen_to_tf()
    robot.send_static(("flange", "tool0", LINK_T_EYE))
    node = robot.start(
        {"setup": "eye_in_hand", "hand.source": "tf:base:tool0", "eye.source": "tf:camera:target"}
    )
    robot.advertise({"/tf": TF_TYPE})
    robot.status("input", "TF has no frame base. Frames: ")

    robot.play(everything, rate=8)
    result = robot.calibrate()
    assert (result.parent, result.child) == ("tool0", "camera")
    assert_close(look_up(buffer, "tool0", "camera"), arm.transform, mm=4, deg=0.15)
    buffer.listener.unregister()  # it would complain of each message below

    # The loop, with the marker out of sight: its last transform is repeated, and then spoilt.
    last = on_tf(arm.eye)[-1].samples[0]
    spoilt = Sample(last.stamp + 1, "camera", "target", (np.nan,) * 7)
    robot.play([record._replace(samples=[*record.samples, last, spoilt]) for record in joints[:500]], rate=8)
    until(lambda: int(robot.values("input")["received.hand"]) > len(arm.hand) + 300, "the second round")
    assert int(robot.values("input")["received.eye"]) <= len(arm.eye)
    robot.status("input", "camera -> target holds NaN")
    assert int(robot.values("input")["dropped.tf.not_finite"]) > 300

    robot.play([joints[0]._replace(samples=[last._replace(parent=name) for name in ("", "target")])])
    until(lambda: robot.values("input").get("dropped.tf.bad_frames") == "2", "both to be counted")
    assert "Ignoring transform" not in node.output


@pytest.mark.parametrize("mode", ["approximate", "exact"])
def test_message_filters_calibrate_also_after_a_loop(robot, mode):
    dense = simulate(duration_s=20, hand_rate_hz=20)
    eye = RIG.counterpart.inverse() @ dense.hand.poses @ RIG.transform
    stamps = dense.hand.stamps + (0.004 if mode == "approximate" else 0)
    recording = replace(dense, eye=Trajectory(stamps, eye, "world", "eye"))
    # The eye's last poses find no partner, and would fill the filter's queue for ever.
    lonely = replace(recording, hand=recording.hand[:250])
    calibrated(robot, {"sync.mode": mode}, lonely)
    robot.call("reset")
    robot.play(records(replace(lonely, eye=recording.eye[:250])))
    result = robot.calibrate()
    assert result.status == "good" and result.kept > 100
    assert_close(result.transform, RIG.transform, mm=1, deg=0.05)


def test_a_filter_that_pairs_nothing_says_so(robot):
    robot.start({"sync.mode": "exact"})
    robot.advertise({"/hand": ODOMETRY, "/eye": ODOMETRY})
    robot.play(records(RIG), rate=2.5)
    assert robot.status("input", "nothing pairs: sync.mode exact needs equal stamps").level == bytes([WARN])
