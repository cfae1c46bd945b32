"""Convergence, front and box plots. `groups` maps a label to its results on one instance."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from algorithms.dominance import interval_key, nondominated
from gpu_eval.files.results import Result, minimised
from gpu_eval.names import label
from gpu_eval.plots.figures import Size

Groups = Mapping[str, Sequence[Result]]
SIZE = Size(6.4, 3.8)
_MARKERS = "osD^vP"


def _first(groups: Groups) -> Result:
    return next(iter(groups.values()))[0]


def convergence(axes: Axes, groups: Groups) -> None:
    """The best value against time; of several runs, the median and the range."""
    for name, results in groups.items():
        histories = [np.array(result.history, float)[:, 1:] for result in results]
        begin = max(max(history[0, 0] for history in histories), 1e-5)
        times = np.geomspace(begin, max(*(result.seconds for result in results), 2 * begin), 400)
        values = np.array(
            [history[history[:, 0].searchsorted(times * (1 + 1e-9), "right") - 1, 1] for history in histories]
        )
        (line,) = axes.step(times, np.median(values, axis=0), where="post", label=label(name))
        axes.fill_between(
            times,
            values.min(axis=0),
            values.max(axis=0),
            step="post",
            color=line.get_color(),
            alpha=0.15,
            linewidth=0,
        )
    first = _first(groups)
    rms = ", root mean square of its ends" * (first.front.ndim == 3)
    if first.best_known is not None:
        axes.axhline(first.best_known, color="0.3", linestyle="--", linewidth=1, label="best known")
    axes.set(xscale="log", xlabel="seconds", ylabel=label(next(iter(first.objectives))) + rms)
    axes.xaxis.set_major_formatter("{x:g}")  # The usual one writes powers of ten as mathematics.
    axes.xaxis.set_minor_formatter("")
    axes.set_title(label(first.instance), loc="left")
    axes.legend(frameon=False)


def front_size(result: Result) -> Size:
    pairs = len(list(combinations(result.objectives, 2)))
    panels = min(pairs, 6) + (result.front.ndim == 3)
    return SIZE if panels == 1 else Size(4.2 * panels, 3.8, panels)


def fronts(panels: Sequence[Axes], groups: Groups) -> None:
    """Each group's pooled front, for each pair of objectives.

    Intervals are far wider than their fronts, so only the last panel has the boxes, and the rest middles.
    """
    names = list(_first(groups).objectives)
    pairs = list(combinations(range(len(names)), 2))
    for index, (name, results) in enumerate(groups.items()):
        pooled = np.concatenate([result.front for result in results])
        points = np.concatenate(list(map(minimised, results)))
        front = pooled[nondominated(interval_key(points) if points.ndim == 3 else points)]
        points, colour = front.mean(axis=2) if front.ndim == 3 else front, f"C{index}"
        for axes, (x, y) in zip(panels, [*pairs, pairs[0]], strict=False):
            axes.plot(
                points[:, x],
                points[:, y],
                _MARKERS[index % len(_MARKERS)],
                color=colour,
                markersize=4,
                alpha=0.8,
                label=label(name),
            )
            axes.set(xlabel=label(names[x]), ylabel=label(names[y]))
        if front.ndim == 3:
            boxes = np.stack([front[:, 0, [0, 1, 1, 0]], front[:, 1, [0, 0, 1, 1]]], axis=2)
            panels[-1].add_collection(
                PolyCollection(list(boxes), facecolors="none", edgecolors=colour, linewidths=0.6, alpha=0.5)
            )
            panels[-1].autoscale_view()
            panels[-1].set_title("with their bounds", loc="left")
    panels[0].set_title(
        label(_first(groups).instance) + ": middles of the intervals" * (front.ndim == 3), loc="left"
    )
    panels[0].legend(frameon=False)


def boxes(axes: Axes, samples: Mapping[str, Sequence[float]], measure: str, title: str) -> None:
    axes.boxplot(list(samples.values()), orientation="horizontal", widths=0.5)
    axes.set_yticks(range(1, len(samples) + 1), list(map(label, samples)))
    axes.invert_yaxis()
    axes.locator_params("x", nbins=6)
    axes.set_xlabel(label(measure))
    axes.set_title(label(title), loc="left")
