"""From a drawing function to a file."""

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from instances import files

Draw = Callable[[Sequence[Axes]], None]
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "WenQuanYi Zen Hei",
    "Microsoft YaHei",
    "PingFang SC",
    "Arial Unicode MS",
)


class Size(NamedTuple):
    width: float
    height: float
    panels: int = 1


def render(size: Size, draw: Draw, kind: str) -> tuple[bytes, bool]:
    """The image, and whether a font here had every character. An SVG leaves its text to the viewer."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    style: Any = {
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"],
        "font.size": 9,
        "text.parse_math": False,  # A name with dollar signs is text.
        "text.usetex": False,
        "svg.fonttype": "none",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure, buffer = Figure(size[:2], layout="constrained"), io.BytesIO()
        draw(list(figure.subplots(1, size.panels, squeeze=False)[0]))
        figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue(), not any("missing from" in str(warning.message) for warning in caught)


def keep_text_plain(axes: Axes) -> None:
    """On a user's own axes, where `render`'s settings do not hold."""
    for text in axes.findobj(Text):
        text.set(parse_math=False, usetex=False)


def save(stem: Path, size: Size, draw: Draw) -> None:
    """A PNG, and an SVG too if the PNG lacks a character."""
    image, whole = render(size, draw, "png")
    files.write(stem.with_suffix(".png"), image)
    if not whole:
        files.write(stem.with_suffix(".svg"), render(size, draw, "svg")[0])
