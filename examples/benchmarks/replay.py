"""Run the timed search's own policy on recorded fits and a simulated clock, to judge its rules.

A candidate gets the fits of the nearest recorded setting. A figure is the winner's held-out error
over that with every rule in place, paired by table, family, budget and seed. A budget is a share
of the time that 50 settings would take on five folds.
"""

from shared import arguments, interval, show  # isort: skip

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any
from unittest.mock import Mock, patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from recorded_families import MOST_TREES, families
from records import N_FOLDS, REFIT, read, recorded_tables, scoring_of, settings_of
from tables import TABLES, error_of

from sk_boa import Integer
from sk_boa._search.engine.loop import search
from sk_boa._search.engine.scores import ScoreTable
from sk_boa._search.fitting.job import Job
from sk_boa._search.plan import Rules
from sk_boa._search.policies.timed.advisor import Advisor
from sk_boa._search.policies.timed.plan import TimedPlan
from sk_boa._search.policies.timed.policy import TimedPolicy
from sk_boa._search.policies.timed.settings import TimedSettings
from sk_boa._search.policies.timed.tree_counts import TreeCounts
from sk_boa._search.records import Fit, FitSpec, Point, Result
from sk_boa._search.space.candidate import Candidate
from sk_boa._search.space.space import Space

#: What handing out a fit costs, in seconds.
OVERHEAD = 0.003
#: The trees that a random search's booster has, on average.
USUAL_TREES = 300
#: Each variant changes some settings. The last two change how candidates are proposed.
VARIANTS: dict[str, dict[str, Any]] = {
    "all rules": {},
    "no finals": {"exploring": 1.0},
    "no thinning": {"fewest_rows": 10**9},
    "half the first looks": {"planned_trials": 35},
    "twice the first looks": {"planned_trials": 140},
    "one fold or all": {"fold_growth": 5},
    "earlier finals": {"exploring": 0.4},
    "no starting points": {},
    "a model and butterflies": {},
}


class Recording:
    """One family's fits on one table."""

    def __init__(self, name: str, family: str) -> None:
        self.table, self.family, self.recorded = TABLES[name], family, families()[family]
        fits = read(name).query("family == @family")
        self.fits = {(fit.setting, fit.fold, fit.share): fit for fit in fits.itertuples()}
        counts = self.recorded.counts
        ranges = self.recorded.ranges | ({counts: Integer(10, MOST_TREES)} if counts else {})
        model = self.recorded.model(True)
        self.space = Space(ranges, "ranges", model)
        self.searched = [k for n, k in self.space.columns[0].items() if n != counts]
        self.settings = [self.space.find(own) for own in settings_of(family)]
        self.settings = self.settings[: self.recorded.n_folded]
        self.places = np.array([self._place(candidate) for candidate in self.settings])
        rows = np.empty((self.table.training_rows, 1))
        job = Job(
            estimator=model,
            **dict.fromkeys(["X", "y"], rows),
            **dict.fromkeys(["scoring", "scorer"]),
            **{"fit_params": {}, "score_params": {}, "error_score": np.nan, "verbose": 0},
        )
        self.counts = TreeCounts(self.space, job, {})
        whole = [self.fits[number, 0, 1.0] for number in range(len(self.settings))]
        self.full_time = 50 * N_FOLDS * np.mean([self._without_stopping(fit) for fit in whole])

    def fit(self, spec: FitSpec) -> Fit:
        made = self.fits[self._nearest(spec.candidate), spec.fold, spec.fidelity.share]
        fit = Fit(made.score, None, made.fit_time, made.score_time, None, False)
        fit = replace(fit, model_time=made.fit_time)
        if not len(made.curve):
            return fit
        curve = tuple(Point(int(trees), score, loss) for trees, score, loss in made.curve)
        return replace(fit, curve=curve, trees=max(curve, key=lambda point: point.score).trees)

    def held_out_error(self, candidate: Candidate) -> float:
        made = self.fits[self._nearest(candidate), REFIT, 1.0]
        score = made.score
        if len(made.curve):
            score = np.interp(candidate.params[self.recorded.counts], *made.curve.T[:2])
        return error_of(score, scoring_of(self.table, self.family))

    def _without_stopping(self, made: Any) -> float:
        if not len(made.curve):
            return made.fit_time + made.score_time
        return made.fit_time * USUAL_TREES / made.curve[-1, 0]

    def _place(self, candidate: Candidate) -> np.ndarray:
        return self.space.position(candidate)[self.searched]

    def _nearest(self, candidate: Candidate) -> int:
        return int(((self.places - self._place(candidate)) ** 2).sum(axis=1).argmin())


