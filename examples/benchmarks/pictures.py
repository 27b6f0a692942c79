"""Draw the manual's pictures. `clock.py --picture` draws its own with this too."""

from shared import arguments  # isort: skip

import os
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from sk_boa import Optimizer
from sk_boa.benchmarks import Problem

NAMES = {
    "boa": "BOATimedSearchCV",
    "flaml": "FLAML",
    "optuna": "Optuna, with pruning",
    "halving": "HalvingRandomSearchCV",
    "random": "RandomizedSearchCV",
}


def draw_clock(runs: pd.DataFrame, trees: list[str], path: str) -> None:
    """Held-out error against seconds. Only a tuner's budgets that cover every job are drawn."""
    runs = runs.dropna().assign(
        error=lambda r: np.log(r["ratio"]), time=lambda r: np.log(r["seconds"])
    )
    figure = Figure(figsize=(8.4, 4.1), layout="constrained")
    panels = {
        "All ten jobs": runs,
        "The seven jobs with tree models": runs[runs["job"].isin(trees)],
    }
    for ax, (title, part) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for colour, (tuner, name) in enumerate(NAMES.items()):
            groups = part[part["tuner"] == tuner].groupby("divisor")
            whole = groups["job"].nunique() == part["job"].nunique()
            means, spread = (
                groups[["time", "error"]].mean()[whole],
                1.96 * groups["error"].sem()[whole],
            )
            x, y = np.exp(means["time"]), np.exp(means["error"])
            style = {"marker": "o", "color": f"C{colour}", "lw": 2.6 if tuner == "boa" else 1.3}
            ax.errorbar(x, y, y * spread, elinewidth=0.7, capsize=2, label=name, **style)
        full = np.exp(np.log(part["budget"] * part["divisor"]).mean())
        ax.plot(full, 1, "k*", markersize=13, label="RandomizedSearchCV(n_iter=50, cv=5)")
        ax.axhline(1, color="grey", linestyle="--", linewidth=0.8)
        ax.set(xscale="log", xticks=[5, 10, 20, 50, 100, 200], xlabel="Seconds taken", title=title)
        ax.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    figure.axes[0].set_ylabel("Held-out error, over the star's")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=105)


def draw_grids(runs: pd.DataFrame, path: str) -> None:
    """Each grid's seconds on one worker, beside `GridSearchCV`'s."""
    runs = runs[runs["workers"] == 1].assign(gain=lambda r: r["theirs"] / r["ours"])
    runs, places = runs.sort_values("gain"), np.arange(len(runs))
    figure = Figure(figsize=(8.4, 6.4), layout="constrained")
    ax = figure.subplots()
    theirs = ax.barh(places + 0.2, runs["theirs"], 0.4, color="darkgrey", label="GridSearchCV")
    ours = ax.barh(places - 0.2, runs["ours"], 0.4, color="C0", label="BOASearchCV")
    ax.bar_label(theirs, fmt="%.1f s", padding=3, fontsize=8, color="dimgrey")
    gains = [f"{row.ours:.1f} s, {row.gain:.1f} times as fast" for row in runs.itertuples()]
    ax.bar_label(ours, gains, padding=3, fontsize=8, color="C0")
    ax.set_yticks(places, [f"{row.grid} ({row.points} points)" for row in runs.itertuples()])
    ax.set(xlabel="seconds for the whole grid, on one core (shorter is better)")
    ax.margins(x=0.1, y=0.01)
    ax.legend(loc="lower right")
    figure.savefig(path, dpi=110)


def draw_pages(folder: Path) -> None:
    """Run the manual's pages that save pictures, and keep those."""
    for page in sorted(folder.parent.glob("*.md")):
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)
        if "savefig" in "".join(blocks):
            with tempfile.TemporaryDirectory() as scratch:
                os.chdir(scratch)
                exec("\n".join(blocks), {})
                for picture in Path(scratch).glob("*.png"):
                    (folder / picture.name).write_bytes(picture.read_bytes())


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
    folder = Path(arguments(__doc__, folder="docs/images").folder).resolve()
    draw_pages(folder)
    draw_pull(folder / "pull.png")
