"""Scores the schedules in benchmarks/records from the raw instance files, with none of the product's code."""

import json
import sys
from pathlib import Path

import click

from benchmarks.common import data_option, header, row


def flow_makespan(text: str, sequence: list[int]) -> int:
    jobs, machines, *pairs = map(int, text.split())
    if sorted(sequence) != list(range(jobs)):
        raise ValueError("the sequence does not hold each job once")
    free = [0] * machines
    for job in sequence:
        end = 0
        for machine in range(machines):
            free[machine] = end = max(end, free[machine]) + pairs[2 * (job * machines + machine) + 1]
    return free[-1]


def flexible_makespan(text: str, sequence: list[int], machines: list[int]) -> int:
    chosen = iter(machines)
    lines = [list(map(int, line.split())) for line in text.strip().splitlines()[1:]]
    options = []
    for numbers in map(iter, lines):
        options.append(
            [{next(numbers): next(numbers) for _ in range(next(numbers))} for _ in range(next(numbers))]
        )
    first = min(machine for route in options for step in route for machine in step)
    routes = [[(machine := next(chosen) + first, step[machine]) for step in route] for route in options]
    ready, free = [0] * len(routes), dict[int, int]()
    for job in sequence:
        machine, time = routes[job].pop(0)
        ready[job] = free[machine] = max(ready[job], free.get(machine, 0)) + time
    if any(routes):
        raise ValueError("the sequence leaves an operation out")
    return max(ready)


@click.command(help=__doc__)
@data_option
def main(data: Path) -> None:
    header("Instance", "Stored", "From the raw file", "Listed")
    wrong = 0
    for path in sorted(Path(__file__).with_name("records").glob("*.json")):
        result = json.loads(path.read_text("utf-8"))
        genome, stored = result["solutions"][0]["genome"], result["solutions"][0]["objectives"]["makespan"]
        if not (raw := next(data.rglob(f"{result['instance']}.txt"), None)):
            raise click.ClickException(f"{data} has no {result['instance']}.txt; `make data` lays it out")
        found = (flexible_makespan if "machines" in genome else flow_makespan)(
            raw.read_text("utf-8"), **genome
        )
        row([result["instance"], stored, found, result["best_known"]])
        wrong += found != stored
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
