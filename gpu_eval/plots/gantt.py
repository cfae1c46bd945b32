"""Gantt charts."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from gpu_eval.names import lines_of
from gpu_eval.plots.bars import Bars, Drawing
from gpu_eval.plots.figures import Size
from gpu_eval.plots.styles import is_narrow
from instances.times import Array

_PALETTE = np.array([*colormaps["tab20"](range(20)), *colormaps["Set3"](range(12))])[
    [*range(14), *range(16, 28), 29, 31]
]
_MOST_TICKS, _MOST_BARS = 140, 30_000
_INCHES_A_POINT = 0.0095  # The width of a letter, for each point of its size.
# In print, a job is known by its shade and its hatching.
_SHADES, _HATCHES = ("1", "0.6", "0.88", "0.74"), ("", "//////", "", "\\" * 6, "", "xxxx", "....")


def printed_height(drawing: Drawing) -> float:
    return min(1.1 + 0.13 * max(len(drawing.lanes), 5), 8)


def size(drawing: Drawing) -> Size:
    _, _, lanes, layers = drawing
    busiest = np.bincount(layers[0].lane, minlength=1).max()
    return Size(
        np.clip(busiest / 4, 11, 24),
        np.clip(1.3 + len(lanes) * (0.34 if len(lanes) <= 40 else 0.17), 2.5, 24),
    )


def _draw_layer(axes: Axes, bars: Bars, scale: int, inches_a_unit: float, inches_a_lane: float) -> None:
    start, end, (top, bottom) = bars.start / scale, bars.end / scale, (bars.lane + edge for edge in bars.band)
    colours: Any = _PALETTE[bars.colour % len(_PALETTE)] if np.ndim(bars.colour) == 1 else bars.colour
    points = 4.5 if is_narrow(axes) else 6.5
    letter = points * _INCHES_A_POINT
    if bars.marks:
        axes.vlines(start, top, bottom, colours, linewidth=0.8)
        clear = -np.inf
        for at in start.argsort().tolist():
            if start[at] * inches_a_unit - (half := letter * len(bars.texts[at]) / 2) > clear:
                axes.text(
                    start[at], top[at], bars.texts[at], ha="center", va="bottom", size=points, in_layout=False
                )
                clear = start[at] * inches_a_unit + half
        return
    if len(start) > _MOST_BARS:
        _paint(axes, start, end, top, bottom, to_rgba_array(colours, bars.alpha), inches_a_unit)
        return
    corners = np.stack(
        [np.column_stack(pair) for pair in ((start, top), (end, top), (end, bottom), (start, bottom))], axis=1
    )
    inches = (end - start) * inches_a_unit
    outlines = np.where(inches > 0.05, 0.4, 0)  # An outline would hide a narrow bar's colour.
    if is_narrow(axes) and np.ndim(bars.colour) == 1 and np.median(inches) > 0.02:
        for number in range(len(_HATCHES)):
            own = np.flatnonzero(np.asarray(bars.colour) % len(_HATCHES) == number)
            shades = [_SHADES[each % len(_SHADES)] for each in np.asarray(bars.colour)[own].tolist()]
            hatched = PolyCollection(
                list(corners[own]), facecolors=shades, edgecolors="black", alpha=bars.alpha
            )
            hatched.set(linewidth=0.25, hatch=_HATCHES[number])
            axes.add_collection(hatched)
    else:
        axes.add_collection(
            PolyCollection(
                list(corners), facecolors=colours, edgecolors="white", linewidths=outlines, alpha=bars.alpha
            )
        )
    fits = inches[: len(bars.texts)] > letter * np.array([len(text) for text in bars.texts])
    # A few scattered labels would only be noise.
    if inches_a_lane * np.ptp(bars.band) > points / 72 and fits.sum() > len(fits) / 5:
        for at in np.flatnonzero(fits).tolist():
            middle = (start[at] + end[at]) / 2, (top[at] + bottom[at]) / 2
            text = axes.text(*middle, bars.texts[at], ha="center", va="center", size=points, in_layout=False)
            if is_narrow(axes):
                text.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 0.2})


def _paint(
    axes: Axes, start: Array, end: Array, top: Array, bottom: Array, colours: Array, inches_a_unit: float
) -> None:
    """Bars that outnumber the pixels, as an image: each pixel shows the bar at its middle."""
    width = int(end.max() * inches_a_unit * axes.figure.dpi) + 1
    tops, strip = np.unique(top, return_inverse=True)
    times, order = (np.arange(width) + 0.5) * end.max() / width, np.lexsort((end, start, strip))
    rows = min(int((bottom.max() - tops[0]) * 10) + 1, 2000)
    heights = np.linspace(tops[0], bottom.max(), 2 * rows + 1)[1::2]
    image = np.zeros((rows, width, 4), np.uint8)
    for own in np.split(order, np.flatnonzero(np.diff(strip[order])) + 1):
        at = own[(start[own].searchsorted(times, "right") - 1).clip(0)]
        line = colours[at % len(colours)] * ((start[at] <= times) & (times < end[at]))[:, None]
        image[(heights >= top[own[0]]) & (heights <= bottom[own[0]])] = 255 * line
    axes.imshow(
        image,
        extent=(0, end.max(), bottom.max(), tops[0]),
        aspect="auto",
        interpolation="nearest",
        interpolation_stage="data",
    )


def draw(axes: Axes, drawing: Drawing) -> None:
    title, scale, lanes, layers = drawing
    horizon = max(max(bars.end.max(initial=0) for bars in layers) / scale, 1e-9)
    width, height = np.array(axes.bbox.size) / axes.figure.dpi * (1 if is_narrow(axes) else 1.1)
    for bars in layers:
        _draw_layer(axes, bars, scale, width / horizon, height / len(lanes))
    ticks = range(0, len(lanes), len(lanes) // (_MOST_TICKS // 2 if is_narrow(axes) else _MOST_TICKS) + 1)
    axes.set_yticks(ticks, [lanes[tick] for tick in ticks])
    axes.set(xlim=(0, horizon * 1.005), ylim=(len(lanes) - 0.5, -0.5), xlabel="time")
    narrow = is_narrow(axes)
    axes.set_title("\n".join(lines_of(title, 50)) if narrow else title, loc="right" if narrow else "left")
    keys = [
        Patch(
            color=bars.colour if isinstance(bars.colour, str) else _PALETTE[0],
            alpha=bars.alpha,
            label=bars.legend,
        )
        for bars in layers
        if bars.legend
    ]
    if keys:
        below = offset_copy(axes.transAxes, axes.get_figure(root=True), 13 * narrow, -12 * narrow, "points")
        axes.legend(
            handles=keys,
            loc="upper right",
            bbox_to_anchor=(1, 0),
            bbox_transform=below,
            borderaxespad=1.9,
            handlelength=1,
            columnspacing=1,
            ncols=min(len(keys), 3) if narrow else len(keys),
            frameon=False,
        )
