# A camera's odometry against a raw IMU. Gives imu_link -> camera, and the clock offset.
#   ros2 launch handeye_ros calibrate.launch.py params_file:=imu.yaml
# Turn the rig briskly about all three axes for a minute. Gentle motion does not show the lever arm.
/**:
  ros__parameters:
    hand:
      source: /imu/data  # sensor_msgs/Imu, in rad/s and m/s², with gravity left in
    eye:
      # It must not fuse this IMU. For images of a board instead, give their topic here and set board.
      source: /camera/odom
    # board: aprilgrid:6x6:88mm:26.4mm
    # Set this if the odometry is monocular.
    estimate_scale: false
    # A restart resumes from this file.
    save:
      path: ~/.ros/handeye/imu.handeye
      period_s: 60.0
