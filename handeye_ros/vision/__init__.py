"""Boards, their detection in images, and camera models. OpenCV is imported only once an image is read."""
