"""Tables as LaTeX and as one HTML page. Every name is escaped."""

import base64
import re
from collections.abc import Sequence
from html import escape

from gpu_eval.names import printable
from gpu_eval.reports.tables import Table

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line break these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2rem auto; max-width: 76rem; padding: 0 1rem }
div { overflow: auto; max-height: 34rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: left; white-space: nowrap }
th { position: sticky; top: 0; background: #dfe5ec }
tr:nth-child(odd) td { background: #f4f6f8 }
.number { text-align: right }
summary { font-size: 1.2rem; font-weight: 600; margin: 1.2rem 0 .5rem; cursor: pointer }
img { max-width: 100%; vertical-align: top }
"""


def _numeric(table: Table) -> list[bool]:
    return [not any(isinstance(cell, str) for cell in column) for column in zip(*table.rows, strict=True)]


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def latex(title: str, note: str, tables: Sequence[Table]) -> str:
    """A whole document. With names in other scripts than Latin it needs XeLaTeX and the DejaVu fonts."""
    lines = [rf"\section*{{{_latex(title)}}}", _latex(note)]
    for table in tables:
        header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in [table.header, *table.texts()])
        columns = "".join("lr"[numeric] for numeric in _numeric(table))
        lines += ["", rf"\begin{{longtable}}{{{columns}}}", rf"\caption{{{_latex(table.title)}}} \\"]
        lines += [r"\toprule", header, r"\midrule\endhead", *rows, r"\bottomrule", r"\end{longtable}"]
    body = "\n".join(lines)
    fonts = r"\usepackage[T1]{fontenc}"
    if re.search("[\u0180-\U0010ffff]", body):
        fonts = r"\usepackage{fontspec}\setmainfont{DejaVu Serif}"
        fonts += r"\usepackage{xeCJK}" * bool(re.search("[\u2e80-\ud7ff]", body))
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[landscape,margin=15mm]{geometry}",
        r"\usepackage{booktabs,longtable}",
        fonts,
    ]
    return "\n".join([*preamble, r"\begin{document}", body, r"\end{document}", ""])


def html(title: str, note: str, tables: Sequence[Table], plots: Sequence[tuple[str, bytes]]) -> str:
    """`plots` are descriptions and SVG images."""
    parts = [f"<h1>{escape(title)}</h1><p>{escape(note)}</p>"]
    for table in tables:
        classes = [' class="number"' * numeric for numeric in _numeric(table)]
        rows = [
            "<tr>"
            + "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(classes, row, strict=True))
            + "</tr>"
            for tag, row in [("th", table.header), *(("td", row) for row in table.texts())]
        ]
        parts.append(
            f"<details{' open' * table.brief}><summary>{escape(table.title)}</summary>"
            f"<div><table>{''.join(rows)}</table></div></details>"
        )
    images = (
        f'<img alt="{escape(text)}" src="data:image/svg+xml;base64,{base64.b64encode(image).decode()}">'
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
