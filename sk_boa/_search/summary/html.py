"""A summary for a notebook.

Text takes the page's colour and shades are translucent, so it suits light and dark themes.
Styles are inline, since a style sheet would reach the rest of the page.
"""

from __future__ import annotations

from html import escape

from .facts import Facts
from .wording import Table, findings, headline, tables

MOST_ROWS = 10
#: These classes keep Jupyter from reading the text between two dollar signs as a formula.
_NO_MATH = "tex2jax_ignore mathjax_ignore"
_TABLE = "border-collapse:collapse;table-layout:auto;width:auto;margin:0;color:inherit"
_CELL = "padding:0.25em 0.7em;white-space:nowrap;font-variant-numeric:tabular-nums"
_RULE = "border-bottom:1px solid rgba(128,128,128,0.3)"
_STRESSED = "background:rgba(66,133,244,0.2);font-weight:600"
_FINDINGS = "display:grid;grid-template-columns:max-content 1fr;gap:0.2em 1.2em;max-width:60em"


def as_html(facts: Facts) -> str:
    found = "".join(
        _text("div", "font-weight:600", label) + _text("div", "overflow-wrap:anywhere", text)
        for label, text in findings(facts)
    )
    parts = [
        _text("div", "font-size:1.15em;font-weight:600;margin-bottom:0.5em", headline(facts)),
        _tag("div", _FINDINGS, found),
        *map(_table, tables(facts, MOST_ROWS)),
    ]
    return f'<div class="{_NO_MATH}" style="line-height:1.4">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    def row(tag: str, cells: list[str], style: str) -> str:
        sides = ("left" if is_text else "right" for is_text in table.is_text)
        pairs = zip(sides, cells, strict=True)
        inner = "".join(_text(tag, f"{_CELL};text-align:{side}", cell) for side, cell in pairs)
        return _tag("tr", f"{_RULE};{style}", inner)

    head = row("th", table.header, "background:none")
    body = "".join(
        row("td", cells, _STRESSED if place == table.stressed else "background:none")
        for place, cells in enumerate(table.rows)
    )
    grid = _tag("table", _TABLE, f"<thead>{head}</thead><tbody>{body}</tbody>")
    title = _text("div", "font-weight:600;margin:0.9em 0 0.2em", table.title)
    return title + _tag("div", "overflow-x:auto", grid)


def _text(tag: str, style: str, text: str) -> str:
    """All text passes through here, so none of it can become markup."""
    return _tag(tag, style, escape(text))


def _tag(tag: str, style: str, markup: str) -> str:
    return f'<{tag} style="{style}">{markup}</{tag}>'
