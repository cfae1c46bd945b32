"""Users' own problems: scoring against scalar C, the time to the first values, and the default solver."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpu_eval as ge
from benchmarks import yardsticks
from benchmarks.common import REFERENCE, best_times, data_option, header, row
from examples.custom import assignment, distributed, job_shop, project, tardiness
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


def flow_tardiness(order: Any, times: Any, due: Any) -> int:
    free, total = np.zeros(times.shape[1], np.int64), 0
    for job in order:
        end = 0
        for machine in range(times.shape[1]):
            end = max(end, free[machine]) + times[job, machine]
            free[machine] = end
        total += max(end - due[job], 0)
    return total


def one_machine(times: Any, weights: Any, due: Any) -> Any:
    return ge.Custom(
        tardiness.tardiness, order=ge.Permutation(len(times)), times=times, weights=weights, due=due
    )


def scoring() -> None:
    draw, ratios = np.random.default_rng(1).integers, []
    routes = np.argsort(draw(999, size=(20, 15)))
    header("Decoder", "Genomes a second", "÷ C")
    for name, sizes, instance in (
        (
            "Weighted tardiness, 100",
            [100],
            one_machine(draw(1, 101, 100), draw(1, 11, 100), draw(0, 5000, 100)),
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
        row(
            [
                name,
                f"{len(rows) / times['ours']:,.0f}",
                "{:.2f} ({:.2f} with the genomes checked)".format(*ratios[-1]),
            ]
        )
    row(["Geometric mean", "", "{:.2f} ({:.2f})".format(*np.exp(np.log(ratios).mean(axis=0)))])


def pasted() -> None:
    """Decoders as researchers write them, against the same function in a loop over lists."""
    header("Decoder", "Compiled ÷ Python", "Interpreter ÷ Python", "First values, empty cache, s")
    ratios = []
    for name, function, keywords in decoders.cases(ge, np.random.default_rng(1)):
        instance = ge.Custom(function, **keywords)
        compiled, interpreted = (ge.Evaluator(instance, backend, 1) for backend in ("numba", "numpy"))
        population = compiled.random_population(16_384, seed=1)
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
            },
            1,
        )
        with tempfile.TemporaryDirectory() as cache:
            first = seconds_of(_FIRST_PASTED.format(name), cache)
        ratios.append(
            [32 * times["python"] / times["compiled"], times["python"] / times["interpreted"], first]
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


def cases(data: Path, name: str) -> Iterator[tuple[Any, float, int]]:
    """Each instance of a set, with its seconds and its best known value."""
    folder = data / "custom" / {"wt100": "wt", "j30": "psplib", "j60": "psplib"}.get(name, name)
    known = REFERENCE.get(folder.name, {})
    if name == "wt100":
        every = np.array((folder / "wt100.txt").read_text().split(), int).reshape(-1, 3, 100)
        for numbers, value in zip(every, REFERENCE[name], strict=True):
            yield one_machine(*numbers), 1, value
    for path in sorted(folder.iterdir()):
        if (
            path.suffix == ".dat"
            and not path.stem.startswith("chr")
            and (instance := assignment.read(path)).genes <= 30
        ):
            yield instance, 2, known[path.stem]
        elif path.suffix == ".rcp" and path.stem.startswith(name):
            yield project.read(path), 2 if name == "j30" else 10, known[path.stem]
        elif path.stem.startswith("Ta") and len((instance := distributed.read(path)).data["times"]) <= 100:
            yield instance, instance.data["times"].size / 100, known[path.stem]


def above(pairs: list[tuple[float, int]]) -> float:
    """A best known value of 0 has no percentage, and counts as 100 if it is missed."""
    return float(
        np.mean([100 * (found - known) / known if known else 100 * bool(found) for found, known in pairs])
    )


def solving(data: Path, sets: list[str]) -> None:
    header("Set", "Instances", "Mean % above best known", "Reached it")
    for name in sets:
        pairs = [
            (ge.solve(instance, time_limit=seconds, threads=2).front[0, 0], known)
            for instance, seconds, known in cases(data, name)
        ]
        row([name, len(pairs), f"{above(pairs):.3f}", sum(found <= known for found, known in pairs)])


def against_pymoo(data: Path, sets: list[str]) -> None:
    from benchmarks import rival

    header("Set, three instances evenly apart", "Ours, one thread", "pymoo, ten times as long")
    for name in sets:
        every = [case for case in cases(data, name) if case[1] <= (10 if name == "j60" else 2.5)]
        chosen = every[len(every) // 6 :: len(every) // 3][:3]
        ours = [
            (ge.solve(instance, time_limit=seconds, threads=1).front[0, 0], known)
            for instance, seconds, known in chosen
        ]
        row(
            [
                name,
                above(ours),
                above([(rival.best(instance, 10 * seconds), known) for instance, seconds, known in chosen]),
            ]
        )


@click.command(help=__doc__)
@data_option
@click.option("--only", multiple=True, type=click.Choice(["scoring", "pasted", "start", "solving", "pymoo"]))
@click.option("--set", "sets", multiple=True, default=["wt100", "qaplib", "j30", "j60", "distributed"])
def main(data: Path, only: tuple[str, ...], sets: list[str]) -> None:
    parts = {
        "scoring": scoring,
        "pasted": pasted,
        "start": first_values,
        "solving": partial(solving, data, sets),
        "pymoo": partial(against_pymoo, data, sets),
    }
    for name in only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
