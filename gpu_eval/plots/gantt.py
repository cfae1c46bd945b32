"""Gantt charts."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from gpu_eval.files.names import label
from gpu_eval.plots.bars import Chart
from gpu_eval.plots.figures import Size
from gpu_eval.problems import problem_of
from instances.schedule import Schedule

_PALETTE = np.array([*colormaps["tab20"](range(20)), *colormaps["Set3"](range(12))])[
    [*range(14), *range(16, 28), 29, 31]
]
_MOST_TICKS = 140
_INCHES_A_LETTER = 0.062


def _chart(schedule: Schedule) -> Chart:
    return problem_of(schedule.instance).chart(schedule.instance, schedule)


def size(schedule: Schedule) -> Size:
    lanes, layers = _chart(schedule)
    busiest = np.bincount(layers[0].lane, minlength=1).max()
    return Size(
        np.clip(busiest / 4, 11, 24),
        np.clip(1.3 + len(lanes) * (0.34 if len(lanes) <= 40 else 0.17), 2.5, 24),
    )


def draw(axes: Axes, schedule: Schedule) -> None:
    (lanes, layers), scale = _chart(schedule), schedule.instance.scale
    horizon = max(max(bars.end.max(initial=0) for bars in layers) / scale, 1e-9)
    width, height = np.array(axes.figure.bbox.size) / axes.figure.dpi - 1
    for bars in layers:
        start, end, (top, bottom) = (
            bars.start / scale,
            bars.end / scale,
            (bars.lane + edge for edge in bars.band),
        )
        corners = np.stack(
            [np.column_stack(pair) for pair in ((start, top), (end, top), (end, bottom), (start, bottom))],
            axis=1,
        )
        inches = (end - start) / horizon * width
        colours: Any = bars.colour
        if np.ndim(colours) == 1:
            colours = _PALETTE[colours % len(_PALETTE)]
        # An outline would hide a narrow bar's colour.
        outlines = np.where(inches > 0.05, 0.4, 0)
        axes.add_collection(
            PolyCollection(
                list(corners), facecolors=colours, edgecolors="white", linewidths=outlines, alpha=bars.alpha
            )
        )
        fits = inches[: len(bars.texts)] > _INCHES_A_LETTER * np.array([len(text) for text in bars.texts])
        # A few scattered labels would only be noise.
        if height / len(lanes) * np.ptp(bars.band) > 0.09 and fits.sum() > len(fits) / 5:
            for at in np.flatnonzero(fits).tolist():
                middle = (start[at] + end[at]) / 2, (top[at] + bottom[at]) / 2
                axes.text(*middle, bars.texts[at], ha="center", va="center", size=6.5, in_layout=False)
    ticks = range(0, len(lanes), len(lanes) // _MOST_TICKS + 1)
    axes.set_yticks(ticks, [lanes[tick] for tick in ticks])
    axes.set(xlim=(0, horizon * 1.005), ylim=(len(lanes) - 0.5, -0.5), xlabel="time")
    values = ", ".join(
        f"{label(name)} {np.round(value, 1 if schedule.instance.intervals else 6).tolist()}"
        for name, value in schedule.objectives.items()
    )
    axes.set_title(f"{label(schedule.instance.name)}: {values}", loc="left")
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
        axes.figure.legend(handles=keys, loc="outside lower right", ncols=len(keys), frameon=False)
