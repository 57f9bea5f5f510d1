"""Accuracy on KinHEC (PyPI `kinhec`, tier `small`) beside the best of its eleven solvers.

    kinhec generate --tier small --out DIR && kinhec benchmark DIR --sync oracle
    python -m benchmarks.kinhec_accuracy DIR

The peers are given the true clock offset. We are told only the setup, and on the monocular track that the
scale is unknown.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from kinhec.io import iter_sequences, load_manifest

from handeye_ros import Options, Pose, Trajectory, calibrate
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.geometry.pose import difference, lengths

TRACKS = ("noise", "temporal", "outliers", "monocular", "pnp", "robot_error")
_ERRORS = ["X_trans_err_mm", "X_rot_err_deg"]


def streams(sequence: Any) -> tuple[Trajectory, Trajectory, Options]:
    hand, eye = sequence.robot.T_base_ee_meas, sequence.camera.T_cam_target_meas
    seen = np.isfinite(eye).all(axis=(1, 2))
    options = Options(
        setup="eye_in_hand" if sequence.eye_in_hand else "eye_to_hand",
        estimate_scale=sequence.manifest["track"] == "monocular",
    )
    return Trajectory(sequence.robot.t, hand), Trajectory(sequence.camera.t[seen], eye[seen]), options


def _error(estimate: Pose | None, truth: Any) -> Any:
    return np.full(2, np.inf) if estimate is None else lengths(difference(estimate, Pose.from_matrix(truth)))


def evaluate(sequence: Any) -> dict[str, Any]:
    """KinHEC's X is on the hand in both setups, so for a fixed camera it is our counterpart."""
    hand, eye, options = streams(sequence)
    result = calibrate(hand, eye, options)
    own = _error(result.transform, sequence.X if sequence.eye_in_hand else sequence.Y)
    metres, radians = own if sequence.eye_in_hand else _error(result.counterpart, sequence.X)
    return {
        "sequence_id": sequence.manifest["sequence_id"],
        "track": sequence.manifest["track"],
        "status": result.status,
        "tolerances": float((own / tolerances(options)).max()),
        **dict(zip(_ERRORS, (1e3 * metres, np.degrees(radians)), strict=True)),
    }


def report(ours: pd.DataFrame, peers: pd.DataFrame) -> None:
    peers = peers[(peers.eval_sync == "oracle") & peers.ok & peers.sequence_id.isin(ours.sequence_id)]
    print("| Track | Runs | Ours, mm | Best peer, mm | Ratio | Ours, ° | Best peer, ° | Ratio |")
    print("|---" * 8 + "|")
    ratios = []
    for track, runs in ours.groupby("track", sort=False):
        mine = runs[_ERRORS].median()
        theirs = peers[peers.track == track].groupby("solver")[_ERRORS].median()
        ratios.append(mine / theirs.min())
        cells = [
            f"{mine[name]:.3g} | {best.min():.3g} ({best.idxmin()}) | {ratios[-1][name]:.2f}"
            for name, best in theirs.items()
        ]
        print(f"| {track} | {len(runs)} | {' | '.join(cells)} |")
    translation, rotation = np.exp(np.log(ratios).mean(axis=0))
    print(f"\nGeometric mean of the ratios: translation {translation:.2f}, rotation {rotation:.2f}.")
    print(f"Statuses: {ours.status.value_counts().to_dict()}.")
    print(f"Worst good result: {ours[ours.status == 'good'].tolerances.max():.2f} times the tolerance.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    sequences = iter_sequences(folder, load_manifest(folder, TRACKS))
    report(pd.DataFrame(map(evaluate, sequences)), pd.read_parquet(folder / "benchmarks/results.parquet"))


if __name__ == "__main__":
    main()
