"""Lines, markers and legends that can be told apart in grey, and at a column's width."""

from collections.abc import Iterable
from typing import TypedDict

from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from gpu_eval.names import shortened, width

COLUMN = 3.4  # Inches.
_MARKERS, _LINES = "osD^vPX*<>hp", ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MOST_INSIDE = 4


class Style(TypedDict):
    color: str
    marker: str
    markerfacecolor: str
    linestyle: str | tuple[int, tuple[int, ...]]


def style(number: int) -> Style:
    colour = f"C{number % 10}"
    return Style(
        color=colour,
        marker=_MARKERS[number % len(_MARKERS)],
        markerfacecolor="white" if (number + number // len(_MARKERS)) % 2 else colour,
        linestyle=_LINES[number % len(_LINES)],
    )


def is_narrow(axes: Axes) -> bool:
    return axes.figure.bbox.width / axes.figure.dpi <= COLUMN


def _columns(labels: list[str]) -> int:
    return max(60 // (max(map(width, labels), default=0) + 9), 1)


def legend_inches(names: Iterable[str]) -> float:
    """What a legend adds to the height of a figure."""
    labels = list(map(shortened, names))
    return 0.17 * -(-(len(labels) + 1) // _columns(labels))


def legend(axes: Axes) -> None:
    """Below the axes, unless there is room in them."""
    labels = axes.get_legend_handles_labels()[1]
    if len(labels) <= _MOST_INSIDE and not is_narrow(axes):
        axes.legend(frameon=False, handlelength=3)
    elif labels:
        below = offset_copy(axes.transAxes, axes.get_figure(root=True), y=-26, units="points")
        axes.legend(
            frameon=False,
            handlelength=3,
            columnspacing=1,
            labelspacing=0.3,
            ncols=_columns(labels),
            loc="upper center",
            bbox_to_anchor=(0.45, 0),
            bbox_transform=below,
        )
