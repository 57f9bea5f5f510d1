# A camera on an arm's wrist, looking at a fixed marker. Gives tool0 -> the camera.
#   ros2 launch handeye_ros calibrate.launch.py params_file:=arm.yaml
# Stop at 15 or more poses that keep the marker in view, tilted about different axes.
/**:
  ros__parameters:
    # For a fixed camera and a marker on the hand, use eye_to_hand. That gives base_link -> the camera.
    setup: eye_in_hand
    hand:
      source: tf:base_link:tool0  # as robot_state_publisher gives it
    eye:
      # The marker's pose in the camera. The header's frame_id names the camera.
      # One marker of an array: /aruco_markers:7. Images: /camera/image_raw, with board set below.
      source: /marker/pose
    # board: charuco:7x5:30mm:22mm
    sampling:
      # One averaged sample each time the arm stops. With manual, call ~/take_sample yourself.
      # With continuous, the arm never needs to stop.
      mode: standstill
      still_s: 1.0
    # An arm is far more accurate than the default tolerance asks for.
    tolerance:
      translation_m: 0.005
      rotation_deg: 0.3
    # A restart resumes from this file.
    save:
      path: ~/.ros/handeye/arm.handeye
      period_s: 10.0
