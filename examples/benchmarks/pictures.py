"""Draw the pull to the origin. tuning_tables.py --picture draws its gains with this too."""

from shared import arguments  # isort: skip

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from sk_boa import Optimizer
from sk_boa.benchmarks import Problem

NAMES = {
    "guided": 'BOASearchCV, default ("guided", our own)',
    "tpe": "Optuna TPE",
    "boa": 'BOASearchCV, published move ("boa")',
}


def draw_gains(gains: pd.DataFrame, path: str) -> None:
    """Draw a line for each tuner, from a table with a column for each budget."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    for tuner, row in gains.iterrows():
        ax.plot(row.index, row, marker="o", markersize=4, label=NAMES.get(tuner, tuner))
    ax.axhline(1, color="grey", linestyle="--", label="Random search")
    ax.set(yscale="log", yticks=[1, 2, 5, 10, 20, 50], xlabel="Candidates evaluated")
    ax.set(ylabel="Gain over random search", title="Tuning on 15 tables of real training runs")
    ax.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    ax.grid(alpha=0.3)
    ax.legend(loc="center right", bbox_to_anchor=(1, 0.36))
    figure.savefig(path, dpi=110)


def fly(problem: Problem) -> np.ndarray:
    """The points that 30 butterflies try in 100 iterations."""
    optimizer = Optimizer(problem.bounds, method="iboa", population_size=30, maxfev=3030, rng=0)
    tried = []
    while not optimizer.done:
        tried.append(optimizer.ask())
        optimizer.tell(problem(tried[-1].T))
    return np.array(tried)


def draw_pull(path: Path) -> None:
    box = [(-100, 100)] * 2
    problems = [
        Problem("A constant: every point is as good", lambda x: np.ones(x.shape[1]), box),
        Problem("A bowl", lambda x: (x[0] - 60) ** 2 + (x[1] - 40) ** 2, box, 0, [60, 40]),
    ]
    figure = Figure(figsize=(8.4, 4.7), layout="constrained")
    for ax, problem in zip(figure.subplots(1, 2), problems, strict=True):
        tried = fly(problem)
        ax.plot(tried[..., 0], tried[..., 1], color="lightgrey", linewidth=0.8, zorder=0)
        ax.scatter(*tried[0].T, s=16, color="white", edgecolors="grey", label="start")
        ax.scatter(*tried[-1].T, s=16, label="tried in iteration 100")
        ax.scatter(0, 0, s=90, marker="+", color="black", label="origin")
        if problem.x_optimum is not None:
            ax.scatter(*problem.x_optimum, s=110, marker="*", color="C1", label="minimum")
        ax.set(title=problem.name, xlim=box[0], ylim=box[1], aspect="equal")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    folder = Path(arguments(__doc__, folder="docs/images").folder)
    draw_pull(folder / "pull.png")
