"""What a family of models can tell a search. The base knows nothing."""

from __future__ import annotations

from collections import defaultdict
from typing import ClassVar

from ..._types import Params, Value
from ..dimensions import Integer, Real
from .profile import Profile
from .sharing import OwnFits, SharedFit, Sharing, Split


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

    def space(self, settings: Params, data: Profile) -> Params:
        """Ranges that are known to work, for a model as `settings_of` describes it."""
        return {}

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

    def can_stop_early(self, model: Value, fit_params: Params) -> bool:
        """False if trees cannot be cut off the end, or if the user stops early already."""
        return False

    def fit_stopping_early(self, model: Value, train: Split, valid: Split, patience: int) -> int:
        """Fit until `patience` trees bring no gain on `valid`, and return the best count."""
        raise NotImplementedError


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


def listed(params: Params, names: dict[str, str]) -> Params:
    """Some fit parameters under their names for validation rows, each in a list of one."""
    return {new: [params[old]] for old, new in names.items() if params.get(old) is not None}
