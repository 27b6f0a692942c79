"""A summary for a terminal."""

from __future__ import annotations

import textwrap

from .facts import Facts
from .wording import Table, findings, headline, tables

WIDTH, MOST_ROWS = 100, 5
_GAP, _MORE = "  ", "..."


def as_text(facts: Facts) -> str:
    lines, found = [headline(facts), ""], findings(facts)
    indent = max(len(label) for label, _ in found) + len(_GAP)
    for label, text in found:
        lines += textwrap.wrap(
            text,
            WIDTH,
            initial_indent=label.ljust(indent),
            subsequent_indent=" " * indent,
            break_on_hyphens=False,
        )
    for table in tables(facts, MOST_ROWS):
        lines += ["", table.title, *_lines(table)]
    return "\n".join(lines)


def _lines(table: Table) -> list[str]:
    """Columns that would wrap the lines are left off."""
    lines = [""] * (1 + len(table.rows))
    columns = zip(table.header, *table.rows, strict=True)
    for cells, is_text in zip(columns, table.is_text, strict=True):
        width = max(map(len, cells))
        if lines[0] and len(lines[0] + _GAP + _GAP + _MORE) + width > WIDTH:
            return [line + _GAP + _MORE for line in lines]
        padded = [cell.ljust(width) if is_text else cell.rjust(width) for cell in cells]
        lines = [line + _GAP + cell for line, cell in zip(lines, padded, strict=True)]
    return [line.rstrip() for line in lines]
