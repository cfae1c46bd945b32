"""Throughput of the public evaluator, as a multiple of a scalar C decoder's in the same run."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpu_eval as ge
from benchmarks import yardsticks
from benchmarks.common import best_times, data_option, header, row

FLOW_SHOPS = ("ta051", "ta081", "ta111")


def table_of(values: dict[str, np.ndarray]) -> np.ndarray:
    return np.column_stack(list(values.values()))


def decoders(shop: Any, count: int) -> None:
    one, two, plain = (ge.Evaluator(shop, *choice) for choice in (("numba", 1), ("numba", 2), ("numpy", 1)))
    population, in_c = one.random_population(count, seed=1), yardsticks.decoder(shop)
    few = [vector[: min(count // 2, 16_384)] for vector in population]
    wanted = in_c(*population)
    narrow = [rows.astype(kind) for rows, kind in zip(population, shop.gene_types, strict=True)]
    for evaluator, vectors in ((one, population), (two, population), (plain, few)):
        assert np.array_equal(table_of(evaluator.evaluate(*vectors)), wanted[: len(vectors[0])])
    times = best_times(
        {
            "c": partial(in_c, *population),
            "unchecked": partial(one.evaluate, *population, check=False),
            "checked": partial(one.evaluate, *population),
            "narrow": partial(one.evaluate, *narrow, check=False),
            "two": partial(two.evaluate, *population, check=False),
            "numpy": partial(plain.evaluate, *few, check=False),
        },
        seconds=5,
    )
    numpy = times["numpy"] * count / len(few[0])
    ratios = [
        times["c"] / times["unchecked"],
        times["c"] / times["checked"],
        times["c"] / times["narrow"],
        times["unchecked"] / times["two"],
    ]
    row(
        [
            f"{shop.name}: {shop.size}",
            f"{count:,}",
            f"{count / times['unchecked']:,.0f}",
            *ratios,
            times["c"] / numpy,
        ]
    )


def insertions(shop: Any) -> None:
    evaluator, in_c = ge.Evaluator(shop, "numba", 1), yardsticks.insertions(shop)
    (sequences,) = evaluator.random_population(8_000_000 // shop.jobs**2, seed=1)
    assert np.array_equal(evaluator.insertions(sequences), in_c(sequences))
    times = best_times({"c": partial(in_c, sequences), "ours": partial(evaluator.insertions, sequences)})
    row([f"{shop.name}: {shop.size}", times["c"] / times["ours"]])


def in_pymoo(shop: Any) -> Callable[[np.ndarray], Any]:
    from pymoo.problems.single.flowshop_scheduling import FlowshopScheduling

    problem = FlowshopScheduling(shop.times.T)
    return lambda sequences: problem.evaluate(sequences)[:, 0]


def in_jax(shop: Any) -> Callable[[np.ndarray], Any]:
    import jax

    times = jax.numpy.asarray(shop.times.T, "int32")

    def step(free: Any, jobs: Any) -> tuple[Any, None]:
        ends = [0]
        for machine in range(shop.machines):
            ends.append(jax.numpy.maximum(ends[-1], free[machine]) + times[machine][jobs])
        return ends[1:], None

    @jax.jit
    def makespans(sequences: Any) -> Any:
        return jax.lax.scan(step, [jax.numpy.zeros(len(sequences), "int32")] * shop.machines, sequences.T)[0][
            -1
        ]

    return lambda sequences: np.asarray(makespans(sequences))


def peers(shop: Any) -> None:
    (sequences,) = ge.Evaluator(shop, "numpy").random_population(8192, seed=1)
    in_c, ratios = yardsticks.flowshop(shop), []
    for peer, count in ((in_pymoo(shop), 32), (in_jax(shop), 8192)):
        assert np.array_equal(peer(sequences[:count]), in_c(sequences[:count])[:, 0])
        times = best_times({"c": partial(in_c, sequences), "peer": partial(peer, sequences[:count])}, 1)
        ratios.append(f"{times['c'] / len(sequences) * count / times['peer']:.2g}")
    row([f"{shop.name}: {shop.size}", *ratios])


@click.command(help=__doc__)
@data_option
@click.option(
    "--only",
    multiple=True,
    type=click.Choice(["flowshop", "fjsp", "reentrant", "mopj", "insertions", "peers"]),
)
def main(data: Path, only: tuple[str, ...]) -> None:
    cases: list[tuple[Any, int]] = list(zip(FLOW_SHOPS, (524_288, 262_144, 65_536), strict=True))
    cases += [(data / "fjsp/brandimarte/mk10.txt", 65_536), (data / "sftsp/LS1.txt", 16_384)]
    cases += [("rhfs-100x4x4", 1024), ("mopj-17x150", 65_536)]
    header(
        "Instance",
        "Population",
        "Genomes a second",
        "Unchecked ÷ C",
        "Checked ÷ C",
        "Narrowest genes ÷ C",
        "Two threads ÷ one",
        "NumPy ÷ C",
    )
    for source, count in cases:
        shop = ge.load(source)
        if not only or shop.problem in only:
            decoders(shop, count)
    for part, columns in ((insertions, ["Insertions ÷ C"]), (peers, ["pymoo ÷ C", "JAX ÷ C"])):
        if not only or part.__name__ in only:
            header("Instance", *columns)
            for name in FLOW_SHOPS:
                part(ge.load(name))


if __name__ == "__main__":
    main()
