"""Joins each sensor's prior with a rig. What a prior says of one sensor also moves those tied to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.rig.graph import JointSolution
from handeye_ros.estimation.uncertainty.estimate import Estimate
from handeye_ros.estimation.uncertainty.prior import Belief
from handeye_ros.geometry import Array


def with_priors(joint: JointSolution, options: Mapping[int, Options]) -> tuple[dict[int, Estimate], Array]:
    """Return each sensor's estimate, and their joint covariance."""
    mounts, covariance, conflicts = dict(joint.mounts), joint.covariance, {}
    columns = {eye: slice(8 * index, 8 * index + 8) for index, eye in enumerate(mounts)}
    for eye, own in columns.items():
        belief = Belief.of(options[eye])
        if not belief.given.any():
            continue
        order = np.roll(np.arange(len(covariance)), -own.start)  # a belief is about the first six columns
        fusion = belief.fuse(mounts[eye].transform, covariance[np.ix_(order, order)])
        step, fused = np.roll(fusion.step, own.start), np.roll(fusion.covariance, own.start, axis=(0, 1))
        if fusion.conflict:  # a wrong prior must not move the other sensors
            mine = np.isin(np.arange(len(step)), np.r_[own])
            step, fused = (
                step * mine,
                np.where(np.outer(mine, mine), fused, covariance * np.outer(~mine, ~mine)),
            )
        covariance, conflicts[eye] = fused, fusion.conflict
        mounts = {other: mounts[other].stepped(step[at], covariance[at, at]) for other, at in columns.items()}
        mounts[eye] = replace(mounts[eye], transform=fusion.transform)
    estimates = {
        eye: Estimate.of(joint.mounts[eye], mounts[eye], conflicts.get(eye), options[eye]) for eye in mounts
    }
    return estimates, covariance
