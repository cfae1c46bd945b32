"""The general solver on users' models of public instances, against the best known values and pymoo."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpu_eval as ge
from benchmarks import models
from benchmarks.common import REFERENCE, data_option, header, row
from examples.custom import assignment, distributed, project

_SHOPS = {"appending": models.appending, "inserting": models.inserting}
_SETS = ["wt100", "qaplib", "j30", "j60", "distributed", "cvrp", *_SHOPS]


def cases(data: Path, name: str) -> Iterator[tuple[Any, float, int]]:
    """Each instance of a set, with its seconds and its best known value."""
    if name in _SHOPS:
        yield from ((instance, 10, known) for _, instance, known in models.eight_shops(data, _SHOPS[name]))
        return
    folder = data / "custom" / {"wt100": "wt", "j30": "psplib", "j60": "psplib"}.get(name, name)
    known = REFERENCE.get(folder.name, {})
    if name == "wt100":
        every = np.array((folder / "wt100.txt").read_text().split(), int).reshape(-1, 3, 100)
        for numbers, value in zip(every, REFERENCE[name], strict=True):
            yield models.weighted_tardiness(*numbers), 1, value
    for path in sorted(folder.iterdir()):
        if (
            path.suffix == ".dat"
            and not path.stem.startswith("chr")
            and (instance := assignment.read(path)).genes <= 30
        ):
            yield instance, 2, known[path.stem]
        elif path.suffix == ".rcp" and path.stem.startswith(name):
            yield project.read(path), 2 if name == "j30" else 10, known[path.stem]
        elif path.suffix == ".vrp":
            yield models.read_routes(path), 10, known[path.stem]
        elif path.stem.startswith("Ta") and len((instance := distributed.read(path)).data["times"]) <= 100:
            yield instance, instance.data["times"].size / 100, known[path.stem]


def above(pairs: list[tuple[float, int]]) -> float:
    """A best known value of 0 has no percentage, and counts as 100 if it is missed."""
    return float(
        np.mean([100 * (found - known) / known if known else 100 * bool(found) for found, known in pairs])
    )


def solving(data: Path, sets: list[str], seed: int) -> None:
    header("Set", "Instances", "Mean % above best known", "Reached it")
    for name in sets:
        pairs = [
            (ge.solve(instance, time_limit=seconds, threads=2, seed=seed).front[0, 0], known)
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
@click.argument("sets", nargs=-1, type=click.Choice(_SETS))
@click.option("--seed", default=1)
@click.option("--pymoo", is_flag=True, help="Compare with pymoo instead.")
def main(data: Path, sets: list[str], seed: int, pymoo: bool) -> None:
    if pymoo:
        against_pymoo(data, sets or _SETS[:5])
    else:
        solving(data, sets or _SETS, seed)


if __name__ == "__main__":
    main()
