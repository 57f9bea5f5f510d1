"""The tools feed a real node, so they share its fixtures."""

from node.conftest import domain, environment, pytest_runtest_setup, robot

__all__ = ["domain", "environment", "pytest_runtest_setup", "robot"]
