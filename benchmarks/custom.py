"""Users' own problems: scoring against scalar C and plain Python, and the time to the first values."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from unittest import mock

import click
import numpy as np

import gpu_eval as ge
from benchmarks import yardsticks
from benchmarks.common import best_times, header, row, warm_up
from benchmarks.models import flow_tardiness, weighted_tardiness
from compiler.passes.pipeline import SWITCH, Passes
from examples.custom import assignment, job_shop
from tests.compiler import decoders

_FIRST_VALUES = """
import time, numpy, gpu_eval as ge
from examples.custom.job_shop import instance as given, makespan
began = time.perf_counter()
evaluator = ge.Evaluator(ge.Custom(makespan, sequence=ge.Repetitions([6] * 6), **given.data))
evaluator.evaluate(*evaluator.random_population(100, seed=1))
print(time.perf_counter() - began)
"""
_FIRST_PASTED = """
import time, numpy, gpu_eval as ge
from tests.compiler.decoders import cases
_, function, keywords = next(each for each in cases(ge, numpy.random.default_rng(1)) if each[0] == {!r})
began = time.perf_counter()
evaluator = ge.Evaluator(ge.Custom(function, **keywords))
evaluator.evaluate(*evaluator.random_population(100, seed=1))
print(time.perf_counter() - began)
"""


def without_passes(evaluator: ge.Evaluator, population: Sequence[np.ndarray]) -> None:
    with mock.patch.dict(os.environ, {SWITCH: ",".join(Passes._fields)}):
        evaluator.evaluate(*population)


def scoring() -> None:
    draw, ratios = np.random.default_rng(1).integers, []
    routes = np.argsort(draw(999, size=(20, 15)))
    header("Decoder", "Genomes a second", "Unchecked ÷ C", "Checked ÷ C")
    for name, sizes, instance in (
        (
            "Weighted tardiness, 100",
            [100],
            weighted_tardiness(draw(1, 101, 100), draw(1, 11, 100), draw(0, 5000, 100)),
        ),
        (
            "Flow shop tardiness, 100×20",
            [100, 20],
            ge.Custom(
                flow_tardiness,
                order=ge.Permutation(100),
                times=draw(1, 100, (100, 20)),
                due=draw(0, 7000, 100),
            ),
        ),
        ("Job shop, 20×15", [20, 15], job_shop.job_shop(routes, draw(1, 100, (20, 15)))),
        ("Quadratic assignment, 30", [30], assignment.assignment(*draw(100, size=(2, 30, 30)))),
    ):
        evaluator = ge.Evaluator(instance, "numba", 1)
        in_c = yardsticks.bind(instance, instance.name, [*sizes, *instance.data.values()])
        (rows,) = evaluator.random_population(16_384, seed=1)
        warm_up(evaluator, [rows])
        assert np.array_equal(evaluator.evaluate(rows)[instance.name], in_c(rows)[:, 0])
        times = best_times(
            {
                "c": partial(in_c, rows),
                "ours": partial(evaluator.evaluate, rows, check=False),
                "checked": partial(evaluator.evaluate, rows),
            },
            1,
        )
        ratios.append([times["c"] / times["ours"], times["c"] / times["checked"]])
        row([name, f"{len(rows) / times['ours']:,.0f}", *ratios[-1]])
    row(["Geometric mean", "", *np.exp(np.log(ratios).mean(axis=0)).tolist()])


def pasted() -> None:
    """Decoders as researchers write them, against the same function in a loop over lists."""
    header(
        "Decoder",
        "Compiled ÷ Python",
        "With the passes ÷ without",
        "Interpreter ÷ Python",
        "First values, empty cache, s",
    )
    ratios = []
    for name, function, keywords in decoders.cases(ge, np.random.default_rng(1)):
        instance = ge.Custom(function, **keywords)
        compiled, interpreted = (ge.Evaluator(instance, backend, 1) for backend in ("numba", "numpy"))
        population = compiled.random_population(16_384, seed=1)
        warm_up(compiled, population)
        few = [rows[:512] for rows in population]
        data = {key: value for key, value in keywords.items() if key != "objectives"}
        calls = [
            data
            | {vector.name: genes.tolist() for vector, genes in zip(instance.genome, genome, strict=True)}
            for genome in zip(*few, strict=True)
        ]
        times = best_times(
            {
                "python": partial(lambda decode, each: [decode(**given) for given in each], function, calls),
                "interpreted": partial(interpreted.evaluate, *few),
                "compiled": partial(compiled.evaluate, *population),
                "general": partial(without_passes, compiled, population),
            },
            1,
        )
        with tempfile.TemporaryDirectory() as cache:
            first = seconds_of(_FIRST_PASTED.format(name), cache)
        ratios.append(
            [
                32 * times["python"] / times["compiled"],
                times["general"] / times["compiled"],
                times["python"] / times["interpreted"],
                first,
            ]
        )
        row([name, *ratios[-1]])
    row(["Geometric mean", *np.exp(np.log(ratios).mean(axis=0)).tolist()])


def seconds_of(script: str, cache: str) -> float:
    return float(
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"GPU_EVAL_CACHE": cache})
    )


def first_values() -> None:
    header("From Custom to the first values", "Seconds")
    with tempfile.TemporaryDirectory() as cache:
        for name in ("Empty cache", "A second process"):
            row([name, seconds_of(_FIRST_VALUES, cache)])


@click.command(help=__doc__)
@click.option("--only", multiple=True, type=click.Choice(["scoring", "pasted", "start"]))
def main(only: tuple[str, ...]) -> None:
    parts = {"scoring": scoring, "pasted": pasted, "start": first_values}
    for name in only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
