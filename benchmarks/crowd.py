"""A GPU's crowd, replayed on the CPU. Backends agree by seed, so the figures are those of any GPU."""

from pathlib import Path
from typing import Any
from unittest import mock

import click
import numpy as np

import gpu_eval as ge
from algorithms.adaptive import planning
from benchmarks import general, models
from benchmarks.common import data_option, header, row

_OTHERS = {"wt100": 3, "qaplib": 3, "cvrp": 2}  # The instances taken of each, evenly apart.


def replay(instance: Any, walkers: int, trials: int, alone: bool = False) -> float:
    with mock.patch.object(planning, "HANDFUL", walkers if alone else planning.HANDFUL):
        given = {"parameters": {"walkers": walkers}, "max_evaluations": walkers * trials}
        return ge.solve(instance, backend="numba", **given).front[0, 0]


def shops(data: Path, walkers: int, budgets: tuple[int, ...]) -> None:
    header("Shop; % above best known", *(f"{each:,} trials" for each in budgets))
    gaps = []
    for name, instance, known in models.eight_shops(data, models.appending):
        gaps.append([general.above([(replay(instance, walkers, trials), known)]) for trials in budgets])
        row([name, *gaps[-1]])
    row(["Mean", *np.mean(gaps, axis=0).tolist()])


def others(data: Path, walkers: int, trials: int) -> None:
    header(f"Set, {trials:,} trials; mean % above best known", "Together", "Alone")
    for name, count in _OTHERS.items():
        every = list(general.cases(data, name))
        chosen = every[len(every) // (2 * count) :: len(every) // count][:count]
        means = [
            general.above(
                [(replay(instance, walkers, trials, alone), known) for instance, _, known in chosen]
            )
            for alone in (False, True)
        ]
        row([name, *means])


@click.command(help=__doc__)
@data_option
@click.option("--walkers", default=planning.LARGEST_CROWD)
@click.option("--trials", "budgets", multiple=True, default=[2000, 15_000, 60_000])
@click.option("--only", type=click.Choice(["shops", "others"]))
def main(data: Path, walkers: int, budgets: tuple[int, ...], only: str | None) -> None:
    if only != "others":
        shops(data, walkers, budgets)
    if only != "shops":
        others(data, walkers, budgets[len(budgets) // 2])


if __name__ == "__main__":
    main()
