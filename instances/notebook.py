"""HTML for notebooks. Users' text stays text."""

from collections.abc import Mapping, Sequence
from html import escape

_MOST_ROWS, _MOST_ITEMS = 20, 12


def _cell(value: object, tag: str = "td") -> str:
    if isinstance(value, list):
        items = [f"{each:.6g}" if isinstance(each, float) else str(each) for each in value[:_MOST_ITEMS]]
        value = ", ".join(items + ["…"] * (len(value) > _MOST_ITEMS))
    return f'<{tag} style="text-align: left">{escape(str(value))}</{tag}>'


def card(title: str, fields: Mapping[str, object], rows: Sequence[Mapping[str, object]] = ()) -> str:
    """A title, the fields that are not None, and the first of the rows."""
    lines = [
        f"<tr>{_cell(key, 'th')}{_cell(value)}</tr>" for key, value in fields.items() if value is not None
    ]
    parts = [f"<b>{escape(title)}</b><table>{''.join(lines)}</table>"]
    if rows:
        lines = [
            "".join(_cell(key, "th") for key in rows[0]),
            *("".join(map(_cell, row.values())) for row in rows[:_MOST_ROWS]),
        ]
        parts.append(f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>")
        parts += [f"<p>… and {len(rows) - _MOST_ROWS:,} more</p>"] * (len(rows) > _MOST_ROWS)
    # These classes keep MathJax from reading dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
