"""Keeps the demo, the tests and the benchmarks on this machine and away from a running robot."""

from __future__ import annotations

import os

_DOMAINS = range(20, 100)  # their ports lie below Linux's ephemeral range
_REMOTE = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")


def isolate() -> None:
    """Put this process and its children on loopback, in a ROS domain other than the user's."""
    free = [str(domain) for domain in _DOMAINS if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    for name in _REMOTE:
        os.environ.pop(name, None)
    os.environ.update(ROS_DOMAIN_ID=free[os.getpid() % len(free)], ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
