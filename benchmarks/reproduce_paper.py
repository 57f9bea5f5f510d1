"""Regenerates the paper's synthetic table and its cost gaps beside the published figures, and draws λ and f.

Run as `python -m benchmarks.reproduce_paper`. It needs matplotlib and takes six minutes. The paper's own
size is `--samples 1000 --alphas 100`, which takes hours.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks import paper_figures
from benchmarks.motion_sets import PAPER_RIG, SCENARIOS, random_poses, scenario
from handeye_ros import Pose, solve_ax_xb
from handeye_ros.errors import SolverError
from handeye_ros.geometry import Array, dual_quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import difference, scaled
from handeye_ros.solvers.daniilidis import normal_matrix, transform_in_plane
from handeye_ros.solvers.dual import Dual, dot, times
from handeye_ros.solvers.inputs import stack_pairs
from handeye_ros.solvers.nonlinear import dual_quaternion_fit
from handeye_ros.solvers.solve import signed_problem

MOTIONS = 100
Sample = tuple[Pose, Pose]
REWEIGHTED = "daniilidis, α on the equations"


def solve(sample: Sample, method: str, alpha: float) -> Pose:
    if method != REWEIGHTED:
        return solve_ax_xb(*sample, method=method, alpha=alpha).transform
    # The paper says only that it scales the translation part by α. The package scales the lengths. Here α
    # weighs the translation equations and the unknowns stay in metres, which fits the published errors.
    units = np.repeat([1.0, alpha], 4)
    matrix = normal_matrix(signed_problem(stack_pairs(*sample, alpha), None, None))
    plane = np.linalg.eigh(units[:, None] * matrix * units)[1][:, :2]
    return dual_quaternion.as_pose(transform_in_plane(plane))


def error(sample: Sample, truth: Pose, method: str, alpha: float) -> tuple[float, float]:
    """Return degrees and centimetres. A refusal counts as an infinite error."""
    try:
        step = difference(solve(sample, method, alpha), truth)
    except SolverError:
        return np.inf, np.inf
    return np.degrees(norm(step[3:])), 100 * norm(step[:3])


def print_errors(samples: dict[str, list[Sample]], truth: Pose, alphas: Array) -> None:
    print("| Scenario | Method | Rotation (°) | α | Published | Translation (cm) | α | Published | Refused |")
    print("|---|---|---|---|---|---|---|---|---|")
    centimetres = {}
    for name, published in paper_figures.ERRORS.items():
        for method, figures in {**published, REWEIGHTED: published["daniilidis"]}.items():
            swept = [1.0] if method == "dq2steps" else alphas  # its answer does not depend on alpha
            errors = np.array(
                [[error(sample, truth, method, alpha) for sample in samples[name]] for alpha in swept]
            )
            best, cells = np.median(errors, axis=1).argmin(axis=0), []
            for column, index in enumerate(best):
                ranked = np.sort(errors[index, :, column])
                low, high = ranked[len(ranked) // 4], ranked[3 * len(ranked) // 4]
                alpha = f"{swept[index]:.2g}" if len(swept) > 1 else "any"
                cells.append(
                    f"{np.median(ranked):.3g} ({low:.3g} to {high:.3g}) | {alpha} | {figures[column]:g}"
                )
            centimetres[name, method] = np.median(errors[best[1], :, 1])
            refused = np.isinf(errors[best[1], :, 1]).mean()
            print(f"| {name} | {method} | {' | '.join(cells)} | {refused:.0%} |", flush=True)
    print("\nDaniilidis' translation error over DQOpt's:\n")
    print("| Scenario | α on the lengths | α on the equations | Published |\n|---|---|---|---|")
    for name, published in paper_figures.ERRORS.items():
        ours, theirs = (centimetres[name, m] / centimetres[name, "dqopt"] for m in ("daniilidis", REWEIGHTED))
        expected = published["daniilidis"][1] / published["dqopt"][1]
        print(f"| {name} | {ours:.1f} | {theirs:.1f} | {expected:.1f} |")


def cost(sample: Sample, method: str, rng: np.random.Generator) -> float:
    if method != "dqnlopt, random start":
        return solve_ax_xb(*sample, method=method).cost
    problem = signed_problem(stack_pairs(*sample, 1.0), None, None)
    x, _ = dual_quaternion_fit(problem, dual_quaternion.from_pose(random_poses(rng)))
    return float(problem.cost(x))


def print_cost_gaps(samples: dict[str, list[Sample]], rng: np.random.Generator) -> None:
    print("| Method | Data | Mean | Std | Min | Max |\n|---|---|---|---|---|---|")
    groups = {"random": samples["random"], "circle and line": samples["circle"] + samples["line"]}
    for method, published in paper_figures.COST_GAPS.items():
        rows = {"published": published}
        for name, group in groups.items():
            costs, least = (np.array([cost(sample, m, rng) for sample in group]) for m in (method, "dqopt"))
            gaps = (costs - least) / (costs + least)
            rows[name] = gaps.mean(), gaps.std(), gaps.min(), gaps.max()
        for name, row in rows.items():
            print(f"| {method} | {name} | {' | '.join(f'{value:.1e}' for value in row)} |", flush=True)


def draw_multipliers(sample: Sample, path: Path) -> None:
    problem = signed_problem(stack_pairs(*sample, 1.0), None, None)
    dual, solution = Dual.from_matrix(problem.matrix, problem.floor), solve_ax_xb(*sample)
    top, (low, high) = dual.multiplier(solution.transform.rotation_xyzw), dual.mu_bounds()
    mu = np.linspace(-1, 1, 1001) * 6 * max(-low, high)
    values, vectors = np.linalg.eigh(dual.at(mu))
    rotations = vectors.swapaxes(1, 2)
    f = -dot(times(rotations, dual.K), times(rotations, dual.shifted(mu)[:, None]))
    figure = Figure(figsize=(9.6, 3.4), layout="constrained")
    for axes, curves, symbol in zip(figure.subplots(1, 2), (values, f), ("λ", "f"), strict=True):
        axes.axvspan(low, high, color="0.92", label="bounds on μ")
        axes.axhline(0, color="0.6", linewidth=0.8)
        for index, curve in enumerate(curves.T):
            axes.plot(mu, curve, linewidth=1 if index else 2.5, label=f"eigenvalue {index}")
        axes.axvline(top, color="black", linestyle="--", linewidth=1, label="DQOpt's μ")
        axes.set(xlabel="μ", ylabel=f"{symbol}(μ)", xlim=(mu[0], mu[-1]))
    figure.axes[0].set_ylim(-values.max() / 2, 1.1 * values.max())
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=300, help="problems per scenario (default 300)")
    parser.add_argument("--alphas", type=int, default=12, help="values from 0.01 to 50 (default 12)")
    parser.add_argument("--rig", type=float, default=1.0, help="metres between the sensors (default 1)")
    parser.add_argument("--plot", type=Path, default=Path(__file__).parents[1] / "docs" / "multipliers.png")
    arguments = parser.parse_args()
    if min(arguments.samples, arguments.alphas) < 1:
        parser.error("--samples and --alphas must be at least 1")
    truth, samples = scaled(PAPER_RIG, arguments.rig / float(norm(PAPER_RIG.translation))), {}
    for seed, name in enumerate(SCENARIOS):
        rng = np.random.default_rng(seed)
        samples[name] = [scenario(rng, name, truth, MOTIONS) for _ in range(arguments.samples)]
    draw_multipliers(samples["circle"][0], arguments.plot)
    print(f"Drew λ(μ) and f(μ) in {arguments.plot}.\n\nMedian error and quartiles at the best α for each:\n")
    print_errors(samples, truth, np.logspace(-2, 1.7, arguments.alphas))
    print("\n(cost - DQOpt's) / (cost + DQOpt's), at α = 1:\n")
    print_cost_gaps(samples, np.random.default_rng(len(SCENARIOS)))
    return 0


if __name__ == "__main__":
    sys.exit(main())
