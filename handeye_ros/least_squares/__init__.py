"""Robust least squares that knows no sensor: blocks of unknowns, models of measurements, and one loop."""

from handeye_ros.least_squares.blocks import Block, Values
from handeye_ros.least_squares.gauss_newton import gauss_newton
from handeye_ros.least_squares.model import GaussianPrior, Linearisation, Model, Update
from handeye_ros.least_squares.solution import Solution

__all__ = ["Block", "GaussianPrior", "Linearisation", "Model", "Solution", "Update", "Values", "gauss_newton"]
