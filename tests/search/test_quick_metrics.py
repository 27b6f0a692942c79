"""The quick metrics give scikit-learn's scores to the last bit, its warnings and its errors."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

from sk_boa._search.fitting.quick_metrics import _QUICK, quickened

LABELS = [
    (metrics.accuracy_score, {}),
    (metrics.balanced_accuracy_score, {}),
    *(
        (metric, {"average": average, "pos_label": 1 if average == "binary" else None})
        for metric in (metrics.f1_score, metrics.precision_score, metrics.recall_score)
        for average in ("binary", "macro", "weighted")
    ),
]
VALUES = [
    metrics.r2_score,
    metrics.mean_squared_error,
    metrics.root_mean_squared_error,
    metrics.mean_absolute_error,
]


def outcome(metric, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "The number of unique classes")
        try:
            return metric(*arguments, **options)
        except Exception as error:
            return type(error)


def check(metric, pairs, **options):
    """One function scores them all, as in a search. Return how often the quick way applied."""
    score, quick = quickened(metric), dict(_QUICK)[metric]
    for true, predicted in pairs:
        assert outcome(score, true, predicted, **options) == outcome(
            metric, true, predicted, **options
        )
    answers = [(quick(*pair, options), pair) for pair in pairs if len(pair[0]) > 1]
    for found, pair in answers:
        assert found is None or found == pytest.approx(metric(*pair, **options), rel=1e-12)
    return sum(found is not None for found, _ in answers)


seeds = st.integers(0, 9999).map(np.random.default_rng)
NAMES = [[0, 1, 2], [0.0, 1.0, 2.0], [False, True, True], ["a", "b", "c"], [0, 1, 0.5], [-1, 1, 7]]


@pytest.mark.parametrize("case", LABELS)
@settings(max_examples=6)
@given(seeds, st.sampled_from(NAMES), st.booleans())
def test_metrics_of_labels(case, rng, names, as_objects):
    names = np.array(names, dtype=object if as_objects else None)
    pairs = [names[rng.integers(0, k, (2, n))] for k in (2, 3, 1) for n in (300, 9, 2, 1)]
    check(case[0], pairs, **case[1])


@given(seeds, st.sampled_from(NAMES), st.sampled_from([np.float64, np.float32, int]))
def test_area_under_the_curve(rng, names, kind):
    sizes = [(k, n, d) for k in (2, 1) for n in (300, 5) for d in (0, 9)]
    pairs = [
        (np.array(names)[rng.integers(0, k, n)], rng.normal(size=n).round(digits).astype(kind))
        for k, n, digits in sizes
    ]
    assert check(metrics.roc_auc_score, pairs) >= 2


@given(seeds, st.sampled_from(VALUES), st.sampled_from([np.float64, np.float32, int]))
def test_metrics_of_values(rng, metric, kind):
    pairs = [((9 * rng.normal(size=n)).astype(kind), rng.normal(size=n)) for n in (300, 300, 7, 1)]
    pairs += [(pairs[0][0] * 0, pairs[0][1]), (pairs[0][0], pairs[0][1] * np.nan)]
    assert check(metric, pairs) >= 3


@pytest.mark.skipif(np.dtype(np.longdouble).itemsize == 8, reason="no extended precision here")
@pytest.mark.parametrize("metric", VALUES)
def test_extended_precision_is_left_to_the_library(metric):
    values = np.arange(9.0)
    assert check(metric, [(values.astype(np.longdouble) / 3, values)]) == 0
