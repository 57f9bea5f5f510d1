"""Times the solvers side by side and holds DQOpt to its speed targets.

Run as `OPENBLAS_NUM_THREADS=1 python -m benchmarks.solver_speed`. It needs OpenCV and 1 GB of memory.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import cv2
import numpy as np
from scipy.linalg.lapack import dsyev
from scipy.optimize import brentq

from benchmarks.motion_sets import PAPER_RIG, observed, perturbed, random_poses
from handeye_ros import Pose, solve_ax_xb, solve_ax_xb_batch
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import difference, from_tangent, relative_motions
from handeye_ros.solvers import METHODS
from handeye_ros.solvers.dqopt import dqopt
from handeye_ros.solvers.inputs import stack_pairs
from handeye_ros.solvers.solve import signed_problem

OPENCV_METHODS = ("TSAI", "PARK", "HORAUD", "ANDREFF", "DANIILIDIS")


class Comparison(NamedTuple):
    label: str
    ours_s: float
    theirs_s: float
    speedup: float | None  # the least that meets the target

    @property
    def missed(self) -> bool:
        return self.speedup is not None and self.theirs_s / self.ours_s < self.speedup

    def __str__(self) -> str:
        ratio = self.theirs_s / self.ours_s
        verdict = f"{ratio:.1f} × as fast" if ratio > 2 else f"{1 / ratio:.2f} × as long"
        if self.speedup is None:
            verdict += " | none | "
        else:
            verdict += (
                f" | at least {self.speedup}" if self.speedup > 1 else f" | at most {1 / self.speedup:.1f}"
            )
            verdict += " | NO" if self.missed else " | yes"
        return f"| {self.label} | {duration(self.ours_s)} | {duration(self.theirs_s)} | {verdict} |"


def fastest(jobs: Mapping[Any, Callable[[], object]], rounds: int, repeats: int = 2) -> dict[Any, float]:
    """Run the jobs in turn, each `repeats` times on end, and return the least CPU seconds of each."""
    best = dict.fromkeys(jobs, np.inf)
    for _, (name, job), _ in product(range(rounds), jobs.items(), range(repeats)):
        start = time.process_time()
        job()
        best[name] = min(best[name], time.process_time() - start)
    return best


def motions(*shape: int) -> tuple[Pose, Pose]:
    rng = np.random.default_rng(0)
    return observed(rng, random_poses(rng, *shape), PAPER_RIG)


def problems(count: int) -> list[tuple[Pose, Pose]]:
    a, b = motions(count, 100)
    return [(a[i], b[i]) for i in range(count)]


def each(function: Callable[..., object], arguments: list[Any], **keywords: Any) -> Callable[[], list[Any]]:
    return lambda: [function(*given, **keywords) for given in arguments]


def against_daniilidis() -> Iterator[Comparison]:
    rng, poses = np.random.default_rng(0), problems(50)
    spread = [1, 1, 1e-3, 1e-3, 1e-3, 1]
    flat = [
        observed(rng, from_tangent(rng.normal(0, spread, (100, 6))), PAPER_RIG, 1e-5, 1e-5) for _ in poses
    ]
    for label, given, speedup in (
        ("100 motions as `Pose`", poses, 1 / 1.2),
        ("100 motions as matrices", [(a.as_matrix(), b.as_matrix()) for a, b in poses], 1 / 1.2),
        ("100 motions within a milliradian of planar", flat, 1 / 2),
    ):
        jobs = {method: each(solve_ax_xb, given, method=method) for method in ("dqopt", "daniilidis")}
        ours, theirs = (seconds / len(given) for seconds in fastest(jobs, 40).values())
        yield Comparison(f"Daniilidis, {label}", ours, theirs, speedup)


def brent(matrix: Array) -> Array:
    """The paper's DQOpt as printed, between its bounds on μ, with the same eigensolver as ours."""
    S, W, M = matrix[:4, :4], matrix[:4, 4:], matrix[4:, 4:]
    spectrum, axes, _ = dsyev(M)
    K = axes / np.sqrt(spectrum)
    C = W.dot(K)
    cross, similar = C.dot(K.T), spectrum[:, None] * K.T.dot(C)
    Z0, Z1, Z2 = S - C.dot(C.T), cross + cross.T, K.dot(K.T)
    bounds = dsyev(similar + similar.T)[0] / 2

    def rotation(mu: float) -> Array:
        return dsyev(Z0 + mu * (Z1 - mu * Z2))[1][:, 0]

    def f(mu: float) -> float:
        q = rotation(mu)
        return q.dot(mu * Z2 - cross).dot(q)

    mu = brentq(f, bounds[0], bounds[3])
    q = rotation(mu)
    return np.concatenate((q, Z2.dot(mu * q - q.dot(W))))


