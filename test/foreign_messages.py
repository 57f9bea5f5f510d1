"""Messages with the fields of detectors' and trackers' packages, none of which need be installed."""

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import get_types_from_msg

from benchmarks.bag_writer import BagWriter

HEADER, POSE = "std_msgs/Header header", "geometry_msgs/Pose pose"
DEFINITIONS = {
    "ros2_aruco_interfaces/msg/ArucoMarkers": [HEADER, "int64[] marker_ids", "geometry_msgs/Pose[] poses"],
    "aruco_msgs/msg/Marker": [HEADER, "uint32 id", "geometry_msgs/PoseWithCovariance pose"],
    "aruco_msgs/msg/MarkerArray": [HEADER, "aruco_msgs/Marker[] markers"],
    "aruco_opencv_msgs/msg/MarkerPose": ["uint16 marker_id", POSE],
    "aruco_opencv_msgs/msg/BoardPose": ["string board_name", POSE],
    "aruco_opencv_msgs/msg/ArucoDetection": [HEADER, "MarkerPose[] markers", "BoardPose[] boards"],
    "isaac_ros_apriltag_interfaces/msg/AprilTagDetection": [
        "string family", "int32 id", "geometry_msgs/PoseWithCovarianceStamped pose",
    ],
    "isaac_ros_apriltag_interfaces/msg/AprilTagDetectionArray": [HEADER, "AprilTagDetection[] detections"],
    "apriltag_msgs/msg/AprilTagDetection": ["string family", "int32 id", "float64[9] homography"],
    "apriltag_msgs/msg/AprilTagDetectionArray": [HEADER, "AprilTagDetection[] detections"],
    "mocap4r2_msgs/msg/RigidBody": ["string rigid_body_name", POSE],
    "mocap4r2_msgs/msg/RigidBodies": [HEADER, "uint32 frame_number", "RigidBody[] rigidbodies"],
    "px4_msgs/msg/VehicleOdometry": [
        "uint64 timestamp", "uint64 timestamp_sample", "uint8 pose_frame", "float32[3] position",
        "float32[4] q", "uint8 reset_counter",
    ],
}  # fmt: skip
WRITER = BagWriter()
STORE = WRITER.store
for _name, _lines in DEFINITIONS.items():
    STORE.register(get_types_from_msg("\n".join(_lines), _name))


def new(type_name, /, **fields):
    """Return a message whose other fields are zero or empty."""
    for name, (node, detail) in STORE.fielddefs[type_name][1]:
        fields.setdefault(name, _default(node, detail))
    return STORE.types[type_name](**fields)


def _default(node, detail):
    if node == Nodetype.NAME:
        return new(detail)
    if node == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    (inner, item), size = detail
    return [] if inner == Nodetype.NAME else np.zeros(size * (node == Nodetype.ARRAY), item[0])


def header(stamp, frame="camera"):
    sec, nanosec = divmod(round(stamp * 1e9), 10**9)
    time = new("builtin_interfaces/msg/Time", sec=sec, nanosec=nanosec)
    return new("std_msgs/msg/Header", stamp=time, frame_id=frame)


def stamped(type_name, stamp, frame="camera", **fields):
    return new(type_name, header=header(stamp, frame), **fields)


def pose_message(values):
    position = STORE.types["geometry_msgs/msg/Point"](*values[:3])
    return STORE.types["geometry_msgs/msg/Pose"](
        position, STORE.types["geometry_msgs/msg/Quaternion"](*values[3:])
    )


def px4(stamp, pose, resets=0):
    micros = round(stamp * 1e6)
    return new(
        "px4_msgs/msg/VehicleOdometry", timestamp=micros + 4000, timestamp_sample=micros,
        position=np.float32(pose.translation), q=np.float32(np.roll(pose.rotation_xyzw, 1)),
        reset_counter=resets,
    )  # fmt: skip


def apriltags(stamp, *ids):
    tags = [new("apriltag_msgs/msg/AprilTagDetection", family="tag36h11", id=key) for key in ids]
    return stamped("apriltag_msgs/msg/AprilTagDetectionArray", stamp, detections=tags)


def _uncertain(values):
    return new("geometry_msgs/msg/PoseWithCovariance", pose=pose_message(values))


def _array(type_name, field, member):
    def message(stamp, poses):
        return stamped(type_name, stamp, **{field: [member(stamp, *item) for item in poses.items()]})

    return {type_name: message}


# Each builds a message from a stamp and the poses by id.
DETECTORS = {
    "ros2_aruco_interfaces/msg/ArucoMarkers": lambda stamp, poses: stamped(
        "ros2_aruco_interfaces/msg/ArucoMarkers", stamp,
        marker_ids=np.array([*poses], np.int64), poses=[*map(pose_message, poses.values())],
    ),
    **_array("aruco_msgs/msg/MarkerArray", "markers", lambda stamp, key, values: stamped(
        "aruco_msgs/msg/Marker", stamp, id=key, pose=_uncertain(values))),
    **_array("aruco_opencv_msgs/msg/ArucoDetection", "markers", lambda _, key, values: new(
        "aruco_opencv_msgs/msg/MarkerPose", marker_id=key, pose=pose_message(values))),
    **_array("isaac_ros_apriltag_interfaces/msg/AprilTagDetectionArray", "detections", lambda _, key, values:
        new(
        "isaac_ros_apriltag_interfaces/msg/AprilTagDetection", family="tag36h11", id=key,
        pose=new("geometry_msgs/msg/PoseWithCovarianceStamped", pose=_uncertain(values)))),
    **_array("mocap4r2_msgs/msg/RigidBodies", "rigidbodies", lambda _, key, values: new(
        "mocap4r2_msgs/msg/RigidBody", rigid_body_name=str(key), pose=pose_message(values))),
}  # fmt: skip
