"""Accuracy on public recordings, beside OpenCV's five methods and plain DQOpt on consecutive frames.

    python -m benchmarks.recordings [FOLDER]

FOLDER, by default ../shared, holds `score.py`, which defines each case's measure, and `data/cases.json`.
The peers get our pairs, with our clock offset and scale and without spikes; OpenCV gets 100 evenly spaced.
"""

from __future__ import annotations

import json
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from handeye_ros import Pose, Result, calibrate, solve_ax_xb
from handeye_ros.cli.main import build_parser
from handeye_ros.cli.reading.inputs import read_inputs
from handeye_ros.geometry.pose import relative_motions

OPENCV = ("TSAI", "PARK", "HORAUD", "ANDREFF", "DANIILIDIS")


def opencv(hand: Pose, eye: Pose, name: str) -> np.ndarray:
    rows = np.unique(np.linspace(0, len(hand) - 1, 100).astype(int))
    gripper, target = hand[rows].as_matrix(), eye[rows].inverse().as_matrix()
    halves = gripper[:, :3, :3], gripper[:, :3, 3], target[:, :3, :3], target[:, :3, 3]
    try:
        rotation, translation = cv2.calibrateHandEye(*halves, method=getattr(cv2, f"CALIB_HAND_EYE_{name}"))
    except cv2.error:
        return np.full((4, 4), np.nan)
    return np.block([[rotation, translation], [np.eye(4)[3]]])


def answers(result: Result) -> list[np.ndarray]:
    hand, eye = result.details.hand, result.details.eye
    consecutive = (relative_motions(poses, slice(-1), slice(1, None)) for poses in (hand, eye))
    plain = solve_ax_xb(*consecutive).transform
    return [result.transform.as_matrix(), plain.as_matrix(), *(opencv(hand, eye, name) for name in OPENCV)]


def results(case: dict, data: Path) -> Iterator[Result]:
    for arguments in case["runs"]:
        words = [
            str(data / word) if word[0] != "/" and (data / word).exists() else word for word in arguments
        ]
        hand, (eye,), (options,), _ = read_inputs(build_parser().parse_args(["calibrate", *words]))
        middle = len(eye) // 2
        for part in (eye[:middle], eye[middle:]) if case["measure"] == "halves" else (eye,):
            yield calibrate(hand, part, options)


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared"
    measure = runpy.run_path(str(folder / "score.py"))["measure"]
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    print("| Case, mm / ° | Target | Ours | Plain DQOpt |", " | ".join(map(str.title, OPENCV)), "|")
    print("|---" * 9 + "|")
    for case in json.loads((folder / "data/cases.json").read_text()):
        if "measure" not in case:
            continue
        cells = [f"{case['max_mm']:g} / {case['max_deg']:g}"]
        for poses in zip(*map(answers, results(case, folder / "data")), strict=True):
            if np.isfinite(poses).all() and np.linalg.det(poses).min() > 0.9:
                cells.append("{:.1f} / {:.2f}".format(*measure(case, list(poses))))
            else:
                cells.append("no answer")
        print(f"| `{case['name']}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
