# A GNSS antenna's lever arm on a vehicle. Gives base_link -> the fixes' frame, with no rotation.
#   ros2 launch handeye_ros calibrate.launch.py params_file:=gnss.yaml
# Drive figures of eight under open sky, with an RTK fix.
/**:
  ros__parameters:
    hand:
      source: /odom  # it must not fuse these fixes
      frame: base_link
    eye:
      source: /gnss/fix  # sensor_msgs/NavSatFix, or a total station's geometry_msgs/PointStamped
      # frame: prism  # PointStamped does not name its point
    # Level ground cannot show the antenna's height. Take it from the URDF, or measure it and give z.
    prior:
      from_tf: true
      # z: 1.2
      sigma_m: [0.2, 0.2, 0.01]
    # A restart resumes from this file.
    save:
      path: ~/.ros/handeye/gnss.handeye
      period_s: 60.0
