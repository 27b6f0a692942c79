"""Learn each family's starting points from the records, and write them into the package.

A setting's regret on a table is the logarithm of its held-out error over that of the table's
best setting. The list begins with the lowest mean regret. Each next setting is the one that most
lowers the mean regret of the best so far, for its cost.
"""

from shared import arguments, interval, show  # isort: skip

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from recorded_families import RATE, families
from records import REFIT, read, recorded_tables, scoring_of, settings_of
from tables import TABLES, error_of

from sk_boa._search.families import starts as package

FILE = Path(package.__file__).with_suffix(".json")
#: For each list: the recorded family, its length, and what its settings must have.
LISTS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "lightgbm": ("lightgbm", 6, {}),
    "lightgbm without extra trees": ("lightgbm", 4, {"extra_trees": False}),
    "xgboost": ("xgboost", 4, {}),
    "histogram": ("histogram", 4, {}),
    "forest": ("forest", 3, {}),
    "extra trees": ("extra trees", 3, {}),
    "svm": ("svm", 5, {}),
    "network": ("network", 3, {}),
    "neighbours": ("neighbours", 2, {}),
}
#: One table on which a setting is hopeless must not outweigh all the others.
MOST_REGRET = 0.25
#: A start's booster has this rate, and as many more trees as it is lower than the recorded one.
START_RATE = 0.03
COUNTS = np.array([15, 20, 30, 45, 60, 90, 120, 160])


def refits_of(records: dict[str, pd.DataFrame], family: str) -> dict[str, pd.DataFrame]:
    query = f"family == {family!r} and fold == {REFIT}"
    return {name: fits.query(query).set_index("setting") for name, fits in records.items()}


def regrets_of(refits: dict[str, pd.DataFrame], family: str) -> np.ndarray:
    """Tables by settings. A booster's score is that at its best count."""
    errors = np.array(
        [error_of(fits["score"], scoring_of(TABLES[name], family)) for name, fits in refits.items()]
    )
    return np.log(errors / errors.min(axis=1, keepdims=True)).clip(max=MOST_REGRET)


def greedy(regrets: np.ndarray, costs: np.ndarray, length: int) -> list[int]:
    chosen = [int(regrets.mean(axis=0).argmin())]
    while len(chosen) < length:
        best = regrets[:, chosen].min(axis=1, keepdims=True)
        gains = (best - regrets).clip(min=0).mean(axis=0) / np.sqrt(costs)
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
    return chosen


def best_count(refits: dict[str, pd.DataFrame], family: str, setting: int) -> int:
    """The one count that does best over all the tables."""
    logs = []
    for name, fits in refits.items():
        counts, scores, _ = fits["curve"][setting].T
        errors = error_of(np.interp(COUNTS, counts, scores), scoring_of(TABLES[name], family))
        logs.append(np.log(errors / errors.min()).clip(max=MOST_REGRET))
    return int(COUNTS[np.mean(logs, axis=0).argmin()])


def judge(regrets: np.ndarray, costs: np.ndarray, length: int) -> dict[str, str]:
    """Each table in turn is left out of the learning. Errors are over those of random draws."""
    rng, rows = np.random.default_rng(0), []
    for place, own in enumerate(regrets):
        learned = own[greedy(np.delete(regrets, place, axis=0), costs, length)]
        drawn = rng.permuted(np.tile(own, (500, 1)), axis=1)[:, :length]
        rows.append([learned[0] - own.mean(), learned.min() - drawn.min(axis=1).mean()])
    first, best = np.exp(rows).T
    return {"the first": interval(pd.Series(first)), "the best": interval(pd.Series(best))}


def good_ranges(regrets: np.ndarray, settings: list[dict[str, Any]]) -> str:
    """Where nine in ten of the tables' best settings lie."""
    best = pd.DataFrame([settings[place] for place in regrets.argmin(axis=1)])
    ends = best.select_dtypes("number").quantile([0.05, 0.95], interpolation="nearest")
    return ", ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in ends.items())


def main() -> None:
    arguments(__doc__)
    records = {name: read(name) for name in recorded_tables()}
    lines, verdicts = [], {}
    for name, (family, length, wanted) in LISTS.items():
        refits, settings = refits_of(records, family), settings_of(family)
        kept = [place for place, own in enumerate(settings) if wanted.items() <= own.items()]
        regrets = regrets_of(refits, family)[:, kept]
        seconds = np.array([fits["fit_time"] + fits["score_time"] for fits in refits.values()])
        costs = (seconds / seconds.mean(axis=1, keepdims=True)).mean(axis=0)[kept]
        starts = []
        for place in (kept[chosen] for chosen in greedy(regrets, costs, length)):
            start = {key: value for key, value in settings[place].items() if key not in wanted}
            if counts := families()[family].counts:
                trees = round(best_count(refits, family, place) * RATE / START_RATE)
                start |= {counts: trees, "learning_rate": START_RATE}
            starts.append(f"    {json.dumps(start)}")
        lines.append(f'  "{name}": [\n' + ",\n".join(starts) + "\n  ]")
        verdicts[name] = judge(regrets, costs, length)
        print(f"{name}: {good_ranges(regrets, [settings[place] for place in kept])}")
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    title = f"Held-out error over that of as many random settings, on {len(records)} tables"
    show(title, pd.DataFrame(verdicts).T)


if __name__ == "__main__":
    main()
