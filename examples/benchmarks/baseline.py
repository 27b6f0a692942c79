"""The slow baseline, `RandomizedSearchCV(n_iter=50, cv=5)`, run once for each job and seed.

Its held-out error does not depend on the machine, so it is kept in baseline.csv. Its time
is kept beside that of a short probe, and scaled by the same probe in each later run.
"""

from shared import arguments  # isort: skip

import time
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from jobs import JOBS, Job
from sklearn.model_selection import RandomizedSearchCV, ShuffleSplit

FILE = Path(__file__).with_name("baseline.csv")


def probe(job: Job) -> float:
    """The processor time of the same three fits, which says how fast this machine is now."""
    X, _, y, _ = job.split(0)
    settings = {"cv": ShuffleSplit(1, test_size=0.2, random_state=0), "random_state": 0}
    search = RandomizedSearchCV(*job.pipeline_and_space(), n_iter=3, refit=False, **settings)
    started = time.process_time()
    search.fit(X, y)
    return time.process_time() - started


def measure(job: Job, seed: int) -> dict[str, Any]:
    X, X_test, y, y_test = job.split(seed)
    pipeline, space = job.pipeline_and_space()
    search = RandomizedSearchCV(
        pipeline, space, n_iter=50, cv=5, scoring=job.scoring, random_state=seed
    )
    before, started = probe(job), time.process_time()
    search.fit(X, y)
    seconds = time.process_time() - started
    return {
        "job": job.name,
        "seed": seed,
        "error": job.error(search, X_test, y_test),
        "seconds": seconds,
        "probe": (before + probe(job)) / 2,
    }


def baselines(names: list[str], seeds: int, n_jobs: int) -> pd.DataFrame:
    """The baseline by job and seed. What the file lacks is measured, and added as it comes."""
    rows = pd.read_csv(FILE).to_dict("records") if FILE.exists() else []
    known = {(row["job"], row["seed"]) for row in rows}
    missing = [(name, seed) for seed in range(seeds) for name in names if (name, seed) not in known]
    calls = (delayed(measure)(JOBS[name], seed) for name, seed in missing)
    for row in Parallel(n_jobs, return_as="generator_unordered")(calls):
        rows.append(row)
        table = pd.DataFrame(rows).sort_values(["job", "seed"])
        table.to_csv(FILE, index=False, float_format="%.6g")
    return pd.DataFrame(rows).set_index(["job", "seed"])


if __name__ == "__main__":
    args = arguments(__doc__, names=list(JOBS), seeds=3)
    print(baselines(args.names, args.seeds, args.jobs).to_string())
