"""A search's use of its checkpoint: what it is known by there, and which stored fits it takes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import sklearn

from ..checkpoint import fingerprint_1
from ..checkpoint.experiment import Experiment, Refit
from ..checkpoint.identity import Identity
from ..checkpoint.store import Checkpoint
from ..digest import digest, former_digest
from ..plan import Plan
from ..records import Fit, FitSpec
from ..space.candidate import Candidate
from .folds import FoldsMark
from .job import Job

#: The settings of scikit-learn that can change a score.
_CONFIG = ("transform_output", "enable_metadata_routing", "array_api_dispatch")
#: What sets the kinds of search apart, in the hash of the space.
_KINDS = ("", "timed", "true times")


class StoredFits:
    """The fits of earlier runs that still hold, as found by making some of them again."""

    def __init__(self, checkpoint: Checkpoint, plan: Plan, job: Job, refit: Refit) -> None:
        self.checkpoint, self.plan, self.job = checkpoint, plan, job
        seeds = [v for k, v in job.estimator.get_params().items() if k.endswith("random_state")]
        experiment = Experiment(refit, unseeded=any(seed is None for seed in seeds))
        self.search = checkpoint.settle(experiment)
        self.announced = {candidate.key for candidate in self.search.candidates}
        #: Fits that the experiment made for a search that then started afresh.
        self.spare: dict[Hashable, Fit] = {}
        if not self.search.fits:
            self.spare = {key: made[0][0] for key, made in experiment.made.items()}

    def announce(self, candidates: Iterable[Candidate]) -> None:
        """Store new candidates before their fits, in the order proposed."""
        new = {c.key: c for c in candidates if c.key not in self.announced}
        self.announced |= new.keys()
        self.checkpoint.add_candidates(list(new.values()))

    def usable(self) -> list[tuple[FitSpec, Fit]]:
        return [(spec, fit) for spec, fit in self.search.fits.values() if self._is_usable(fit)]

    def recall(self, spec: FitSpec) -> Fit | None:
        """The stored fit, unless it should be made again."""
        if spec.key in self.spare:
            self.checkpoint.add_fits([(spec, self.spare[spec.key], None)])
            return self.spare.pop(spec.key)
        _, fit = self.search.fits.get(spec.key, (None, None))
        return fit if fit is not None and self._is_usable(fit) else None

    def _is_usable(self, fit: Fit) -> bool:
        limit = self.plan.max_fit_time
        if fit.limit is not None and self.job.error_score != "raise":
            return limit is not None and limit <= fit.limit
        # A failure may have had a passing cause, such as a full memory.
        return not fit.failed and (fit.has_train or not self.job.return_train_score)


def identity_of(plan: Plan, job: Job, folds: FoldsMark) -> Identity:
    def former() -> str | None:
        if plan.kind or job.true_times:
            return None
        data = [job.X, job.y, job.fit_params, job.score_params]
        try:
            return fingerprint_1.digest(
                [data, job.estimator, plan.space.describe(), folds.former, job.scoring]
            )
        except Exception:  # then format 1 could not store this search either
            return None

    config = sklearn.get_config()
    space = [plan.kind + "true times" * job.true_times, plan.space.describe()]
    parts = {
        "data": digest([job.X, job.y]),
        "metadata": digest([job.fit_params, job.score_params], in_use=True),
        "estimator": digest(job.estimator),
        "space": digest(space),
        "folds": folds.value,
        "scoring": digest(job.scoring),
        "config": digest([config[name] for name in _CONFIG]),
    }
    former_parts = parts | {
        "estimator": former_digest(job.estimator),
        "space": former_digest(space),
    }
    others = frozenset(digest([kind, space[1]]) for kind in _KINDS)
    return Identity(parts, former_parts, others - {parts["space"]}, former)
