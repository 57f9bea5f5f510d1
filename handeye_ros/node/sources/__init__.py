"""From topics and TF into the calibrator."""
