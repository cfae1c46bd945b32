"""A report as one HTML page. Every name is escaped."""

import base64
from collections.abc import Sequence
from html import escape

from gpu_eval.reports.table import Marked, Table

_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2rem auto; max-width: 76rem; padding: 0 1rem }
div { overflow: auto; max-height: 34rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: left; white-space: nowrap }
th { position: sticky; top: 0; background: #dfe5ec; white-space: normal; vertical-align: bottom }
tr:nth-child(odd) td { background: #f4f6f8 }
.number { text-align: right }
summary { font-size: 1.2rem; font-weight: 600; margin: 1.2rem 0 .5rem; cursor: pointer }
img { max-width: 100% }
figure { display: inline-table; margin: 0 1rem 1.5rem 0; vertical-align: top }
figcaption { display: table-caption; caption-side: bottom; overflow-wrap: anywhere }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f6f8; padding: .5rem }
"""


def _table(table: Table) -> str:
    classes = [' class="number"' * numeric for numeric in table.numeric()]
    rows = [
        "".join(f"<th{kind}>{escape(name)}</th>" for kind, name in zip(classes, table.header, strict=True))
    ]
    for cells, texts in zip(table.rows, table.texts(), strict=True):
        shown = [
            f"<strong>{escape(text)}</strong>" if isinstance(cell, Marked) and cell.is_best else escape(text)
            for cell, text in zip(cells, texts, strict=True)
        ]
        rows.append("".join(f"<td{kind}>{text}</td>" for kind, text in zip(classes, shown, strict=True)))
    return (
        f"<details{' open' * table.brief}><summary>{escape(table.title)}</summary>"
        + f"<p>{escape(table.note)}</p>" * bool(table.note)
        + f"<div><table><tr>{'</tr><tr>'.join(rows)}</tr></table></div></details>"
    )


def html(
    title: str,
    note: str,
    settings: Sequence[str],
    tables: Sequence[Table],
    plots: Sequence[tuple[str, bytes]],
) -> str:
    """`plots` are captions and SVG images."""
    parts = [f"<h1>{escape(title)}</h1><p>{escape(note)}</p>"]
    parts += [f"<p>The best setting, for a plan:</p><pre>{escape(each)}</pre>" for each in settings]
    parts += map(_table, tables)
    images = (
        f'<figure><img alt="{escape(text)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(image).decode()}">'
        f"<figcaption>{escape(text)}</figcaption></figure>"
        for text, image in plots
    )
    parts.append(f"<details open><summary>Plots</summary>{''.join(images)}</details>")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{escape(title)}</title>"
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n<body>'
        + "\n".join(parts)
        + "</body></html>\n"
    )
