"""Synthetic rigs for the demo, tests and benchmarks."""

from handeye_ros.simulation.motions import MOTIONS
from handeye_ros.simulation.noise import NOISES, Noise
from handeye_ros.simulation.rig import Recording, simulate, simulate_rig

__all__ = ["MOTIONS", "NOISES", "Noise", "Recording", "simulate", "simulate_rig"]
