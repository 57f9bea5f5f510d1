"""From two trajectories to a judged calibration."""
