"""The object that `summary()` returns."""

from __future__ import annotations

from ..._types import Value
from .facts import gather
from .html import as_html
from .text import as_text


class Summary:
    """What a search found. `Search.summary` describes its attributes."""

    def __init__(self, search: Value) -> None:
        facts = gather(search)
        self.leaderboard, self.models, self.ties = facts.leaderboard, facts.models, facts.ties
        self.edges: dict[str, str] = {edge.name: edge.side for edge in facts.edges}
        # Laid out now, so that a user who edits the tables can still print it.
        self._text, self._html = as_text(facts), as_html(facts)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._html
