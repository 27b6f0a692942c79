"""The numbers of the timed search, and the rules that are plain functions of them."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class TimedSettings:
    """Shares are of the time budget, unless they say otherwise."""

    # First looks
    #: How many first looks the whole budget should be able to pay for.
    planned_trials: int = 70
    #: Rows in the very first fit at most, and in any thinned fit at least.
    first_rows: int = 4000
    fewest_rows: int = 400
    #: The fewest trees by which a forest's settings are judged.
    fewest_trees: int = 32
    #: Validation rows that a first look needs. Folds that are smaller are taken together.
    fewest_validation_rows: int = 50
    #: The latest first looks whose median time counts as typical.
    recent_fits: int = 15

    # Folds
    #: Each number of folds at which trials are compared is this many times the one before.
    fold_growth: float = 1.6
    #: Trials that must fail on a fold, and score on another, before the fold is given up.
    witnesses: int = 2

    # The finals
    #: The share that goes into exploring.
    exploring: float = 0.65
    #: The fits that the time left must pay for, if the finals are to have more rows, or trees.
    fits_for_more_rows: int = 5
    fits_for_more_trees: int = 12
    most_finalists: int = 40

    # Several models, and blends
    #: What each new trial costs its arm, beside the time of its fits.
    trial_share: float = 1 / 150
    #: The claim on the time of an arm that does not help, where all the help adds up to about 1.
    least_help: float = 0.04
    #: The share of each model's trials that get all the folds of a blend.
    promoted_for_blend: float = 2 / 3
    #: A model is left out if one candidate's folds for a blend would take more than this.
    member_share: float = 1 / 4
    #: The validation rows on which a blend should be chosen.
    blend_rows: int = 5000

    # The estimator as given
    #: The most that is spent on it, though its first fit may always take these seconds.
    incumbent_share: float = 1 / 6
    incumbent_least: float = 1.0
    #: A lead is clear at this many standard errors, unless it is a negligible share of the score.
    clear_errors: float = 2.0
    negligible: float = 0.002
    #: The share of the score that is a clear lead on a single fold.
    clear_on_one_fold: float = 0.05

    # The deadline
    #: A fit is killed after this share, or this many times its expected time, if that is more.
    slow_share: float = 1 / 8
    slow_factor: float = 4.0
    shortest_limit: float = 0.5
    #: The share that is kept for ending the workers and building the results.
    winding_up: float = 0.02
    #: The share by which the refit may end after the budget.
    overrun: float = 0.03
    #: A refit of up to this share is planned for in full. For a longer one, half is kept.
    longest_refit: float = 0.6
    #: The most that is kept for a blend, and that may go on choosing it.
    blend_refits: float = 0.4
    blend_choosing: float = 0.05
    #: Seconds between looks at the clock while the workers are busy, at most and at least.
    longest_wait: float = 0.1
    shortest_wait: float = 0.01


def fold_counts(n_validation_rows: int, n_splits: int, settings: TimedSettings) -> list[int]:
    """The numbers of folds at which trials are compared, from a first look's up to all."""
    first = math.ceil(settings.fewest_validation_rows / max(n_validation_rows, 1))
    steps = math.ceil(math.log(n_splits, settings.fold_growth)) + 1
    return sorted({min(first * round(settings.fold_growth**k), n_splits) for k in range(steps)})


def blend_folds(n_validation_rows: int, n_splits: int, settings: TimedSettings) -> int:
    return min(math.ceil(settings.blend_rows / max(n_validation_rows, 1)), n_splits)


def longest_look(budget: float, rounds: float, settings: TimedSettings) -> float:
    """Of several models, one whose fits take longer is left out. A trial needs `rounds` of them."""
    return budget * min(settings.slow_share, settings.member_share / rounds)


def finalist_count(affordable_fits: float, n_splits: int, settings: TimedSettings) -> int:
    """As many as can have every fold, beside the estimator as given."""
    return int(min(max(affordable_fits / n_splits - 1, 2), settings.most_finalists))


def kill_limit(expected: float, budget: float, settings: TimedSettings) -> float:
    """The seconds after which a fit is taken to be slow or hung."""
    share, multiple = settings.slow_share * budget, settings.slow_factor * expected
    return max(share, multiple, settings.shortest_limit)


def incumbent_limit(expected: float, allowance: float, settings: TimedSettings) -> float:
    """A fit that was begun within the allowance is not killed for a poor forecast."""
    return max(allowance, 2 * expected, settings.incumbent_least)


def refit_reserve(leaders_refits: list[float], budget: float, settings: TimedSettings) -> float:
    """The seconds to keep back, so that whichever of the leaders wins can be refitted."""
    affordable = [time for time in leaders_refits if time <= settings.longest_refit * budget]
    return max(affordable) if affordable else min([*leaders_refits, budget / 2])


def blend_reserve(
    members_refits: list[float], workers: int, budget: float, settings: TimedSettings
) -> float:
    """The seconds to keep back for choosing a blend's members and refitting them."""
    refitting = sum(members_refits) / min(workers, len(members_refits) or 1)
    return min(refitting + settings.blend_choosing * budget, settings.blend_refits * budget)
