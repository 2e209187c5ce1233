"""Draw the picture of the README: ``python docs/picture.py``."""

from pathlib import Path

import matplotlib.pyplot as plt

import neo_opt as neo

X, _ = neo.datasets.gaussian(150, alpha=0.1, beta=0.02, centres=[[-2, 0], [2, 0], [0, 3.4]])
problems = {
    "Karate club, k = 2, α = 0.1": neo.Problem.from_graph(neo.datasets.karate(), 2, 0.1),
    "150 points, k = 3, α = 0.1, β = 0.02": neo.Problem.from_points(X, 3, 0.1, 0.02),
}

figure, axes = plt.subplots(1, 2, figsize=(11, 3.7), width_ratios=(5, 4), layout="constrained")
for ax, (name, problem) in zip(axes, problems.items(), strict=True):
    result = neo.solve(problem, exact=True)
    assert problem.gap(result.objective, result.certificate.verify(problem)) <= 1e-6
    neo.plot.clusters(result, ax=ax).set_axis_off()
    ax.set_title(f"{name}: proven optimal", fontsize="medium")
axes[0].get_legend().remove()
figure.savefig(Path(__file__).parent / "_static" / "proven.png", dpi=130)
