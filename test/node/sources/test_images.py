"""A live camera, with rendered images."""

import time

import numpy as np
import pytest
from node.harness import ODOMETRY, until
from support import assert_close

from handeye_ros.formats.bags.bag_files import Message
from handeye_ros.formats.saved.camera import as_ros_camera
from handeye_ros.formats.saved.session import load_session
from handeye_ros.node.outputs.health import WARN
from handeye_ros.tools.demo import BOARD
from handeye_ros.tools.demo.scenes import camera_scene
from handeye_ros.tools.playback import records_of

cv2 = pytest.importorskip("cv2")
pytestmark = pytest.mark.ros
IMAGE, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
INFO = "sensor_msgs/msg/CameraInfo"
START_S, STOPS = 1.7e9, 7
SCENE = camera_scene(4.0 * STOPS, START_S)


@pytest.fixture(scope="module")
def images():
    """One image of each standstill."""
    return [SCENE.image(np.searchsorted(SCENE.eye.stamps, START_S + 4 * stop + 3)) for stop in range(STOPS)]


def image_message(kind, stamp, grey):
    from sensor_msgs.msg import CompressedImage

    from handeye_ros.node.messages import as_image

    image = as_image(stamp, "camera", grey)
    if kind == IMAGE:
        return image
    return CompressedImage(header=image.header, format="png", data=cv2.imencode(".png", grey)[1].tobytes())


def camera_info():
    from sensor_msgs.msg import CameraInfo

    camera = SCENE.camera
    info = CameraInfo(width=camera.size[0], height=camera.size[1], distortion_model=camera.model)
    info.k, info.d = camera.matrix.ravel().tolist(), camera.distortion.tolist()
    return info


class Arm:
    """Sends each image only once the last has been looked at, so that none is dropped."""

    def __init__(self, robot, topic, kind):
        self.robot, self.topic, self.kind = robot, topic, kind
        self.detections = robot.listen(IMAGE, "/handeye/detections")
        robot.advertise({"/hand": ODOMETRY, topic: kind})
        until(lambda: robot.node.count_publishers("/handeye/detections"))
        self._hand = list(records_of("/hand", SCENE.hand))

    def show(self, stamp, grey):
        due, self._hand = (
            [r for r in self._hand if (r.received_s <= stamp) == past] for past in (True, False)
        )
        seen = len(self.detections)
        self.robot.play(due, rate=1e3, confirm=False)
        self.robot.publishers[self.topic].publish(image_message(self.kind, stamp, grey))
        until(lambda: len(self.detections) > seen, "the detection")

    def rest(self, stop, grey):
        for time_s in (2.3, 2.8, 3.3, 3.8):
            self.show(START_S + 4 * stop + time_s, grey)


def test_raw_images_with_camera_info_by_convention(robot, images, tmp_path):
    path = tmp_path / "arm.handeye"
    parameters = {
        "setup": "eye_in_hand",
        "board": BOARD,
        "eye.source": "/camera/image_raw",
        "save.path": path,
    }
    node = robot.start({**parameters, "sampling.mode": "standstill"})
    suggestions = robot.latched("geometry_msgs/msg/PoseStamped", "/handeye/suggested_pose")
    arm = Arm(robot, "/camera/image_raw", IMAGE)
    robot.advertise({"/camera/camera_info": INFO})
    for stop, grey in enumerate(images):
        arm.rest(stop, grey)
        robot.publishers["/camera/camera_info"].publish(camera_info())  # the first comes after some images
    result = robot.calibrate()
    assert (result.status, result.parent, result.child, result.kept) == ("good", "tool0", "camera", STOPS)
    assert_close(result.transform, SCENE.mount, mm=3, deg=0.2)
    assert until(lambda: suggestions)[-1].header.frame_id == "base_link"

    assert len(robot.picture("hand path")["samples"][0].points) == STOPS

    drawn = arm.detections[-1]
    pixels = np.frombuffer(drawn.data, np.uint8).reshape(drawn.height, drawn.width, 3).astype(int)
    assert drawn.header.frame_id == "camera" and (pixels[..., 1] - pixels[..., 0] > 100).sum() > 200

    assert node.stop() == 0
    views = load_session(path).trajectories()[1]
    assert views.found.sum() == STOPS and np.allclose(views.camera.matrix, SCENE.camera.matrix)


def test_compressed_images_sampled_on_request_with_a_camera_file(robot, images, tmp_path):
    (tmp_path / "camera.yaml").write_text(as_ros_camera(SCENE.camera))
    robot.start(
        {"setup": "eye_in_hand", "board": BOARD, "sampling.mode": "manual", "camera": "~/camera.yaml"}
    )
    arm = Arm(robot, "/eye", COMPRESSED)
    for stop, grey in enumerate(images[:5]):
        arm.rest(stop, grey)
        assert robot.call("take_sample").message == f"Samples held: {stop + 1}."
    assert_close(robot.calibrate().transform, SCENE.mount, mm=4, deg=0.3)


def test_continuous_images_with_no_intrinsics(robot):
    robot.start({"setup": "eye_in_hand", "board": BOARD})
    arm = Arm(robot, "/eye", IMAGE)
    for row in range(0, len(SCENE.eye), 3):
        arm.show(SCENE.eye.stamps[row], SCENE.image(row))
    result = robot.calibrate()
    assert result.status == "good" and result.camera["fx"] == pytest.approx(600, rel=0.01)
    assert_close(result.transform, SCENE.mount, mm=4, deg=0.3)


def test_a_flood_of_the_wrong_board_is_dropped_and_explained(robot, images):
    robot.start({"setup": "eye_in_hand", "board": "circles:4x5:20mm"})
    robot.advertise({"/hand": ODOMETRY, "/eye": IMAGE})
    hand, sent = records_of("/hand", SCENE.hand), 0

    def flood():
        nonlocal sent
        image = Message("/eye", IMAGE, 0, image_message(IMAGE, time.time(), images[0]), None)
        robot.play([*[image] * 5, next(hand)._replace(received_s=0)], confirm=False)
        sent += 5
        status = robot.diagnostics.get("handeye: input")
        return status if status and "do not show" in status.message else None

    status = until(flood, "the explanation")
    assert status.level == bytes([WARN]) and "instead" in status.message
    assert 0 < int(robot.values("input")["received.eye"]) < sent / 3


def test_images_without_a_board_ask_for_one(robot):
    from sensor_msgs.msg import Image

    robot.driver.create_publisher(Image, "/eye", 1)
    robot.start()
    robot.status("input", "name the board")


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({"board": "charuco:7x5"}, "charuco"), ({"board": BOARD, "camera": "missing.yaml"}, "missing.yaml")],
)
def test_a_bad_board_or_camera_stops_the_start(robot, parameters, words):
    node = robot.start(parameters)
    assert node.wait() == 2
    assert words in node.output and "Traceback" not in node.output
