"""The reprojection fit: the optics, the corners of each view, and the robot that links the views."""
