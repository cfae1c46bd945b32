"""What the benchmarks share."""

import time
import tomllib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpu_eval as ge

REFERENCE = tomllib.loads(Path(__file__).with_name("reference.toml").read_text())
data_option = click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default="data",
    show_default=True,
    help="The folder of public instances that `make data` lays out.",
)


def best_times(tasks: dict[str, Callable[[], Any]], seconds: float = 3) -> dict[str, float]:
    """The least time of each task. They take turns, so that a busy spell on the machine hits all alike."""
    times = dict.fromkeys(tasks, float("inf"))
    rounds, end = 0, time.perf_counter() + seconds
    while rounds < 3 or time.perf_counter() < end:
        rounds += 1
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            times[name] = min(times[name], time.perf_counter() - start)
    return times


def warm_up(evaluator: ge.Evaluator, population: Sequence[np.ndarray]) -> None:
    """A translated decoder is specialised at its second large batch."""
    for _ in range(2):
        evaluator.evaluate(*population)


def header(*names: str) -> None:
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|", flush=True)


def row(cells: Iterable[Any]) -> None:
    print(
        "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
        flush=True,
    )
