"""What each paper ran: one protocol for each column of its tables."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .rivals import RIVALS

#: The quick setting: its runs, and about the most evaluations in each.
QUICK_RUNS, QUICK_EVALUATIONS = 3, 20_000


@dataclass(frozen=True)
class Protocol:
    """One column of a paper's table, and the method that we take it to be."""

    algorithm: str
    method: str
    population: int
    iterations: int
    options: dict[str, Any] = field(default_factory=dict)
    runs: int = 30
    statistic: str = "mean"
    #: For engineering problems, those that it covers.
    problems: tuple[str, ...] = ()

    @property
    def acceptance(self) -> str:
        """Which moves are kept; empty for a rival."""
        return "" if self.method in RIVALS else self.options.get("acceptance", "greedy")

    @property
    def title(self) -> str:
        return self.algorithm + " (100 iterations)" * (self.statistic != "mean")

    def quick_iterations(self) -> int:
        rounds = self.options.get("inner_rounds", 2) * self.options.get("samples", 80)
        cost = {"fa-boa": self.population**2, "boa-ce": self.population + rounds}
        return min(self.iterations, QUICK_EVALUATIONS // cost.get(self.method, self.population))


# The pseudo-code of Arora & Singh 2019, Zhang et al. and Li et al. keeps every move.
_ALWAYS = {"acceptance": "always"}
_ZHANG = _ALWAYS | {"switch_probability": 0.6, "modality_schedule": "growing"}
_LI = _ALWAYS | {"constraint_handling": "death", "samples": 100, "inner_rounds": 50}

PROTOCOLS = {
    "boa": [Protocol("BOA", "boa", 50, 10_000, _ALWAYS)],
    # The paper gives no number of runs; its figures imply ten.
    "iboa": [
        Protocol("IBOA", "iboa", 30, 500, runs=10),
        Protocol("BOA", "lboa", 30, 500, runs=10),
        Protocol("IBOA", "iboa", 30, 100, runs=10, statistic="mean_100_iterations"),
        Protocol("BOA", "lboa", 30, 100, runs=10, statistic="mean_100_iterations"),
    ],
    "fa_boa": [
        Protocol("FA-BOA", "fa-boa", 30, 500, _ALWAYS),
        Protocol("BOA", "iboa", 30, 500, _ZHANG),
        Protocol("LBOA", "lboa", 30, 500, _ZHANG | {"levy_exponent": 1.0}),
    ],
    "bboa": [Protocol("BBOA", "bboa", 100, 100), Protocol("BOA", "boa", 100, 100)],
    "boa_ce": [
        Protocol("BOA-CE", "boa-ce", 40, 500, _ALWAYS),
        Protocol("BOA", "iboa", 100, 1000, _ALWAYS),
    ],
    # Where a paper gives no settings for its designs, those of its functions are used.
    "engineering": [
        Protocol(
            "BOA", "boa", 50, 10_000, _ALWAYS, problems=("spring", "welded_beam", "gear_train")
        ),
        Protocol(
            "FA-BOA", "fa-boa", 60, 1000, _ALWAYS, problems=("three_bar_truss", "speed_reducer")
        ),
        Protocol(
            "BBOA",
            "bboa",
            100,
            100,
            {"constraint_handling": "static"},
            problems=("spring", "welded_beam", "pressure_vessel"),
        ),
        Protocol("BOA-CE", "boa-ce", 100, 50, _LI, problems=("spring",)),
        Protocol("BOA-CE", "boa-ce", 100, 100, _LI, problems=("welded_beam", "pressure_vessel")),
    ],
}


def _rivals(names: str, population: int, iterations: int, **more: Any) -> list[Protocol]:
    return [Protocol(name, name.lower(), population, iterations, **more) for name in names.split()]


#: Each gets the evaluations that its paper's population and iterations come to.
RIVAL_PROTOCOLS = {
    "boa": _rivals("ABC CS DE FA GA MBO PSO", 50, 10_000),
    "iboa": _rivals("ABC FA PSO", 30, 100, runs=10, statistic="mean_100_iterations"),
    "fa_boa": _rivals("FA GOA GWO PSO WOA", 30, 500),
    "bboa": _rivals("GA PSO CSA SSA BA", 100, 100),
    "boa_ce": _rivals("GA PSO BA GWO CSA SSA", 100, 1000),
    # The papers quote other authors' designs here, and ran no rival.
    "engineering": [],
}
