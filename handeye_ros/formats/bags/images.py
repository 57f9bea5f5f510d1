"""The board in a bag's images, and the camera that took them."""

from __future__ import annotations

from contextlib import closing
from itertools import chain
from pathlib import Path

from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag_files import Progress, read_messages
from handeye_ros.formats.bags.samples import stamp_order
from handeye_ros.formats.messages.kinds import camera_info_topics, is_rectified, kind_of
from handeye_ros.formats.saved.camera import read_camera
from handeye_ros.formats.sources import read_header
from handeye_ros.formats.text import log
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.views import Views


def read_views(
    path: Path, topic: str, board: Board, camera: Camera | None, progress: Progress | None
) -> Views:
    """Pass the images to the detector as they are read."""
    from handeye_ros.vision.detection import detect_views

    with closing(read_messages(path, lambda name, _: name == topic, progress)) as messages:
        images = (message.message for message in messages)
        if (first := next(images, None)) is None:
            raise InputError(f"{topic} has no messages.")
        views = detect_views(chain([first], images), board, camera=camera, child=read_header(first)[1])
    assert views.stamps is not None
    return views[stamp_order(topic, views.stamps)]


def info_topic(image_topic: str, types: dict[str, str]) -> str:
    """Return the `CameraInfo` topic that belongs to the images by convention, if the bag has it."""
    return next((t for t in camera_info_topics(image_topic) if kind_of(types.get(t, "")) == "intrinsics"), "")


def find_camera(path: Path, image_topic: str, given: str | None, types: dict[str, str]) -> Camera | None:
    """`given` is a `CameraInfo` topic or a file. None means that the intrinsics are to be estimated."""
    rectified = is_rectified(image_topic)
    topics = {topic.lstrip("/"): topic for topic in types if kind_of(types[topic]) == "intrinsics"}
    if given and given.lstrip("/") not in topics:
        if not Path(given).exists():
            listing = ", ".join(sorted(topics.values())) or "none"
            raise InputError(
                f"{given} is neither a file nor a CameraInfo topic. The bag has these: {listing}."
            )
        return read_camera(Path(given), rectified)
    if not (topic := topics[given.lstrip("/")] if given else info_topic(image_topic, types)):
        return None
    with closing(read_messages(path, lambda name, _: name == topic)) as messages:
        first = next(messages, None)
    if camera := first and Camera.from_camera_info(first.message, rectified):
        return camera
    log.warning(f"{topic} holds no calibration, so the intrinsics are estimated from the images.")
    return None
