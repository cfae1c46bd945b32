"""The plots that set algorithms, or the levels of a parameter, side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from gpu_eval.names import label, lines_of, shortened
from gpu_eval.plots import styles
from gpu_eval.reports.statistics import Interval
from gpu_eval.reports.tuning import Tuning

_NAME_WIDTH, _RANKED_WIDTH = 24, 17


def _wrapped(name: str, most: int) -> str:
    return "\n".join(lines_of(shortened(name), most))


def rows_inches(names: Sequence[str]) -> float:
    """The height of a plot with a row for each."""
    lines = max(len(lines_of(shortened(name), _NAME_WIDTH)) for name in names)
    return 0.9 + len(names) * (0.06 + 0.115 * lines)


def _name_rows(axes: Axes, names: Sequence[str], measure: str, title: str) -> None:
    axes.set_yticks(range(1, len(names) + 1), [_wrapped(name, _NAME_WIDTH) for name in names])
    axes.set_ylim(len(names) + 0.5, 0.5)
    axes.locator_params("x", nbins=4 if styles.is_narrow(axes) else 6)
    axes.set_xlabel(label(measure))
    axes.set_title(label(title), loc="right" if styles.is_narrow(axes) else "left")


def boxes(axes: Axes, samples: Mapping[str, Sequence[float]], measure: str, title: str) -> None:
    axes.boxplot(
        list(samples.values()),
        orientation="horizontal",
        widths=0.5,
        medianprops={"color": "black", "linewidth": 1.5},
        flierprops={"markersize": 3},
    )
    _name_rows(axes, list(samples), measure, title)


def intervals(axes: Axes, found: Mapping[str, Interval], measure: str) -> None:
    means, lows, highs = np.array([each[:3] for each in found.values()]).T
    axes.errorbar(means, range(1, len(found) + 1), xerr=(means - lows, highs - means), fmt="ko", capsize=2.5)
    _name_rows(axes, list(found), measure, "means with 95% intervals")


def cliques(ranks: Sequence[float], difference: float) -> list[tuple[float, float]]:
    """Of rising ranks: the ends of each longest run that is within the critical difference."""
    found, reached = [], 0
    for first, rank in enumerate(ranks):
        last = max(at for at, other in enumerate(ranks) if other - rank < difference)
        if last > max(first, reached):
            found.append((rank, ranks[reached := last]))
    return found


def _ranked_layout(ranks: Mapping[str, float], difference: float) -> tuple[float, float, float]:
    """In inches from the top: where the names begin, what each takes, and where they end."""
    lines = max(len(lines_of(shortened(name), _RANKED_WIDTH)) for name in ranks)
    first, step = 0.58 + 0.06 * len(cliques(sorted(ranks.values()), difference)), 0.06 + 0.13 * lines
    return first, step, first + step * ((len(ranks) + 1) // 2)


def ranks_inches(ranks: Mapping[str, float], difference: float) -> float:
    return _ranked_layout(ranks, difference)[2] + 0.1


def critical_difference(axes: Axes, ranks: Mapping[str, float], difference: float) -> None:
    """As Demšar (2006) draws it: a bar joins algorithms whose mean ranks do not differ significantly."""
    count, ordered, level = len(ranks), sorted(ranks, key=ranks.__getitem__), 0.5
    first, step, end = _ranked_layout(ranks, difference)
    margin, thin = 0.85 * (count - 1), {"color": "black", "linewidth": 0.7}
    axes.set(xlim=(1 - margin, count + margin), ylim=(end, 0))
    axes.set_axis_off()
    axes.plot([1, count], [level, level], **thin)  # type: ignore[arg-type]
    for rank in range(1, count + 1, -(-count // 8)):
        axes.plot([rank, rank], [level - 0.04, level], **thin)  # type: ignore[arg-type]
        axes.text(rank, level - 0.05, str(rank), ha="center", va="bottom")
    axes.plot([1, 1 + difference], [0.2, 0.2], marker="|", **thin)  # type: ignore[arg-type]
    axes.text(1, 0.15, f"CD = {difference:.2f}", va="bottom")
    for at, (low, high) in enumerate(cliques([ranks[name] for name in ordered], difference)):
        axes.plot([low, high], [level + 0.07 + 0.06 * at] * 2, color="black", linewidth=2.2)
    for at, name in enumerate(ordered):
        is_left = at < (count + 1) // 2
        height = first + step * (0.5 + (at if is_left else count - 1 - at))
        edge, gap = (1, -0.06 * margin) if is_left else (count, 0.06 * margin)
        axes.plot([ranks[name], ranks[name], edge + gap], [level, height, height], **thin)  # type: ignore[arg-type]
        text, side = _wrapped(name, _RANKED_WIDTH), "right" if is_left else "left"
        axes.text(edge + 1.5 * gap, height, text, ha=side, va="center", in_layout=False)


def main_effects(axes: Axes, tuning: Tuning) -> None:
    """All factors on one scale, so that their slopes can be compared."""
    place, ticks, middles = 0, dict[int, str](), []
    for effects in tuning.effects.values():
        places = range(place, place + len(effects))
        axes.plot(places, list(map(float, effects.values())), "ko-")
        axes.axvline(places[-1] + 1, color="0.8", linewidth=0.6)
        ticks.update(zip(places, effects, strict=True))
        middles.append(np.mean(places))
        place = places[-1] + 2
    axes.set_xticks(
        list(ticks),
        [shortened(each, 14) for each in ticks.values()],
        rotation=90 * (sum(map(len, ticks.values())) > 36),
    )
    axes.set(xlim=(-1, place - 1), ylabel=label(tuning.response))
    above = axes.secondary_xaxis("top")
    room = max((52 if styles.is_narrow(axes) else 80) // len(middles), 6)
    above.set_xticks(middles, [_wrapped(each, room) for each in tuning.effects])
    above.tick_params(length=0)
