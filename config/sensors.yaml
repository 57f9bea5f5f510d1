# Several sensors against one base. Each section /NAMESPACE/handeye starts a node.
#   ros2 launch handeye_ros sensors.launch.py params_file:=sensors.yaml

# Shared by all nodes. Keep it first, so that a sensor's own section can override it.
/**:
  ros__parameters:
    hand:
      source: /odom
      frame: base_link

/front/handeye:
  ros__parameters:
    eye:
      source: /front/odom
      frame: front_camera

/rear/handeye:
  ros__parameters:
    eye:
      source: /rear/odom
      frame: rear_camera
