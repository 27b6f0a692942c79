"""Held-out error on text: "auto" beside a written space that tunes the vectoriser.

The pipeline is that of the text job, with its vectoriser as the job sets it and with its defaults.
"""

from shared import arguments, show  # isort: skip

import warnings

import pandas as pd
from jobs import JOBS
from sklearn.base import clone
from sklearn.feature_extraction.text import TfidfVectorizer

from sk_boa import BOATimedSearchCV

JOB = JOBS["text-reviews"]
VECTORISER = {
    "prepare__ngram_range": [(1, 1), (1, 2), (1, 3)],
    "prepare__min_df": [1, 2, 5],
    "prepare__max_df": [0.5, 1.0],
    "prepare__sublinear_tf": [False, True],
}


def errors(has_defaults: bool, budget: float, seed: int) -> dict[str, float]:
    X, X_test, y, y_test = JOB.split(seed)
    pipeline, space = JOB.pipeline_and_space()
    if has_defaults:
        pipeline.set_params(prepare=TfidfVectorizer())
    options = {"time_budget": budget, "scoring": JOB.scoring, "random_state": seed}
    models = {
        "as given": clone(pipeline),
        "auto": BOATimedSearchCV(pipeline, "auto", **options),
        "written": BOATimedSearchCV(pipeline, space | VECTORISER, **options),
    }
    return {name: JOB.error(model.fit(X, y), X_test, y_test) for name, model in models.items()}


if __name__ == "__main__":
    args = arguments(__doc__, budget=10.0, seeds=[0, 1, 2])
    warnings.simplefilter("ignore")
    cases = {
        (vectoriser, seed): errors(vectoriser == "defaults", args.budget, seed)
        for vectoriser in ("the job's", "defaults")
        for seed in args.seeds
    }
    table = pd.DataFrame(cases).T
    show("Held-out error", table.assign(auto_over_written=table["auto"] / table["written"]))
