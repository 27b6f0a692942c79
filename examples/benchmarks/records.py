"""Record real fits on the tables, to learn starting points from and to replay searches on.

Each fit is made by the search's own code, and timed in processor seconds. A table's fits go into
a file of its own under records/, and are not made again. The whole takes about an hour.
"""

from shared import arguments  # isort: skip

import json
import time
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from recorded_families import Recorded, families
from scipy.stats import qmc
from sklearn.impute import SimpleImputer
from sklearn.metrics import get_scorer
from sklearn.model_selection import check_cv
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from tables import LEARNED, TABLES, Table, encoder

from sk_boa._search.fitting import curves
from sk_boa._search.fitting.fits import run_fit
from sk_boa._search.fitting.job import Job
from sk_boa._search.fitting.request import request_for
from sk_boa._search.fitting.workspace import Workspace
from sk_boa._search.policies.timed.pacing import row_shares
from sk_boa._search.policies.timed.settings import TimedSettings
from sk_boa._search.records import Fidelity, FitSpec
from sk_boa._search.space.candidate import Candidate
from sk_boa._search.space.space import Space

FOLDER = Path(__file__).with_name("records")
N_FOLDS = 5
#: The refit is recorded as one more fold: all the training rows, and the held-out ones.
REFIT = N_FOLDS
HELD_OUT_ROWS = 3000
#: A refit grows at least this many trees, so that a fixed count can be judged.
FEWEST_TREES = 160


@cache
def settings_of(family: str) -> list[dict[str, Any]]:
    """Spread evenly over the family's ranges, as is every first part of the list."""
    file = FOLDER / "settings.json"
    known = json.loads(file.read_text()) if file.exists() else {}
    if family not in known:
        recorded = families()[family]
        space = Space(recorded.ranges, "ranges", recorded.model(True))
        points = qmc.Sobol(len(space.levels), rng=0).random_base2(6)[: recorded.n_settings]
        known[family] = [_tidy(candidate.params) for candidate in space.decode(points)]
        file.write_text(json.dumps(known) + "\n")
    return [
        {k: tuple(v) if isinstance(v, list) else v for k, v in s.items()} for s in known[family]
    ]


def _tidy(params: dict[str, Any]) -> dict[str, Any]:
    return {k: float(f"{v:.2g}") if isinstance(v, float) else v for k, v in params.items()}


def scoring_of(table: Table, family: str) -> str:
    """Support vectors give no probabilities."""
    return "accuracy" if (family, table.task) == ("svm", "multiclass") else table.scoring


def workspace_for(table: Table, family: str, recorded: Recorded) -> Workspace:
    X, X_test, y, y_test = table.split()
    prepare = make_pipeline(encoder(), SimpleImputer(strategy="median"), StandardScaler()).fit(X)
    folds = list(check_cv(N_FOLDS, y, classifier=not table.is_regression).split(X, y))
    rows = np.vstack([prepare.transform(X), prepare.transform(X_test[:HELD_OUT_ROWS])])
    folds.append((np.arange(len(y)), np.arange(len(y), len(rows))))
    targets = np.concatenate([y, y_test[:HELD_OUT_ROWS]])
    job = Job(
        estimator=recorded.model(table.is_regression),
        X=rows,
        y=(targets - y.mean()) / y.std() if table.is_regression else targets,
        scoring=scoring_of(table, family),
        scorer=get_scorer(scoring_of(table, family)),
        fit_params={},
        score_params={},
        error_score="raise",
        verbose=0,
    )
    return Workspace(job, folds, seed=0)


def fits_of(table: Table, family: str, recorded: Recorded) -> Iterator[dict[str, Any]]:
    workspace, is_enough = workspace_for(table, family, recorded), curves._Watcher._is_enough
    shares = row_shares(len(workspace.folds[0][0]), TimedSettings())

    def is_long_enough(watcher: Any) -> bool:
        is_refit = watcher.stage.request.spec.fold == REFIT
        return is_enough(watcher) and not (is_refit and watcher.curve[-1].trees < FEWEST_TREES)

    for number, setting in enumerate(settings_of(family)):
        params = {k: v for k, v in setting.items() if k != "epsilon" or table.is_regression}
        if "gamma" in params:
            params["gamma"] /= workspace.job.X.shape[1]
        places = [(fold, share) for fold in range(N_FOLDS) for share in shares]
        for fold, share in [(REFIT, 1.0), *places * (number < recorded.n_folded)]:
            fidelity = Fidelity(share, stops_early=recorded.counts is not None)
            spec = FitSpec(Candidate(number, "", params), fold, fidelity)
            with patch.object(curves._Watcher, "_is_enough", is_long_enough):
                fit = run_fit(workspace, request_for(spec)).fit
            yield {
                "family": family,
                "setting": number,
                "fold": fold,
                "share": share,
                "score": fit.test,
                "fit_time": fit.fit_time,
                "score_time": fit.score_time,
                "curve": " ".join(f"{n},{score:.5g},{loss:.4g}" for n, score, loss in fit.curve),
            }


def record(name: str) -> None:
    warnings.simplefilter("ignore")
    with patch("time.time", time.process_time):
        fits = [fit for pair in families().items() for fit in fits_of(TABLES[name], *pair)]
    pd.DataFrame(fits).to_csv(FOLDER / f"{name}.csv.xz", index=False, float_format="%.5g")
    print(name, f"{sum(fit['fit_time'] + fit['score_time'] for fit in fits):.0f} s", flush=True)


def read(name: str) -> pd.DataFrame:
    """A table's fits. A curve has a row of trees, score and loss for each count."""
    fits = pd.read_csv(FOLDER / f"{name}.csv.xz", keep_default_na=False)
    points = (np.array(text.replace(",", " ").split(), float) for text in fits["curve"])
    return fits.assign(curve=[numbers.reshape(-1, 3) for numbers in points])


def recorded_tables() -> list[str]:
    return [name for name in LEARNED if (FOLDER / f"{name}.csv.xz").exists()]


if __name__ == "__main__":
    args = arguments(__doc__, names=LEARNED)
    FOLDER.mkdir(exist_ok=True)
    for family in families():
        settings_of(family)
    Parallel(args.jobs)(delayed(record)(n) for n in args.names if n not in recorded_tables())
