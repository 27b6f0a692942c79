"""Turn any kind of seed into one integer."""

from __future__ import annotations

import numbers

import numpy as np

from ._types import Seed


def root_seed(name: str, seed: Seed | np.random.SeedSequence) -> int:
    """One integer from any kind of seed. It never draws from the global state."""
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**63, dtype=np.uint64))
    if isinstance(seed, numbers.Integral) and int(seed) >= 0:
        return int(seed)
    try:
        return int(np.random.default_rng(seed).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be None, an integer of at least 0 or a NumPy generator, got {seed!r}."
        ) from None