class Replayer:
    """A `Runner` with one worker, whose clock only fits advance."""

    workers = 1

    def __init__(self, recording: Recording) -> None:
        self.recording, self.seconds = recording, 0.0
        self.pending: list[FitSpec] = []

    @property
    def free(self) -> int:
        return self.workers - len(self.pending)

    def now(self) -> float:
        return self.seconds

    def submit(self, specs: Sequence[FitSpec]) -> None:
        self.pending += specs

    def collect(self, timeout: float | None) -> Iterator[tuple[FitSpec, Result]]:
        while self.pending:
            fit = self.recording.fit(spec := self.pending.pop())
            self.seconds += OVERHEAD + fit.fit_time + fit.score_time
            yield spec, Result(fit)


def starts_for(recording: Recording, others: list[Recording]) -> list[Candidate]:
    """Learned without this table, among the settings whose folds are recorded."""
    from learn_starts import LISTS, MOST_REGRET, greedy

    errors = np.array(
        [
            error_of(
                np.array([other.fits[n, REFIT, 1.0].score for n in range(len(other.settings))]),
                scoring_of(other.table, other.family),
            )
            for other in others
            if other is not recording
        ]
    )
    regrets = np.log(errors / errors.min(axis=1, keepdims=True)).clip(max=MOST_REGRET)
    chosen = greedy(regrets, np.ones(regrets.shape[1]), LISTS[recording.family][1])
    return [recording.settings[place] for place in chosen]


def at_random(advisor: Advisor, *_: Any) -> list[Candidate]:
    return advisor.space.decode(advisor.rng.random((8, len(advisor.space.levels))))


def replay(
    recording: Recording, starts: list[Candidate], variant: str, divisor: int, seed: int
) -> float:
    """Proposals are uniform unless the variant says otherwise, since the model is slow."""
    plan = TimedPlan(
        space=recording.space,
        first=[],
        named={},
        starts=[] if variant == "no starting points" else starts,
        models=[[0]],
        rules=Rules(),
        seed=seed,
        checkpoint=None,
        n_jobs=None,
        max_fit_time=None,
        verbose=0,
        budget=recording.full_time / divisor,
        refits=True,
        settings=replace(TimedSettings(incumbent_share=0), **VARIANTS[variant]),
    )
    n_rows, scores = recording.table.training_rows, ScoreTable(N_FOLDS, "score")
    sizes = [(n_rows - n_rows // N_FOLDS, n_rows // N_FOLDS)] * N_FOLDS
    advise = Advisor._advise if variant == "a model and butterflies" else at_random
    with patch.object(Advisor, "_advise", advise):
        runner = Replayer(recording)
        policy = TimedPolicy(plan, scores, recording.counts, sizes, n_rows, seed)
        search(policy, runner, scores, Mock(spec=["see", "tick"], see=ignore, tick=ignore))
    outcome = policy.outcome(runner.now())
    return recording.held_out_error(policy.costs.refit(outcome.winner, outcome.room).candidate)


def ignore(*_: Any) -> None:
    pass


def replay_family(family: str, args: Any) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    recordings, rows = [Recording(name, family) for name in recorded_tables()], []
    for recording in recordings:
        starts = starts_for(recording, recordings)
        for divisor in args.divisors:
            for seed in range(args.seeds):
                run = {"family": family, "table": recording.table.name, "divisor": divisor}
                for variant in dict.fromkeys(["all rules", *args.variants]):
                    error = replay(recording, starts, variant, divisor, seed)
                    rows.append(run | {"seed": seed, "variant": variant, "log": np.log(error)})
    return rows


if __name__ == "__main__":
    args = arguments(__doc__, variants=list(VARIANTS), divisors=[10, 30], seeds=3)
    folded = [name for name, recorded in families().items() if recorded.n_folded]
    parts = Parallel(args.jobs)(delayed(replay_family)(family, args) for family in folded)
    runs = pd.DataFrame([row for part in parts for row in part])
    logs = runs.pivot_table("log", ["table", "family", "divisor"], "variant", sort=False)
    gaps = logs.sub(logs.pop("all rules"), axis=0)
    columns = (
        {"all": gaps} | dict(list(gaps.groupby("family"))) | dict(list(gaps.groupby("divisor")))
    )
    by_table = {name: np.exp(part.groupby("table").mean()) for name, part in columns.items()}
    table = pd.DataFrame({name: part.apply(interval) for name, part in by_table.items()})
    show("Held-out error over that with all the rules", table)
