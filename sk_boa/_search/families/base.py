"""What a family of models can tell a search. The base knows nothing."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Integer, Real
from .growth import Watcher
from .profile import Profile
from .sharing import OwnFits, SharedFit, Sharing, Split
from .starts import learned

#: A leaf may be made to hold at most this share of the rows, though the range reaches this far.
LARGEST_LEAF_SHARE, LEAST_LEAF_TOP = 0.1, 4
#: Beyond this many rows, the top of a leaf size's range grows with their square root.
MANY_ROWS = 20_000
#: A subclass that overrides one of these may be another model once its fit has ended.
_MODEL_METHODS = frozenset({"fit", "predict", "predict_proba", "decision_function"})


class Family:
    #: Its estimators, as "package.Class". Their subclasses belong to it too.
    classes: ClassVar[tuple[str, ...]] = ()
    #: Whether `set_params` takes names that `get_params` does not list.
    takes_any_name: ClassVar[bool] = False
    #: Every name for the number of threads, the usual one first.
    thread_params: ClassVar[tuple[str, ...]] = ("n_jobs",)
    #: Whether it takes every core when that number is left unset.
    takes_every_core: ClassVar[bool] = False
    #: Whether `score` is accuracy or R2, so that a blend can be scored without the model.
    has_usual_score: ClassVar[bool] = True
    #: Whether it averages its trees, so that more never do harm.
    is_forest: ClassVar[bool] = False
    #: The names that it takes for the number of trees, and for the learning rate.
    counts: ClassVar[tuple[str, ...]] = ()
    rates: ClassVar[tuple[str, ...]] = ()
    #: The name of its list in starts.json, if it has one.
    learned_as: ClassVar[str] = ""
    #: Whether `starts` reads the data's profile, which takes a fit of the leading steps.
    has_starts_in_units: ClassVar[bool] = False

    def space(self, settings: Params, data: Profile) -> Params:
        """Ranges that are known to work, for a model as `settings_of` describes it."""
        return {}

    def starts(self, settings: Params, data: Profile, searched: Collection[str]) -> list[Params]:
        """Settings that did well on other tables, for a space that varies the names `searched`."""
        return learned(self.learned_as)

    def ceilings(self, settings: Params, data: Profile) -> Params:
        """Values above which a fit fails or hangs, so that no range is widened past them."""
        return {}

    def sharing(self, model: Value) -> Sharing:
        """The parameters in which another candidate may differ, and share this one's fit.

        Values that scikit-learn's declared constraints refuse never get into a group. Any other
        value that a plain fit would refuse must be kept out here, or left unserved.
        """
        return Sharing()

    def shared_fit(self, model: Value, train: Split, predictions_only: bool) -> SharedFit | None:
        """What serves a group on one fold; None if these data or fit parameters forbid it."""
        return OwnFits(model, train, predictions_only)

    def count_name(self, settings: Params) -> str | None:
        """The name whose value the library takes for the count. None if that is in doubt."""
        return _only_one_set(settings, self.counts)

    def rate_name(self, settings: Params) -> str | None:
        """The same for the learning rate."""
        return _only_one_set(settings, self.rates)

    def can_grow(self, model: Value, fit_params: Params, n_rows: int) -> bool:
        """Whether a fit's first rounds are the model of that count, on up to `n_rows` rows.

        They are not if later rounds change earlier ones, or if the model stops by itself.
        """
        return False

    def grow(self, model: Value, name: str, train: Split, watcher: Watcher) -> None:
        """Fit, and show the watcher its counts until it says stop. `name` is `count_name`."""
        raise NotImplementedError


def _only_one_set(settings: Params, names: tuple[str, ...]) -> str | None:
    given = [name for name in names if settings.get(name) is not None]
    return None if len(given) > 1 else next(iter(given or names), None)


def keeps_methods(model: Value, package: str) -> bool:
    """Whether the model fits and predicts by its library's own code."""
    owners = (
        next((kind for kind in type(model).__mro__ if name in vars(kind)), None)
        for name in _MODEL_METHODS
    )
    return all(kind is None or kind.__module__.partition(".")[0] == package for kind in owners)


def settings_of(model: Value) -> Params:
    """A model's parameters, with None for any that is not set.

    A subclass may hide parameters of its base, which it then still holds as attributes.
    """
    return defaultdict(lambda: None, vars(model) | model.get_params(deep=False))


def both(stem: str) -> tuple[str, str]:
    return f"{stem}Classifier", f"{stem}Regressor"


def spelling(settings: Params, *aliases: str) -> str:
    """The alias that the user has set, since a library may refuse two; or else the first."""
    return next((name for name in aliases if settings.get(name) is not None), aliases[0])


def log_range(low: float, high: float) -> Real:
    return Real(low, high, log=True)


def log_count(low: int, high: int) -> Integer:
    return Integer(low, high, log=True)


def leaf_top(usual: int, data: Profile) -> int:
    """The top of a range for the least rows in a leaf, given that for a table of usual size."""
    if data.n_rows is None:
        return usual
    grown = usual * math.sqrt(max(data.n_rows / MANY_ROWS, 1))
    return round(max(min(grown, LARGEST_LEAF_SHARE * data.n_rows), LEAST_LEAF_TOP))
