"""What a search's scores depend on, part by part, so that a change can be named."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..digest import digest

#: The parts by their names in the file, with their names for people.
PARTS = {
    "data": "the data",
    "metadata": "the fit parameters",
    "estimator": "the estimator",
    "space": "the space",
    "folds": "the folds",
    "scoring": "the scoring",
    "config": "scikit-learn's configuration",
}


@dataclass(frozen=True)
class Identity:
    #: A hash of each of `PARTS`.
    parts: dict[str, str]
    #: The same, as they were while some aliases of a thread count were hashed.
    former_parts: dict[str, str]
    #: The hashes that the space would have in another kind of search.
    other_kinds: frozenset[str]
    #: Computes the fingerprint that format 1 gave this search, if it could.
    former: Callable[[], str | None]

    @property
    def family(self) -> str:
        """Shared by searches that only an experiment can tell apart."""
        return digest(self.parts)

    def differs_only_in_space(self, other: dict[str, str]) -> bool:
        if other.get("space") in {
            self.parts["space"],
            self.former_parts["space"],
            *self.other_kinds,
        }:
            return False
        return any(
            other | {"space": own["space"]} == own for own in (self.parts, self.former_parts)
        )

    def change_from(self, others: list[dict[str, str] | None]) -> str:
        """Say what differs from the most similar of some stored searches."""
        changes = [
            [shown for part, shown in PARTS.items() if other.get(part) != self.parts[part]]
            for other in others
            if other is not None
        ]
        if not changes:
            return (
                "the data, fit parameters, estimator, space, folds or scoring changed "
                "(a file of format 1 does not record which)"
            )
        fewest = min(changes, key=len)
        return " and ".join(fewest) + " changed"
