"""Shops with dates, changeovers, other flows and other objectives: scoring, and the default solvers."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpu_eval as ge
from benchmarks import yardsticks
from benchmarks.common import REFERENCE, best_times, data_option, header, row, warm_up

_ON_TAILLARD = {
    "flowtime": {"objectives": "total_completion"},
    "nowait": {"flow": "no-wait"},
    "blocking": {"flow": "blocking"},
}
_MIXES: list[tuple[str, dict[str, Any]]] = [
    ("flowshop", {"objectives": "total_completion"}),
    ("flowshop", {"objectives": "total_tardiness"}),
    ("flowshop", {"flow": "blocking"}),
    ("flowshop", {"longest_changeover": 50}),
    ("flowshop", {"flow": "no-wait"}),
    ("flowshop", {"flow": "no-idle"}),
    ("flowshop", {"breaks": 5}),
    (
        "flowshop",
        {"objectives": "total_tardiness", "breaks": 5, "longest_changeover": 50, "latest_release": 0.5},
    ),
    ("fjsp", {"objectives": "total_tardiness"}),
    ("fjsp", {"longest_changeover": 9, "families": 10}),
    ("fjsp", {"breaks": 5}),
]
_SIZES = {
    "flowshop": {"jobs": 100, "machines": 20},
    "fjsp": {
        "jobs": 20,
        "machines": 15,
        "fewest_operations": 10,
        "most_operations": 14,
        "longest_setup": 0,
        "resources": False,
    },
}


def scoring() -> None:
    header("Instance", "Genomes a second", "Unchecked ÷ C", "Checked ÷ C")
    for problem, terms in _MIXES:
        shop = ge.generate(problem, **_SIZES[problem], **terms)
        evaluator, in_c = ge.Evaluator(shop, "numba", 1), yardsticks.with_terms(shop)
        population = evaluator.random_population(16_384, seed=1)
        warm_up(evaluator, population)
        assert np.array_equal(evaluator.evaluate(*population)[shop.objectives[0]], in_c(*population)[:, 0])
        ours = partial(evaluator.evaluate, *population)
        times = best_times(
            {"c": partial(in_c, *population), "checked": ours, "ours": partial(ours, check=False)}, 1
        )
        row(
            [
                f"{problem}: {shop.size}",
                f"{16_384 / times['ours']:,.0f}",
                times["c"] / times["ours"],
                times["c"] / times["checked"],
            ]
        )


def cases(data: Path, name: str) -> Iterator[Any]:
    if name in _ON_TAILLARD:
        yield from (ge.load(f"ta{number:03}", **_ON_TAILLARD[name]) for number in range(1, 120, 10))
    else:
        objectives = "total_tardiness" if name == "tardiness" else None
        shops = (
            ge.load(path, objectives=objectives) for path in sorted((data / "variants" / name).glob("*.txt"))
        )
        yield from (shop for shop in shops if shop.best_known)


def flow_shops(data: Path, name: str, most_cells: int) -> None:
    gaps = {
        shop.name: ge.solve(shop, time_limit=shop.cells / 100, threads=2).gap_to_best_known
        for shop in cases(data, name)
        if shop.cells <= most_cells
    }
    row(
        [
            name,
            len(gaps),
            float(np.mean(list(gaps.values()))),
            ", ".join(f"{key} {gap:.2f}" for key, gap in gaps.items()),
        ]
    )


def job_shops(data: Path, name: str) -> None:
    folder, found = data / "variants" / name, []
    if name == "kacem":
        for path in folder.glob("*.fjs"):
            shop = ge.load(path, objectives=["makespan", "total_load", "max_load"])
            front = ge.solve(shop, time_limit=5, threads=2).front.tolist()
            found += [point in front for point in REFERENCE[name][path.stem]]
    else:
        shops = [shop for shop in map(ge.load, sorted(folder.glob("*.fjs"))) if shop.best_known]
        found = [ge.solve(shop, time_limit=5, threads=2).gap_to_best_known == 0 for shop in shops]
    row([name, len(found), "", f"{sum(found)} reached"])


@click.command(help=__doc__)
@data_option
@click.option(
    "--only", multiple=True, default=["scoring", *_ON_TAILLARD, "sdst", "tardiness", "fjsp_sdst", "kacem"]
)
@click.option("--most-cells", default=10**6, help="Leave out flow shops with more jobs times machines.")
def main(data: Path, only: list[str], most_cells: int) -> None:
    if "scoring" in only:
        scoring()
    header("Set", "Instances or points", "Mean % above best known", "Each")
    for name in only:
        if name in ("fjsp_sdst", "kacem"):
            job_shops(data, name)
        elif name != "scoring":
            flow_shops(data, name, most_cells)


if __name__ == "__main__":
    main()
