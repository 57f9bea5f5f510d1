"""From a camera's topics to views of a board."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.formats.messages.kinds import camera_info_topics, is_rectified
from handeye_ros.formats.saved.camera import read_camera
from handeye_ros.formats.sources import read_header
from handeye_ros.node.messages import as_image, message_class
from handeye_ros.node.packages import require
from handeye_ros.node.settings.groups import ImageOptions
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.input_diagnosis import PATIENCE_S
from handeye_ros.node.sources.topics import Topic, resolve_topic
from handeye_ros.vision import opencv
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.detection import Detector
from handeye_ros.vision.images import annotate, as_grey
from handeye_ros.vision.views import Views


class BoardFinder:
    """Looks for the board in one image at a time, in a thread of its own, and shows it on `output`."""

    def __init__(self, inbox: Inbox, topic: str, options: ImageOptions, output: str) -> None:
        require("sensor_msgs", "board")
        opencv.load()
        self._detector = Detector(Board.parse(options.board))
        self._rectified = is_rectified(topic)
        self._camera: Camera | None = None
        self._camera_named = bool(options.camera)
        self._camera_problem = self._image_problem = ""
        self._explain_at_s = 0.0
        topics = camera_info_topics(topic)
        path = os.path.expanduser(options.camera)
        if os.path.isfile(path) or "." in path:  # no topic has a dot in its name
            self._camera, topics = read_camera(path, self._rectified), []
        elif options.camera:
            topics = [resolve_topic(inbox.node, options.camera, "camera")]
        self._infos = [Topic(inbox, name, ["intrinsics"], self._read_info) for name in topics]
        self._publisher = inbox.node.create_publisher(message_class("sensor_msgs/msg/Image"), output, 1)
        self._pool = ThreadPoolExecutor(1, "detection")
        self._job: Future[None] | None = None

    def connect(self) -> None:
        for info in self._infos:
            info.connect()
            if info.kind:  # the likeliest that exists
                break

    def is_idle(self) -> bool:
        return self._job is None or self._job.done()

    def submit(self, message: Any, sink: Callable[[Views], None]) -> None:
        self._job = self._pool.submit(self._detect, message, sink)

    def problem(self) -> str:
        camera = self._camera_problem
        if self._camera_named and not (self._camera or camera):
            camera = f"No intrinsics on {self._infos[0].name}. {self._infos[0].why_no_data()}"
        return f"{self._image_problem} {camera}".strip()

    def close(self) -> None:
        self._pool.shutdown()

    def _read_info(self, message: Any) -> None:
        try:
            self._camera, self._camera_problem = Camera.from_camera_info(message, self._rectified), ""
            if self._camera is None and self._camera_named:
                raise InputError("The camera's CameraInfo says that it is uncalibrated.")
        except InputError as error:
            self._camera_problem = f"{error} The intrinsics are estimated instead."

    def _detect(self, message: Any, sink: Callable[[Views], None]) -> None:
        try:
            stamp, frame = read_header(message)
            grey = as_grey(message)
            corners = self._detector.detect(grey)
            self._explain(grey, found=corners is not None)
            if self._publisher.get_subscription_count():
                self._publisher.publish(as_image(stamp, frame, annotate(grey, corners)))
            board = self._detector.board
            pixels = np.full((len(board.points), 2), np.nan) if corners is None else corners
            sink(Views(np.array([stamp]), pixels[None], board, grey.shape[::-1], self._camera, child=frame))
        except InputError as error:
            self._image_problem = str(error)
        except Exception as error:  # the pool would swallow it
            self._image_problem = f"Internal error in the detection: {error!r}"

    def _explain(self, grey: Any, *, found: bool) -> None:
        """Say what the image shows instead, once the board has been away for a while: finding out is slow."""
        now = time.monotonic()
        if found or not self._explain_at_s:
            self._image_problem, self._explain_at_s = "", now + PATIENCE_S
        elif now >= self._explain_at_s:
            reason = self._detector.reason(grey)
            self._image_problem = f"The images do not show {self._detector.board}: {reason}."
            self._explain_at_s = now + PATIENCE_S
