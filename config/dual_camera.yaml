# Two cameras on one rig, each with its own visual odometry. Gives left_camera -> right_camera.
#   ros2 launch handeye_ros calibrate.launch.py params_file:=dual_camera.yaml
# Turn the rig about at least two axes, by 30 degrees or more, for about a minute.
/**:
  ros__parameters:
    setup: rig
    hand:
      source: /left/odom
      frame: left_camera  # may be left out when the messages have a child_frame_id
    eye:
      source: /right/odom
      frame: right_camera
    # Set this if the right camera's odometry is monocular. The left one must be in metres.
    estimate_scale: false
    sync:
      # The cameras need not be triggered together or share a clock.
      mode: interpolate
    # For odometry that leaps when it loses track, uncomment the limits on one step:
    # outliers:
    #   max_step_m: 0.1
    #   max_step_deg: 11.5
