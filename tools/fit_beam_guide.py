"""Fits the constants of the beam search's guide by CMA-ES, on generated flow shops.

    python -m tools.fit_beam_guide

It prints a table for `_FIT` in algorithms/flowshop/beam_guide.py, and how it and the present one do on
other shops. It needs the extra `pymoo`. The last column, by which retries vary, is not fitted.
"""

from collections.abc import Sequence
from unittest import mock

import click
import cma
import numpy as np

import gpu_eval as ge
from algorithms.flowshop import beam_guide
from cpu_fallback.flowshop.plain import completions
from instances.flowshop.model import FlowShop
from instances.times import Array

_JOBS, _MACHINES = (50, 500), (5, 60)
_NO_LIMIT = 2**60


def shops(count: int, rng: np.random.Generator) -> list[FlowShop]:
    """Their sizes are even in the logarithm."""
    sizes = np.exp(rng.uniform(*np.log([_JOBS, _MACHINES]).T, (count, 2))).round().astype(int).tolist()
    return [ge.FlowShop(rng.integers(1, 100, size)) for size in sizes]


def table_of(fitted: Array) -> Array:
    return np.column_stack([np.reshape(fitted, (-1, 3)), beam_guide._FIT[:, 3]])


def gap(table: Array, sample: Sequence[FlowShop], width: int) -> float:
    """The mean percent by which a beam ends above the lower bound."""
    gaps = []
    with mock.patch.object(beam_guide, "_FIT", table):
        for shop in sample:
            beam = beam_guide.new_beam(shop, width, beam_guide.Style())
            beam_guide.advance(beam, beam_guide.new_tables(shop), 2.0 * shop.horizon, _NO_LIMIT, _NO_LIMIT)
            makespan = completions(shop.ticks[beam_guide.best_sequence(beam)])[-1, -1]
            gaps.append(100 * (makespan / shop.lower_bound - 1))
    return float(np.mean(gaps))


@click.command(help=__doc__)
@click.option("--generations", default=200)
@click.option("--shops", "count", default=24, help="New ones for each generation, so that none is learnt.")
@click.option("--width", default=16)
@click.option("--seed", default=1)
@click.option("--afresh", is_flag=True, help="Start from zeros, and not from the present table.")
def main(generations: int, count: int, width: int, seed: int, afresh: bool) -> None:
    rng, start = np.random.default_rng(seed), beam_guide._FIT[:, :3].ravel() * (not afresh)
    strategy = cma.CMAEvolutionStrategy(start, 0.3 if afresh else 0.05, {"seed": seed, "verbose": -9})
    for _ in range(generations):
        sample, candidates = shops(count, rng), strategy.ask()
        strategy.tell(candidates, [gap(table_of(each), sample, width) for each in candidates])
    fitted, others = table_of(strategy.mean).round(2), shops(4 * count, rng)
    click.echo(np.array2string(fitted, separator=", "))
    for name, table in (("start", table_of(start)), ("fitted", fitted), ("present", beam_guide._FIT)):
        click.echo(f"{name}: {gap(table, others, width):.3f}% above the lower bound")


if __name__ == "__main__":
    main()
