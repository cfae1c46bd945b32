"""The default solvers against best-known values, the papers' algorithms and CP-SAT: two threads, seed 1."""

from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpu_eval as ge
from benchmarks import exact
from benchmarks.common import REFERENCE, data_option, header, row

THREADS = 2
RECORDS = Path(__file__).with_name("records")


def run(shop: Any, algorithm: str | None = None, **budget: Any) -> Any:
    """A checked result. One that beats the best-known value is kept."""
    result = ge.solve(shop, algorithm, threads=THREADS, backend="numba", **budget)
    result.schedules(shop)
    if (result.gap_to_best_known or 0) < 0:
        result.save(RECORDS / f"{shop.name}-{first(result)}.json", replace=True)
    return result


def first(result: Any) -> Any:
    return next(iter(result.objectives.values()))


def gaps(title: str, cases: list[tuple[str, Any, float]]) -> None:
    """Each case is a group, an instance and its seconds."""
    header(title, "% above best known")
    found = defaultdict(list)
    for group, shop, seconds in cases:
        found[group].append(run(shop, time_limit=seconds).gap_to_best_known)
        if len(found[group]) == sum(case[0] == group for case in cases):
            row([group, np.mean(found[group])])
    row(["mean", f"{np.mean(sum(found.values(), [])):.3f}"])


def taillard(_: Path) -> None:
    shops = [ge.load(f"ta{number:03}") for number in range(1, 121)]
    gaps("Taillard, 3nm ms", [(f"{shop.jobs}×{shop.machines}", shop, 0.003 * shop.cells) for shop in shops])


def vrf(data: Path) -> None:
    shops = [
        ge.load(data / f"flowshop/vrf/VFR{n}_{m}_1_Gap.txt")
        for m in (20, 40, 60)
        for n in range(100, 900, 100)
    ]
    gaps("VRF, nm ms", [(f"{shop.jobs}×{shop.machines}", shop, 0.001 * shop.cells) for shop in shops])


def twenty_machines(data: Path) -> None:
    shops = [ge.load(f"ta{first + at:03}") for first in (51, 81, 101) for at in range(10)]
    gaps("Taillard, 3nm ms", [(f"{shop.jobs}×{shop.machines}", shop, 0.003 * shop.cells) for shop in shops])
    gaps("VRF, 3nm ms", [("100×20", ge.load(data / "flowshop/vrf/VFR100_20_1_Gap.txt"), 6)])


def hard(data: Path) -> None:
    gaps(
        "Hard job shops, 10 s",
        [(path.stem, ge.load(path), 10) for path in sorted((data / "jsp/hard").glob("*.txt"))],
    )


def flexible(data: Path) -> None:
    for folder in ("brandimarte", "dauzere"):
        gaps(
            f"{folder}, 10 s",
            [(path.stem, ge.load(path), 10) for path in sorted((data / "fjsp" / folder).iterdir())],
        )


def resources(data: Path) -> None:
    from benchmarks.cpsat import accepts

    for rule in ("machine", "job"):
        header(f"Setups on the {rule}, 10 s", "Ours", "Bound", "CP-SAT accepts")
        above = []
        for name, bounds in REFERENCE["sftsp"].items():
            shop = ge.load(data / f"sftsp/{name}.txt", setup_on=rule)
            result, bound = run(shop, time_limit=10), bounds[rule]
            assert first(result) >= bound
            above.append(100 * (first(result) / bound - 1))
            accepted = accepts(shop, result.schedules(shop)[0].operations, first(result))
            row([shop.name, first(result), bound, accepted])
        row(["% above the bounds", np.mean(above)])


def reentrant(_: Path) -> None:
    names, wins = ("pareto-ls", "idwsa", "nsga2"), 0
    header("Hypervolume, 1 s, 5 seeds", *names)
    for sizes in product((10, 50, 100), (3, 4), (2, 3, 4)):
        shop = ge.load("rhfs-{}x{}x{}".format(*sizes))
        fronts = [
            ge.solve(shop, name, seed=seed, time_limit=1, threads=THREADS).front
            for name in names
            for seed in range(1, 6)
        ]
        means = np.reshape([each["hypervolume"] for each in ge.indicators(fronts)], (len(names), -1)).mean(
            axis=1
        )
        wins += means[0] > means[1:].max()
        row([shop.name, *(f"{mean:.3f}" for mean in means)])
    row(["sizes won", wins])


def hybrid(data: Path) -> None:
    gaps(
        "Hybrid flow shops, 2 s",
        [(path.stem, ge.load(path), 2) for path in sorted((data / "hfs").glob("j*"))],
    )


def mopj(_: Path) -> None:
    header("24 tiny instances", "Optimal", "Mean % above", "Most % above")
    shops = [exact.tiny_instance(seed) for seed in range(24)]
    optima = np.array([exact.optimum(shop) for shop in shops])
    for name in ("anneal", "hiwo-detl", "hiwo-det", "hiwo-de", "de", "h1"):
        above = 100 * (np.array([first(run(shop, name)) for shop in shops]) / optima - 1)
        assert above.min() >= 0
        row([name, (above == 0).sum(), above.mean(), above.max()])
    header("Equal time", "Seconds", "hiwo-detl", "anneal", "% lower", "% above the bound")
    for families, orders in product(range(7, 18, 2), (50, 100, 150)):
        shop = ge.load(f"mopj-{families}x{orders}")
        theirs = run(shop, "hiwo-detl")
        ours = run(shop, time_limit=theirs.seconds)
        row(
            [
                shop.name,
                theirs.seconds,
                first(theirs),
                first(ours),
                100 * (1 - first(ours) / first(theirs)),
                ours.gap_to_bound,
            ]
        )


def cpsat(data: Path) -> None:
    from benchmarks.cpsat import rival

    header("Instance", "Seconds", "Best known", "Ours", "CP-SAT")
    files = ("brandimarte/mk06", "brandimarte/mk10", "dauzere/07a", "dauzere/18a")
    for source in ("ta021", "ta051", "ta081", *(data / f"fjsp/{name}.txt" for name in files)):
        shop = ge.load(source)
        seconds = 0.003 * shop.cells if shop.problem == "flowshop" else 10.0
        row(
            [
                shop.name,
                seconds,
                shop.best_known,
                first(run(shop, time_limit=seconds)),
                f"{rival(shop, seconds, THREADS):.0f}".replace("inf", "none"),
            ]
        )


PARTS = {
    part.__name__: part
    for part in (taillard, vrf, twenty_machines, hard, flexible, resources, reentrant, hybrid, mopj, cpsat)
}


@click.command(help=__doc__)
@data_option
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(data: Path, parts: tuple[str, ...]) -> None:
    for name in parts or [name for name in PARTS if name != "twenty_machines"]:
        PARTS[name](data)


if __name__ == "__main__":
    main()
