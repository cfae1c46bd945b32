"""Convergence and fronts. `groups` maps a label to its results on one instance."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from algorithms.indicators import Yardstick
from gpu_eval.fronts import Found, minimised
from gpu_eval.names import label, shortened
from gpu_eval.plots import styles
from gpu_eval.plots.figures import Size
from instances.times import Array

Groups = Mapping[str, Sequence[Found]]
SIZE = Size(6.4, 3.8)
_POINTS = 400


def _first(groups: Groups) -> Found:
    return next(iter(groups.values()))[0]


def _curves(axes: Axes, groups: Groups, history: Callable[[Found], Array]) -> None:
    """Of several runs, the median and the range. A history has rows of evaluations, seconds and a value."""
    counted = all("max_evaluations" in each.budget for results in groups.values() for each in results)
    for number, (name, results) in enumerate(groups.items()):
        if not (
            histories := [rows[:, [0 if counted else 1, 2]] for rows in map(history, results) if len(rows)]
        ):
            continue
        begin = max(max(rows[0, 0] for rows in histories), 1 if counted else 1e-5)
        end = max(each.evaluations if counted else each.seconds for each in results)
        times = np.geomspace(begin, max(end, 1.01 * begin), _POINTS)
        values = np.array(
            [rows[rows[:, 0].searchsorted(times * (1 + 1e-9), "right") - 1, 1] for rows in histories]
        )
        style, marks = styles.style(number), list(range(_POINTS - 1 - number * 23 % 80, 0, -80))
        axes.step(
            times, np.median(values, axis=0), where="post", label=shortened(name), markevery=marks, **style
        )
        if len(groups) <= 4:  # More ranges would hide each other.
            low, high = values.min(axis=0), values.max(axis=0)
            axes.fill_between(times, low, high, step="post", color=style["color"], alpha=0.15, linewidth=0)
    axes.set(xscale="log", xlabel="evaluations" if counted else "seconds")
    axes.xaxis.set_major_formatter("{x:g}")  # The usual one writes powers of ten as mathematics.
    axes.xaxis.set_minor_formatter("")
    axes.set_title(label(_first(groups).instance), loc="left")


def convergence(axes: Axes, groups: Groups) -> None:
    """In the first objective."""
    _curves(axes, groups, lambda result: np.array(result.history, float))
    first = _first(groups)
    if first.best_known is not None:
        axes.axhline(first.best_known, color="0.5", linewidth=0.6, label="best known")
    axes.set_ylabel(
        label(next(iter(first.objectives))) + ", root mean square of its ends" * (first.front.ndim == 3)
    )
    styles.legend(axes)


def indicator_convergence(panels: Sequence[Axes], groups: Groups) -> None:
    """In hypervolume, and on a second panel in IGD, both scaled by the final fronts."""
    yardstick = Yardstick([minimised(each) for results in groups.values() for each in results])
    for axes, (name, measure) in zip(
        panels, {"hypervolume": yardstick.hypervolume, "IGD": yardstick.igd}.items(), strict=False
    ):

        def history(result: Found, measure: Callable[[Array], float] = measure) -> Array:
            stages = result.front_history
            return np.array(
                [(count, when, measure(minimised(result, front))) for count, when, front in stages]
            )

        _curves(axes, groups, history)
        axes.set_ylabel(name)
        styles.legend(axes)


def front_size(result: Found) -> Size:
    pairs = len(list(combinations(result.objectives, 2)))
    panels = min(pairs, 6) + (result.front.ndim == 3)
    return SIZE if panels == 1 else Size(4.2 * panels, 3.8, panels)


def fronts(panels: Sequence[Axes], results: Mapping[str, Found]) -> None:
    """For each pair of objectives.

    Intervals are far wider than their fronts, so only the last panel has the boxes, and the rest middles.
    """
    first = next(iter(results.values()))
    names, has_intervals = list(first.objectives), first.front.ndim == 3
    pairs = list(combinations(range(len(names)), 2))[: max(len(panels) - has_intervals, 1)]
    for number, (name, result) in enumerate(results.items()):
        front, style = result.front, styles.style(number)
        points, style["linestyle"] = front.mean(axis=2) if has_intervals else front, "none"
        for axes, (x, y) in zip(panels, [*pairs, pairs[0]], strict=False):
            axes.plot(points[:, x], points[:, y], label=shortened(name), **style)
            axes.set(xlabel=label(names[x]), ylabel=label(names[y]))
            axes.locator_params("x", nbins=6)
        if has_intervals and len(panels) > 1:
            boxes = np.stack([front[:, 0, [0, 1, 1, 0]], front[:, 1, [0, 0, 1, 1]]], axis=2)
            panels[-1].add_collection(
                PolyCollection(
                    list(boxes), facecolors="none", edgecolors=style["color"], linewidths=0.6, alpha=0.5
                )
            )
            panels[-1].autoscale_view()
            panels[-1].set_title("with their bounds", loc="left")
    panels[0].set_title(label(first.instance) + ": middles of the intervals" * has_intervals, loc="left")
    for axes in panels if styles.is_narrow(panels[0]) else panels[:1]:
        styles.legend(axes)
