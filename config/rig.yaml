# Three sensors on one body, solved together by one node. Gives base_link -> each of them.
#   ros2 launch handeye_ros calibrate.launch.py params_file:=rig.yaml
/**:
  ros__parameters:
    hand:
      source: /odom
      frame: base_link
    # They are called eye1, eye2 and eye3 in parameters, topics and diagnostics.
    eye:
      source: [/lidar/odom, /camera/odom, /imu/data]
    # A parameter for one sensor alone: this camera's odometry is monocular.
    eye2:
      estimate_scale: true
    # The URDF gives what the motion cannot show, such as the heights on a level floor.
    prior:
      from_tf: true
      sigma_m: [0.05, 0.05, 0.01]
    # A restart resumes from this file.
    save:
      path: ~/.ros/handeye/rig.handeye
      period_s: 60.0