def against_brent() -> Iterator[Comparison]:
    built = [signed_problem(stack_pairs(a, b, 1.0), None, None) for a, b in problems(50)]
    jobs = {"dqopt": each(dqopt, [(p,) for p in built]), "brent": each(brent, [(p.matrix,) for p in built])}
    for (x, _), other in zip(jobs["dqopt"](), jobs["brent"](), strict=True):
        np.testing.assert_allclose(x, other * np.sign(x @ other), atol=1e-8)
    ours, theirs = (seconds / len(built) for seconds in fastest(jobs, 60).values())
    yield Comparison("Brent's method on f(μ), from the cost matrices", ours, theirs, 4)


def against_opencv() -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    base_T_hand = random_poses(rng, 100)
    base_T_camera = perturbed(rng, base_T_hand @ PAPER_RIG)
    pairs = np.triu_indices(100, 1)
    a, b = (relative_motions(poses, *pairs).as_matrix() for poses in (base_T_hand, base_T_camera))
    lists = [
        list(np.ascontiguousarray(part))
        for m in (base_T_hand.as_matrix(), base_T_camera.inverse().as_matrix())
        for part in (m[:, :3, :3], m[:, :3, 3:])
    ]
    jobs = {
        name: partial(cv2.calibrateHandEye, *lists, method=getattr(cv2, f"CALIB_HAND_EYE_{name}"))
        for name in OPENCV_METHODS
    }
    ours = solve_ax_xb(a, b).transform
    np.testing.assert_allclose(difference(ours, PAPER_RIG), 0, atol=0.01)
    np.testing.assert_allclose(jobs["PARK"]()[0], ours.as_matrix()[:3, :3], atol=0.01)
    seconds = fastest({**jobs, "ours": partial(solve_ax_xb, a, b)}, 20, repeats=3)
    best = min(OPENCV_METHODS, key=seconds.__getitem__)
    label = f"OpenCV {cv2.__version__} at its fastest ({best.title()}), all pairs of 100 poses as matrices"
    yield Comparison(label, seconds["ours"], seconds[best], 20)
    cold = fastest({"ours": partial(solve_ax_xb, a, b), best: jobs[best]}, 40, repeats=1)
    yield Comparison("The same in strict alternation, so with cold caches", cold["ours"], cold[best], None)


def against_a_loop() -> Iterator[Comparison]:
    for count in (10, 100):
        a, b = motions(1000, count)
        loop = each(solve_ax_xb, [(a[i], b[i]) for i in range(1000)])
        ours, theirs = fastest({"batch": partial(solve_ax_xb_batch, a, b), "loop": loop}, 5).values()
        yield Comparison(
            f"A loop, per problem, 1,000 problems of {count} motions", ours / 1e3, theirs / 1e3, 5
        )
    weights = np.random.default_rng(0).poisson(size=(1000, 100)).astype(float)
    a, b = a[0], b[0]
    jobs = {
        "batch": partial(solve_ax_xb_batch, a, b, weights=weights),
        "loop": lambda: [solve_ax_xb(a, b, weights=row) for row in weights],
    }
    ours, theirs = fastest(jobs, 5).values()
    yield Comparison("A loop, per problem, 1,000 resamplings of 100 motions", ours / 1e3, theirs / 1e3, 5)


def against_proportion() -> Iterator[Comparison]:
    poses = motions(10**6)
    for form, (a, b) in (("`Pose`", poses), ("matrices", [side.as_matrix() for side in poses])):
        seconds = fastest({n: partial(solve_ax_xb, a[:n], b[:n]) for n in (10**4, 10**5, 10**6)}, 3)
        for fewer in (10**4, 10**5):
            label = f"{10**6 // fewer} × its time for {fewer:,} motions, on a million as {form}"
            yield Comparison(label, seconds[10**6], seconds[fewer] * 10**6 / fewer, 1 / 1.5)


def duration(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs" if seconds < 1e-3 else f"{seconds * 1e3:.2f} ms"


def main() -> int:
    print("| Against | DQOpt | The other | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    missed = 0
    for compare in (against_daniilidis, against_brent, against_opencv, against_a_loop, against_proportion):
        for row in compare():
            print(row, flush=True)
            missed += row.missed
    print("\n| Method | 100 motions as `Pose` |\n|---|---|")
    jobs = {method: partial(solve_ax_xb, *motions(100), method=method) for method in METHODS}
    for method, seconds in fastest(jobs, 10, repeats=4).items():
        print(f"| `{method}` | {duration(seconds)} |")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
