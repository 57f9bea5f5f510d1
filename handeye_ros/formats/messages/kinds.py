"""What a topic holds, judged by the name of its type."""

from __future__ import annotations

from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE

KINDS = {
    **dict.fromkeys(POSE_TYPES, "poses"),
    "geometry_msgs/msg/PoseArray": "poses",
    "ros2_aruco_interfaces/msg/ArucoMarkers": "poses",
    "aruco_msgs/msg/MarkerArray": "poses",
    "aruco_opencv_msgs/msg/ArucoDetection": "poses",
    "isaac_ros_apriltag_interfaces/msg/AprilTagDetectionArray": "poses",
    "apriltag_msgs/msg/AprilTagDetectionArray": "poses",
    "mocap4r2_msgs/msg/RigidBodies": "poses",
    "px4_msgs/msg/VehicleOdometry": "poses",
    "sensor_msgs/msg/Imu": "imu",
    "sensor_msgs/msg/NavSatFix": "positions",
    "geometry_msgs/msg/PointStamped": "positions",
    "sensor_msgs/msg/Image": "images",
    "sensor_msgs/msg/CompressedImage": "images",
    "sensor_msgs/msg/CameraInfo": "intrinsics",
    TF_TYPE: "tf",
    "tf/msg/tfMessage": "tf",
}
# What else these hold is no stream, although some of it has poses: paths, maps, drawings.
_STANDARD_PACKAGES = frozenset({
    "action_msgs", "actionlib_msgs", "control_msgs", "diagnostic_msgs", "geometry_msgs", "lifecycle_msgs",
    "map_msgs", "moveit_msgs", "nav2_msgs", "nav_msgs", "rcl_interfaces", "rosbag2_interfaces",
    "rosgraph_msgs", "sensor_msgs", "std_msgs", "stereo_msgs", "trajectory_msgs", "visualization_msgs",
})  # fmt: skip


def kind_of(type_name: str) -> str:
    """Return a value of `KINDS`, or nothing. A foreign type counts as poses until its messages show none."""
    return KINDS.get(type_name, "" if type_name.partition("/")[0] in _STANDARD_PACKAGES else "poses")


def camera_info_topics(image_topic: str) -> list[str]:
    """Return where an image topic's `CameraInfo` is published by convention, the likeliest first."""
    base = image_topic.removesuffix("/compressed")
    return [base[: base.rfind("/") + 1] + "camera_info", f"{base}/camera_info"]


def is_rectified(image_topic: str) -> bool:
    """`image_proc` and the camera drivers put `rect` into the names of rectified topics."""
    return bool({"rect", "rectified"} & set(image_topic.replace("/", "_").split("_")))
