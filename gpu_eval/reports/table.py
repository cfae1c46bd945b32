"""A table of a report, and the text of its cells."""

import math
import re
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

BETTER, WORSE, SIMILAR = "+", "−", "≈"
_FILE_NAME = r"[A-Za-z][A-Za-z0-9_-]{0,60}"
_P_DECIMALS = 4


class Marked(NamedTuple):
    """A figure as a paper prints it."""

    value: float
    is_best: bool
    sd: float | None = None
    sign: str = ""


Cell = str | int | float | Marked | None


class Table(NamedTuple):
    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    brief: bool = True  # Whether the terminal shows it too.
    note: str = ""  # The rest of its caption.
    p_values: Sequence[str] = ()  # The columns that hold such.
    footer: int = 0  # The last rows, which sum up the others.

    @property
    def caption(self) -> str:
        return f"{self.title}. {self.note}".strip()

    def by_column(self) -> list[tuple[Cell, ...]]:
        return list(zip(*self.rows, strict=True))

    def numeric(self) -> list[bool]:
        return [any(not isinstance(cell, str) for cell in column) for column in self.by_column()]

    def decimals(self) -> list[int]:
        """By column. Marked figures are compared along their rows, so all of them have the same."""
        marked = _decimals(cell.value for row in self.rows for cell in row if isinstance(cell, Marked))
        return [
            marked
            if any(isinstance(cell, Marked) for cell in column)
            else _P_DECIMALS
            if name in self.p_values
            else _decimals(cell for cell in column if isinstance(cell, float))
            for name, column in zip(self.header, self.by_column(), strict=True)
        ]

    def texts(self) -> list[list[str]]:
        forms = [
            (each, name in self.p_values) for name, each in zip(self.header, self.decimals(), strict=True)
        ]
        return [[_text(cell, *form) for cell, form in zip(row, forms, strict=True)] for row in self.rows]

    def values(self) -> list[list[str | int | float | None]]:
        """Numbers in full, None for what is missing, and text where a cell has more than one number."""
        pairs = zip(self.rows, self.texts(), strict=True)
        return [[_value(*each) for each in zip(row, texts, strict=True)] for row, texts in pairs]

    def columns(self) -> dict[str, list[str | int | float | None]]:
        """Each of one type and with a name of its own, as a data frame needs them."""
        found: dict[str, list[str | int | float | None]] = {}
        for name, column in zip(self.header, zip(*self.values(), strict=True), strict=True):
            kind = next(each for each in (str, float, int) if each is int or each in map(type, column))
            while name in found:
                name += "_"
            found[name] = [None if cell is None else kind(cell) for cell in column]
        return found


def file_name(kind: str, measure: str, number: int) -> str:
    """A user's name for a measure may be no valid name for a file."""
    return f"{kind}-{measure if re.fullmatch(_FILE_NAME, measure) else number}"


def _decimals(values: Iterable[float]) -> int:
    """Those that give a typical value four digits."""
    sizes = [abs(each) for each in values if each and math.isfinite(each)]
    return min(max(3 - math.floor(math.log10(statistics.median(sizes))), 1), 8) if sizes else 1


def _text(cell: Cell, decimals: int, is_p_value: bool = False) -> str:
    if isinstance(cell, Marked):
        sd = "" if cell.sd is None or math.isnan(cell.sd) else f" ({_text(cell.sd, decimals)})"
        return f"{_text(cell.value, decimals)}{sd} {cell.sign}".strip()
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if is_p_value and cell < (least := 10.0**-decimals):
        return f"<{least:.{decimals}f}"
    return "" if math.isnan(cell) else f"{cell:z.{decimals}f}" if abs(cell) < 1e15 else f"{cell:.3e}"


def _value(cell: Cell, text: str) -> str | int | float | None:
    if isinstance(cell, Marked):
        return text if cell.sd is not None or cell.sign else _value(cell.value, text)
    return (None if math.isnan(cell) else float(cell)) if isinstance(cell, float) else cell
