"""``"iboa"``: the improved BOA of Arora & Singh 2017. The sensory modality grows."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.settings import choice
from .boa import BOA, FixedExponentSettings


@dataclass(frozen=True)
class IBOASettings(FixedExponentSettings):
    modality_schedule: str = choice("growing", "fixed")


class IBOA(BOA):
    settings_type = IBOASettings

    def default_size(self) -> int:
        return 30
