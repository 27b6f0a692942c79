"""Linear regressions that resist outliers."""

from __future__ import annotations

from ..._types import Params
from ..dimensions import Real
from .base import Family, log_count
from .profile import ROWS_PER_COUNT, Profile, scaled


class Quantile(Family):
    classes = ("sklearn.QuantileRegressor",)

    def space(self, settings: Params, data: Profile) -> Params:
        # The loss and the penalty both grow as the target does, so its units cancel.
        return {"alpha": data.sparse_penalty(1e-5, 0.5)}


class TheilSen(Family):
    classes = ("sklearn.TheilSenRegressor",)

    def space(self, settings: Params, data: Profile) -> Params:
        space = {"max_subpopulation": log_count(300, 10_000)}
        if data.n_rows and data.n_features:
            # A subset needs a row for each coefficient. More are less robust, and less noisy.
            least = data.n_features + 1
            most = min(4 * least, data.n_rows // ROWS_PER_COUNT)
            if least < most:
                space["n_subsamples"] = log_count(least, most)
        return space


class Consensus(Family):
    classes = ("sklearn.RANSACRegressor",)

    def space(self, settings: Params, data: Profile) -> Params:
        space = {"min_samples": Real(0.1, 0.9)}
        if not callable(settings["loss"]):
            power = 2 if settings["loss"] == "squared_error" else 1
            space["residual_threshold"] = scaled(0.2**power, 3**power, data.target_spread**power)
        return space


FAMILIES = (Quantile(), TheilSen(), Consensus())
