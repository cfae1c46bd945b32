"""From a drawing function to a file."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from gpu_eval.plots.styles import COLUMN
from instances import files

Draw = Callable[[Sequence[Axes]], None]
# TrueType fonts come first. Some PDF readers warn of how Matplotlib embeds the others.
_WIDE_FONTS = (
    "WenQuanYi Zen Hei",
    "Microsoft YaHei",
    "Arial Unicode MS",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "PingFang SC",
)


class Size(NamedTuple):
    width: float
    height: float
    panels: int = 1


@contextmanager
def _styled(font_size: float) -> Iterator[list[warnings.WarningMessage]]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    style: Any = {
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"],
        "font.size": font_size,
        "axes.titlesize": 1.1 * font_size,
        "lines.linewidth": font_size / 7,
        "lines.markersize": font_size / 2,
        "lines.markeredgewidth": 0.7,
        "hatch.linewidth": 0.3,
        "text.parse_math": False,  # A name with dollar signs is text.
        "text.usetex": False,
        "svg.fonttype": "none",
        "pdf.fonttype": 42,  # Publishers refuse Type 3.
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def _is_whole(caught: list[warnings.WarningMessage]) -> bool:
    return not any("missing from" in str(warning.message) for warning in caught)


def render(size: Size, draw: Draw, kind: str) -> tuple[bytes, bool]:
    """The image, and whether a font here had every character. An SVG leaves its text to the viewer."""
    with _styled(9) as caught:
        figure, buffer = Figure(size[:2], layout="constrained"), io.BytesIO()
        draw(list(figure.subplots(1, size.panels, squeeze=False)[0]))
        figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue(), _is_whole(caught)


def printed(heights: Sequence[float], draw: Draw) -> tuple[bytes, bool]:
    """Likewise a PDF at a column's width, with a page for each panel."""
    from matplotlib.backends.backend_pdf import PdfPages

    with _styled(7) as caught, PdfPages(buffer := io.BytesIO(), metadata={"CreationDate": None}) as pages:
        figures = [Figure((COLUMN, height), layout="constrained") for height in heights]
        draw([figure.subplots() for figure in figures])
        for figure in figures:
            pages.savefig(figure, dpi=300)
    return buffer.getvalue(), _is_whole(caught)


def on_axes(axes: Axes | None, size: Size, draw: Callable[[Axes], None]) -> Axes:
    """On a user's own, or on a new pyplot figure. `render`'s settings do not hold there."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=size[:2], layout="constrained")[1]
    before = {text: text.get_text() for text in axes.findobj(Text)}
    draw(axes)
    for text in axes.findobj(Text):
        if before.get(text) != text.get_text():
            text.set(parse_math=False, usetex=False)
    return axes


def save(stem: Path, size: Size, draw: Draw) -> None:
    """A PNG, and an SVG too if the PNG lacks a character."""
    image, whole = render(size, draw, "png")
    files.write(stem.with_suffix(".png"), image)
    if not whole:
        files.write(stem.with_suffix(".svg"), render(size, draw, "svg")[0])
