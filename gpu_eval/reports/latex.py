"""Tables as LaTeX. Every name is escaped."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gpu_eval.names import lines_of, printable, width
from gpu_eval.reports.table import Marked, Table

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "≈": r"$\approx$",
    "×": r"$\times$",
    # After a line break these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
# What a portrait page of the article class holds: characters across, if scaled to 80%, and lines.
_PAGE_WIDTH, _PAGE_LINES, _GAP = 100, 46, 2
_NAME_WIDTH, _HEADING_WIDTH = 22, 10
_FLOATS_IN_WAITING = 4
_FITTED = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def escaped(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(each, each) for each in printable(text)))


class _Set(NamedTuple):
    code: str
    width: int
    lines: int = 1


def _name(text: str, most: int, align: str, place: str) -> _Set:
    if len(lines := lines_of(text, most)) < 2:
        return _Set(escaped(text), width(text))
    rows = r"\\".join(map(escaped, lines))
    code = rf"\begin{{tabular}}[{place}]{{@{{}}{align}@{{}}}}{rows}\end{{tabular}}"
    return _Set(code, max(map(width, lines)), len(lines))


def _figure(text: str, is_best: bool) -> _Set:
    code = escaped(re.sub("^-", "−", text))
    return _Set(rf"\textbf{{{code}}}" if is_best else code, len(text) + is_best)


def _columns(table: Table) -> list[list[_Set]]:
    """Each begins with its heading."""
    found = []
    texts = zip(*table.texts(), strict=True)
    for name, cells, own, numeric in zip(
        table.header, table.by_column(), texts, table.numeric(), strict=True
    ):
        body = [
            _figure(text, isinstance(cell, Marked) and cell.is_best)
            if numeric
            else _name(text, _NAME_WIDTH, "l", "t")
            for cell, text in zip(cells, own, strict=True)
        ]
        room = max(_HEADING_WIDTH, *(each.width for each in body))
        found.append([_name(name, room, "lr"[numeric], "b"), *body])
    return found


def _runs(sizes: Sequence[int], start: int, room: int) -> Iterator[range]:
    """The items from `start` on, in as few and as even runs as fit the room."""
    total = sum(sizes[start:])
    even, used = total / max(-(-total // max(room, 1)), 1), 0
    for at in range(start, len(sizes)):
        if used and (used + sizes[at] > room or used >= even):
            yield range(start, at)
            start, used = at, 0
        used += sizes[at]
    yield range(start, len(sizes))


def fragment(table: Table) -> str:
    """A table that is too large for a page goes on in further ones, which repeat the names of its rows."""
    columns, numeric = _columns(table), table.numeric()
    keys = numeric.index(True) if True in numeric else 1
    widths = [max(each.width for each in column) + _GAP for column in columns]
    caption, parts = escaped(table.caption), list[str]()
    for block in _runs(widths, keys, _PAGE_WIDTH - min(sum(widths[:keys]), _PAGE_WIDTH // 2)):
        shown = [*range(keys), *block]
        header, *rows = zip(*(columns[at] for at in shown), strict=True)
        room = _PAGE_LINES - max(each.lines for each in header) - width(table.caption) // 55
        for page in _runs([max(each.lines for each in row) for row in rows], 0, max(room, 10)):
            first = rf"\caption[{{{escaped(table.title)}}}]{{{caption}}}\label{{tab:{table.name}}}"
            again = rf"\addtocounter{{table}}{{-1}}\caption[]{{{escaped(table.title)} (continued).}}"
            lines = [r"\clearpage"] * bool(parts and len(parts) % _FLOATS_IN_WAITING == 0)
            lines += [r"\begin{table}[htbp]", again if parts else first, r"\centering\footnotesize"]
            lines += [r"\setlength{\tabcolsep}{4pt}\smallskip", _FITTED]
            lines += [rf"\begin{{tabular}}{{{''.join('lr'[numeric[at]] for at in shown)}}}", r"\toprule"]
            lines += [_row(header), r"\midrule"]
            for at in page:
                lines += [r"\midrule"] * (at == len(rows) - table.footer > page.start) + [_row(rows[at])]
            parts.append("\n".join([*lines, r"\bottomrule", r"\end{tabular}}", r"\end{table}", ""]))
    return "% This needs the packages booktabs and graphicx.\n" + "".join(parts)


def _row(cells: Sequence[_Set]) -> str:
    return " & ".join(each.code for each in cells) + r" \\"


def document(title: str, note: str, fragments: Sequence[str]) -> str:
    """With names in other scripts than Latin it needs XeLaTeX and the DejaVu fonts."""
    body = rf"\section*{{{escaped(title)}}}" + f"\n{escaped(note)}\n\n"
    for at, each in enumerate(fragments, 1):
        body += each + "\\clearpage\n" * (at % _FLOATS_IN_WAITING == 0)
    fonts = r"\usepackage[T1]{fontenc}"
    if re.search("[\u0180-\U0010ffff]", body):
        fonts = r"\usepackage{fontspec}\setmainfont{DejaVu Serif}"
        fonts += r"\usepackage{xeCJK}" * bool(re.search("[\u2e80-\ud7ff]", body))
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[margin=20mm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        fonts,
    ]
    return "\n".join([*preamble, r"\begin{document}", body, r"\end{document}", ""])
