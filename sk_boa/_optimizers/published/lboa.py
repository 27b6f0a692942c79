"""``"lboa"``: the BOA of Arora & Singh 2017, section 2. A Lévy step replaces r**2."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.points import Array
from ..core.settings import number
from .boa import BOA, FixedExponentSettings


@dataclass(frozen=True)
class LBOASettings(FixedExponentSettings):
    levy_exponent: float = number(1.5, 0.3, 1.99)  # the range of Mantegna's method


class LBOA(BOA):
    settings_type = LBOASettings
    settings: LBOASettings

    def default_size(self) -> int:
        return 30

    def rho(self) -> Array:
        """Mantegna's method: u / |v|**(1/beta), for normal u and v."""
        beta = self.settings.levy_exponent
        above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
        below = math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)
        u, v = self.rng.standard_normal((2, self.size))
        return (above / below) ** (1 / beta) * u / np.abs(v) ** (1 / beta)
