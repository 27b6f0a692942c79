"""The starting points that `examples/benchmarks/learn_starts.py` writes into starts.json."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path

from ..._types import Params


@cache
def _table() -> dict[str, list[Params]]:
    return dict(json.loads(Path(__file__).with_name("starts.json").read_text(encoding="utf-8")))


def learned(name: str) -> list[Params]:
    """The best first. Each of the others does most for the tables that those before it miss."""
    return [
        {key: tuple(value) if isinstance(value, list) else value for key, value in start.items()}
        for start in _table().get(name, [])
    ]
