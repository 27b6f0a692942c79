"""What a ready-made space knows of the data, so that its ranges can follow their units."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The data as they reach the model. The defaults stand for no data at all."""

    n_rows: int | None = None
    #: The names of the fit parameters that the model is given, such as `X_val`.
    fit_params: frozenset[str] = frozenset()
