"""The remedies that name a flag or a parameter. The OpenCV stand-in replaces each with one of its own."""


def convert(flags: str) -> str:
    return f"Convert them, or for a file pass {flags}."


SETUPS = {
    "eye_in_hand": "If the eye stream is the target's pose in a camera on the hand, "
    "use the setup eye_in_hand.",
    "eye_to_hand": "Use the setup eye_to_hand if a fixed camera sees a target on the hand, or rig if "
    "the eye stream is the sensor's own pose. If that is a camera's pose in its target, or the hand stream "
    "is the base's pose in the hand, invert that stream instead (for a file, --eye-invert or --hand-invert).",
    "rig": "Use the setup rig if the eye stream is the sensor's own pose, or eye_to_hand if a fixed camera "
    "sees a target on the hand.",
}
INVERTED_EYE = (
    "The eye stream looks like the camera's pose in the target. Invert it (for a file, --eye-invert), and "
    "use the setup eye_to_hand for a fixed camera or eye_in_hand for one on the hand."
)
MIRROR = (
    "Reverse one axis of that stream (for a file, --hand-mirror or --eye-mirror; z suits Unity, y Unreal). "
    "The motion cannot show which stream or axis, and the choice sets that frame's axes in the result."
)
SCALE = "Check the marker size or the odometry's scale, or pass --estimate-scale (the node's estimate_scale)."
SIZE = (
    "Measure the target: its size may be that multiple of the one stated. "
    "Correct it, or pass --estimate-scale (the node's estimate_scale)."
)
SWAP = "Give the robot's poses first, as the hand, and the detector's as the eye."
MILLIMETRES = (
    "If positions are in millimetres, convert them, or for files pass "
    "--hand-length-unit mm --eye-length-unit mm."
)
INSIST = "If the input is right, pass --no-check-plausibility (the node's check_plausibility)."
