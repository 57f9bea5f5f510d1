"""The demo: a simulated robot, the real node, and the estimate beside the truth."""

BOARD = "charuco:7x5:30mm:22mm"
CAMERA_PARAMETERS = {"setup": "eye_in_hand", "board": BOARD, "sampling.mode": "standstill"}
