"""`GridSearchCV`'s wall time over ours, on whole grids with five folds and the refit.

`--release` names a folder that holds an earlier version of the package, to time that too.
`--part limits` measures memory on many rows and on 10,000 points.
"""

from shared import arguments, in_new_process, interval, seconds, show  # isort: skip

import os
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from grid_jobs import GRIDS, Grid
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from sk_boa import BOASearchCV

COLUMNS = ["grid", "workers", "points", "theirs", "ours", "shared", "difference", "same winner"]
#: A search that is quicker than this many seconds is timed three times.
NOISY = 3.0


def search_of(is_ours: bool, grid: Grid, workers: int) -> Any:
    settings = {"scoring": grid.scoring, "n_jobs": workers}
    if is_ours:
        points = len(ParameterGrid(grid.points))
        return BOASearchCV(grid.model, grid.points, n_iter=points, **settings)
    return GridSearchCV(grid.model, grid.points, **settings)


def timed(searches: list[Any], X: Any, y: Any) -> list[float]:
    """The shortest time of each. They take turns, so that a slow spell meets them alike."""
    rounds = [[seconds(lambda s=search: s.fit(X, y)) for search in searches]]
    while max(rounds[0]) < NOISY and len(rounds) < 3:
        rounds.append([seconds(lambda s=search: s.fit(X, y)) for search in searches])
    return np.min(rounds, axis=0).tolist()


def warm_up(grid: Grid, workers: int, kinds: list[bool], X: Any, y: Any) -> None:
    """Let the workers start, and import the model's library."""
    first = [{k: [v] for k, v in point.items()} for point in list(ParameterGrid(grid.points))[:1]]
    for is_ours in kinds:
        search_of(is_ours, Grid(grid.model, first, "", 0), workers).set_params(cv=2).fit(X, y)


def compare(name: str, workers: int) -> list[Any]:
    grid = GRIDS[name]()
    X, y = grid.table()
    warm_up(grid, workers, [False, True], X, y)
    theirs, ours = searches = [search_of(is_ours, grid, workers) for is_ours in (False, True)]
    times = timed(searches, X, y)
    folds = [f"split{fold}_test_score" for fold in range(5)]
    gap = max(np.abs(theirs.cv_results_[k] - ours.cv_results_[k]).max() for k in folds)
    agreement = [gap, theirs.best_index_ == ours.best_index_] if grid.is_seeded else [np.nan] * 2
    return [name, workers, ours.n_iter_, *times, ours.n_shared_fits_ / ours.n_fits_, *agreement]


def ours_alone(name: str, workers: int) -> float:
    grid = GRIDS[name]()
    X, y = grid.table()
    return timed([search_of(True, grid, workers)], X, y)[0]


def of_release(folder: str, name: str, workers: int) -> float:
    program = f"import grids; print(grids.ours_alone({name!r}, {workers}))"
    output = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", program],
        cwd=Path(__file__).parent,
        env=os.environ | {"PYTHONPATH": str(Path(folder).resolve())},
    )
    return float(output.split()[-1])


def report(runs: pd.DataFrame) -> None:
    runs = runs.assign(gain=runs["theirs"] / runs["ours"])
    runs["release's gain"] = runs["theirs"] / runs["release"]
    for workers, part in runs.groupby("workers"):
        show(f"With {workers} worker(s)", part.drop(columns="workers").set_index("grid"))
        print("Geometric mean of the gain:", interval(part["gain"]))
        print("The release's:", interval(part["release's gain"].dropna()))


def at_limit(case: str, is_ours: bool) -> float:
    rows, model, points = {
        "forest": (
            20_000,
            RandomForestClassifier(),
            {"n_estimators": [10, 30], "max_depth": [8, 99]},
        ),
        "kernel that fits": (9000, SVC(), {"C": [0.1, 0.3, 1, 3]}),
        "kernel that does not": (24_000, SVC(max_iter=300), {"C": [0.1, 0.3, 1, 3]}),
        "10,000 points": (
            1000,
            KNeighborsClassifier(),
            {"n_neighbors": range(1, 251), "weights": ["uniform", "distance"], "p": [1, 2]}
            | {"leaf_size": range(20, 30)},
        ),
    }[case]
    X, y = make_classification(rows, 20, random_state=0)
    search = search_of(is_ours, Grid(model, points, "", 0), 1).set_params(cv=2, refit=False)
    return seconds(lambda: search.fit(X, y))


def limits() -> None:
    rows = {
        (case, "ours" if is_ours else "GridSearchCV"): in_new_process(
            "grids", f"at_limit({case!r}, {is_ours})"
        )
        for case in ("forest", "kernel that fits", "kernel that does not", "10,000 points")
        for is_ours in (False, True)
    }
    show("At the limits", pd.DataFrame(rows, index=["seconds", "peak MB"]).T)


def main() -> None:
    args = arguments(
        __doc__,
        part="times",
        names=list(GRIDS),
        workers=[1, 2],
        release="",
        results="results/grids.csv",
        picture="",
    )
    if args.part == "limits":
        return limits()
    file = Path(args.results)
    file.parent.mkdir(exist_ok=True)
    runs = pd.read_csv(file) if file.exists() else pd.DataFrame(columns=[*COLUMNS, "release"])
    for workers in args.workers:
        for name in args.names:
            if not ((runs["grid"] == name) & (runs["workers"] == workers)).any():
                release = of_release(args.release, name, workers) if args.release else np.nan
                runs.loc[len(runs)] = [*compare(name, workers), release]
                runs.to_csv(file, index=False)
    report(runs)
    if args.picture:
        from pictures import draw_grids

        draw_grids(runs, args.picture)


warnings.simplefilter("ignore")
if __name__ == "__main__":
    main()
