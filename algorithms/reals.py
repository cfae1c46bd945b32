"""Operators on a vector of floats. They are translated, and only use exactly rounded arithmetic."""

from algorithms.randomness import Rng, below, uniform
from instances.times import Array

_SCALES = 20


def clipped(bounds: Array, value: float) -> float:
    return min(max(value, bounds[0]), bounds[2])


def random_real(bounds: Array, rng: Rng) -> float:
    return clipped(bounds, bounds[0] + uniform(rng) * (bounds[1] - bounds[0]))


def nudged(bounds: Array, rng: Rng, value: float, scale: int) -> float:
    """By up to the range, halved `scale` times."""
    return clipped(bounds, value + (2 * uniform(rng) - 1) * (bounds[1] - bounds[0]) / (1 << scale))


def change_real(bounds: Array, rng: Rng, genes: Array) -> None:
    """Random keys need a new value, and speeds a step, whose right size is not known."""
    at = below(rng, len(genes))
    genes[at] = (
        random_real(bounds[at], rng)
        if below(rng, 2)
        else nudged(bounds[at], rng, genes[at], below(rng, _SCALES))
    )


def blend(bounds: Array, rng: Rng, first: Array, second: Array, child: Array) -> None:
    """Each place from either parent, or one in three by BLX-0.5 (Eshelman and Schaffer 1993)."""
    for at in range(len(child)):
        side, gap = below(rng, 3), second[at] - first[at]
        between = clipped(bounds[at], first[at] + (2 * uniform(rng) - 0.5) * gap)
        child[at] = first[at] if side == 0 else second[at] if side == 1 else between
