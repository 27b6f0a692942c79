"""What a ready-made space knows of the data, so that its ranges can follow their units."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..dimensions import Real

#: Ranges are written for this many columns of unit variance, and a target of unit variance.
USUAL_FEATURES = 20
#: Above this many rows, leaves and neighbourhoods may grow, as the square root of the rows.
USUAL_ROWS = 10_000
#: A fold may train on half of the rows, and a wrapper such as bagging on half of those.
ROWS_PER_COUNT = 5


@dataclass(frozen=True, kw_only=True)
class Features:
    """The sizes of the numeric columns that vary. The defaults are those of a usual table."""

    count: int = USUAL_FEATURES
    #: The sum of their variances: half of the mean squared distance between two rows.
    variance: float = USUAL_FEATURES
    #: The mean squared length of a row, which also grows with its distance from the origin.
    squared_length: float = USUAL_FEATURES
    #: The variance of all cells together, which is what `gamma="scale"` divides by.
    cell_variance: float = 1.0
    #: The standard deviations of the widest column, and of a narrow one: the lower quartile.
    widest: float = 1.0
    narrow: float = 1.0

    @property
    def coarse(self) -> float:
        """The unit of a squared penalty that is strong enough to hold back every column."""
        return self.variance / USUAL_FEATURES

    @property
    def fine(self) -> float:
        """The unit of a squared penalty that is weak enough to leave narrow columns their say."""
        return min(self.coarse, self.count * self.narrow**2 / USUAL_FEATURES)


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The data as they reach the model. The defaults stand for no data at all."""

    n_rows: int | None = None
    #: The names of the fit parameters that the model is given, such as `X_val`.
    fit_params: frozenset[str] = frozenset()
    n_features: int | None = None
    #: None if no numeric column varies, or if they could not be measured.
    measured: Features | None = None
    #: The target's standard deviation and its mean size; 1 for classes, and where there is none.
    target_spread: float = 1.0
    target_size: float = 1.0
    #: The mean of `sample_weight`. A loss that is summed, and not averaged, grows with it.
    weight: float = 1.0

    @property
    def features(self) -> Features:
        return self.measured or Features()

    def most_rows(self, usual: int, least: int = 2) -> int:
        """The top of a range that counts rows, which is `usual` on a table of middling size."""
        if self.n_rows is None:
            return usual
        grown = rounded(usual * math.sqrt(max(1, self.n_rows / USUAL_ROWS)))
        return max(least, min(int(grown), self.n_rows // ROWS_PER_COUNT))

    def penalty(self, low: float, high: float, unit: float = 1.0) -> Real:
        """A range for the weight of squared coefficients, such as ridge's `alpha`."""
        return scaled(low * self.features.fine, high * self.features.coarse, unit)

    def inverse_penalty(self, low: float, high: float, unit: float = 1.0) -> Real:
        """A range for the weight of the loss against squared coefficients, such as `C`."""
        return scaled(low / self.features.coarse, high / self.features.fine, unit)

    def sparse_penalty(self, low: float, high: float, unit: float = 1.0) -> Real:
        """A range for the weight of absolute coefficients, such as the lasso's `alpha`."""
        return scaled(low * self.features.narrow, high * self.features.widest, unit)


def rounded(value: float) -> float:
    """Two digits read well, and seldom change when a few rows do."""
    return float(f"{value:.2g}")


def scaled(low: float, high: float, unit: float = 1.0) -> Real:
    """A log range whose ends are given in `unit`s."""
    return Real(rounded(low * unit), rounded(high * unit), log=True)
