"""What the tests of shared fits have in common: awkward data, and a comparison with plain fits."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.metrics import make_scorer
from sklearn.model_selection import KFold

from sk_boa import BOASearchCV


@dataclass
class Table:
    X: object
    y: object
    weights: object = None

    @property
    def fit_params(self):
        return {} if self.weights is None else {"sample_weight": self.weights}


@st.composite
def tables(draw, classifies, *, missing=False, weights=True, words=True, outputs=False):
    """Sixty rows with ties and duplicates. The options say what else may be drawn."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    X = rng.normal(size=(60, 4))
    X[:, : draw(st.integers(0, 4))] = rng.integers(0, 3, (60, 1)) + rng.integers(0, 2, (60, 1))
    X[rng.choice(60, 8)] = X[rng.choice(60, 8)]
    y = X[:, 0] + X[:, 3] ** 2 + rng.normal(size=60)
    if classifies:
        y = np.searchsorted(np.quantile(y, draw(st.sampled_from([[0.5], [0.3, 0.6]]))), y)
        if draw(st.booleans()):
            y[:2] = y.max() + 1  # a class that the first fold's training rows lack
    if outputs and draw(st.integers(0, 3)) == 0:
        y = np.column_stack([y, y[::-1]])
    elif classifies and words and draw(st.booleans()):
        y = np.array(["d", "b", "c", "a"])[y]
    container = draw(st.sampled_from([np.asarray, np.float32, pd.DataFrame, sparse.csr_matrix]))
    if missing and container is not sparse.csr_matrix and draw(st.booleans()):
        X[rng.random(X.shape) < 0.1] = np.nan
    is_weighted = weights and draw(st.booleans())
    return Table(container(X), y, rng.integers(0, 4, 60) / 2 if is_weighted else None)


def checksum(y, output, sample_weight=None):
    """A score that any change to any prediction moves, whatever the classes."""
    numbers = np.hstack(output) if isinstance(output, list) else np.asarray(output)
    if numbers.dtype.kind not in "biuf":
        numbers = np.vectorize(ord)(numbers.astype(str))
    return float(numbers.ravel() @ np.cos(np.arange(numbers.size))) + numbers.size


def prediction_scorers(model):
    """Scorers that only ask for predictions, so that a family may answer with stand-ins."""
    methods = [m for m in ("predict", "predict_proba", "decision_function") if hasattr(model, m)]
    return {method: make_scorer(checksum, response_method=method) for method in methods}


def inspecting(*attributes):
    """A scorer of the user's own. Each attribute is a name, or a function of the model and X."""

    def scorer(model, X, y, sample_weight=None):
        last = model[-1] if hasattr(model, "steps") else model
        found = {"params": sum(repr(sorted(last.get_params().items())).encode())}
        for method in prediction_scorers(model):
            found[method] = checksum(y, getattr(model, method)(X))
        for place, read in enumerate(attributes):
            value = getattr(last, read) if isinstance(read, str) else read(last, X)
            found[read if isinstance(read, str) else f"reading {place}"] = checksum(y, value)
        return found

    return scorer


def searched(model, grid, table, **settings):
    """A fitted search of the whole grid, or else the kind of error that it raises."""
    defaults = {"cv": KFold(2), "n_iter": "all", "refit": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            search = BOASearchCV(model, grid, **defaults | settings)
            return search.fit(table.X, table.y, **table.fit_params)
        except Exception as error:
            return type(error)


def n_shared(model, grid, table, *, atol=1e-9, **settings):
    """Check that sharing changes no score, and return how many fits it saved."""
    shared, plain = (
        searched(model, grid, table, share_fits=on, **settings) for on in (True, False)
    )
    if isinstance(shared, type) or isinstance(plain, type):
        assert shared is plain
        return 0
    assert shared.cv_results_["params"] == plain.cv_results_["params"]
    assert (shared.n_fits_, plain.n_shared_fits_) == (plain.n_fits_, 0)
    for key, column in plain.cv_results_.items():
        if key.startswith("split"):
            np.testing.assert_allclose(shared.cv_results_[key], column, 1e-9, atol, err_msg=key)
    return shared.n_shared_fits_


def assert_shares(model, grid, table, **settings):
    """Check that sharing changes no score, and happens unless plain fits fail on this table too."""
    if n_shared(model, grid, table, **settings) == 0:
        plain = searched(model, grid, table, share_fits=False, **settings)
        if not isinstance(plain, type):
            scores = [
                column for key, column in plain.cv_results_.items() if key.startswith("split")
            ]
            assert np.isnan(scores).any()


def scorings(model, *attributes):
    """Each way in which a search may ask about a model."""
    usual = ["accuracy", "neg_log_loss"] if is_classifier(model) else ["r2"]
    return st.sampled_from([prediction_scorers(model), inspecting(*attributes), None, usual])
