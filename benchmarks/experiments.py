"""What an experiment of 1,000 short runs spends outside them, and what a second worker gains."""

import csv
import tempfile
import time
from pathlib import Path

import click

from benchmarks.common import header, row
from benchmarks.resources import command

PLAN = """
instances = ["ta051..ta060"]
algorithms = [{{ name = "ga", population = 2048 }}]
seeds = {seeds}
max_evaluations = 150_000
"""


@click.command(help=__doc__)
def main() -> None:
    header("Workers", "Seconds", "Mean search, ms", "Outside the searches", "Speed-up")
    with tempfile.TemporaryDirectory() as name:
        folder, walls = Path(name), []
        for index, (workers, seeds) in enumerate(((1, 1), (1, 100), (2, 100))):
            (folder / "plan.toml").write_text(PLAN.format(seeds=seeds))
            out, began = folder / str(index), time.perf_counter()
            command(
                "-m",
                "gpu_eval",
                "experiment",
                str(folder / "plan.toml"),
                "--out",
                str(out),
                "--workers",
                str(workers),
            )
            if index:  # The first only fills the cache of kernels.
                walls.append(time.perf_counter() - began)
                with (out / "runs.csv").open() as file:
                    inside = sum(float(run["seconds"]) for run in csv.DictReader(file))
                row(
                    [
                        workers,
                        walls[-1],
                        inside,
                        f"{1 - inside / workers / walls[-1]:.1%}",
                        walls[0] / walls[-1],
                    ]
                )


if __name__ == "__main__":
    main()
