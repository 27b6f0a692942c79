"""Run many independent calls, and keep the finished ones after Ctrl-C."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from tqdm.auto import tqdm

from .._workers import Pool


def run_all(
    function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], n_jobs: int | None, disp: bool
) -> tuple[dict[int, Any], bool]:
    """The results by the call's number, in order, and whether Ctrl-C cut them short."""
    results = {}
    numbered = [(number, function, *call) for number, call in enumerate(calls)]
    try:
        with (
            Pool(n_jobs) as pool,
            tqdm(total=len(calls), unit="run", disable=not disp) as bar,
            pool.as_finished(_numbered, numbered) as finished,
        ):
            for number, result in finished:
                results[number] = result
                bar.update()
    except KeyboardInterrupt:
        if not results:
            raise
    return dict(sorted(results.items())), len(results) < len(calls)


def _numbered(number: int, function: Callable[..., Any], *args: Any) -> tuple[int, Any]:
    return number, function(*args)
