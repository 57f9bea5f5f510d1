# A lidar with its own odometry on a wheeled robot. Gives base_link -> lidar.
#   ros2 launch handeye_ros calibrate.launch.py params_file:=ground_vehicle.yaml
# Drive figures of eight, with tight and wide turns.
/**:
  ros__parameters:
    setup: rig
    hand:
      source: /odom
      frame: base_link
    eye:
      source: /lidar/odom
      frame: lidar
    # Driving on a floor cannot show the sensor's height, so nothing goes on TF until a prior gives it.
    prior:
      # Take the nominal mount from the URDF. TF then gets lidar_calibrated, beside the URDF's lidar.
      from_tf: true
      # Without a URDF, set from_tf to false and measure the height:
      # z: 0.35
      sigma_m: [0.05, 0.05, 0.01]
      sigma_deg: 5.0
    watch:
      action: alert  # or recalibrate, to follow the sensor after a knock
    # A restart resumes from this file.
    save:
      path: ~/.ros/handeye/ground_vehicle.handeye
      period_s: 60.0
