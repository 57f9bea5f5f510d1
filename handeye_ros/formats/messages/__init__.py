"""ROS messages, read by their field names. Nothing here imports ROS or a message package."""
