"""Samples as they arrive: checked, and cut where a clock jumps."""
