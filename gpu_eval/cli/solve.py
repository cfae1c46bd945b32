"""The `solve` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gpu_eval.cli import display, options

if TYPE_CHECKING:
    from gpu_eval.files.results import Result
    from instances.base import Instance

_EXIT_CODES = {"interrupted": 130, "terminated": 143}
_MOST_SHOWN = 12


@click.command()
@click.argument("source", metavar="INSTANCE")
@click.option(
    "--algorithm",
    "-a",
    metavar="NAME",
    help="Ours, FILE.py:FUNCTION or pymoo:NAME. [default: the strongest for the instance]",
)
@options.settings("A parameter of the algorithm; `list` shows them.")
@click.option("--population", type=int)
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--time-limit", type=float, metavar="SECONDS")
@click.option("--max-evaluations", type=int)
@click.option("--max-iterations", type=int)
@click.option(
    "--initial", type=options.PATH, metavar="FILE", help="Start from this result, or these genomes."
)
@options.engine
@options.loading
@click.option("--checkpoint", type=options.PATH, metavar="FILE", help="Save the run here, and go on from it.")
@click.option("--checkpoint-every", type=float, default=60, show_default=True, metavar="SECONDS")
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="Write the result, the schedule and plots here."
)
@options.force
@options.as_json
def solve(
    source: str,
    loading: dict[str, object],
    settings: dict[str, str],
    devices: tuple[int, ...],
    out: Path | None,
    force: bool,
    as_json: bool,
    **run: Any,
) -> None:
    """Search for a good schedule, and check it."""
    import gpu_eval as ge
    from gpu_eval.cli import outputs
    from gpu_eval.problems import keeps_front
    from instances.errors import InputError

    instance = display.load(source, loading)
    if out:
        outputs.prepare(out, force)
    with display.progress_bar() as update:
        progress = (
            (lambda share, best: update(share, f"{instance.objectives[0]} {best:.10g}")) if update else None
        )
        try:
            result = ge.solve(
                instance, parameters=settings, devices=devices or None, progress=progress, **run
            )
        except InputError as error:
            if isinstance(best := error.result, ge.Result):
                if out:
                    outputs.write_result(out, best, force)
                kept = f"is in {out / 'result.json'}" if out else f"has the genome {best.genome}"
                click.echo(f"The best found until the error, {best.objectives}, {kept}.", err=True)
            raise
    if unfinished := run["checkpoint"] and result.stopped in _EXIT_CODES:
        click.echo("The run is not over; the same command goes on from its checkpoint.", err=True)
    # Saved before the slow check and before any printing, so that neither Ctrl-C nor a closed pipe loses it.
    out, checked = None if unfinished else out, False
    try:
        if out:
            outputs.write_result(out, result, force)
        schedules, checked = result.schedules(instance), True
        if out:
            front = keeps_front(instance.problem, result.algorithm, result.code)
            outputs.write_rest(out, result, schedules[0], front and len(instance.objectives) > 1)
    finally:
        if not checked:
            click.echo(
                "This result has not passed the checker; `gpu-eval check` tests a saved one.", err=True
            )
        if as_json:
            display.print_json(result.to_dict())
        else:
            _summarise(instance, result, checked)
    click.get_current_context().exit(_EXIT_CODES.get(result.stopped, 0))


def _summarise(instance: "Instance", result: "Result", checked: bool) -> None:
    display.print_fields(_fields(instance, result, checked))
    if len(result.solutions) > 1:
        every = -(-len(result.solutions) // _MOST_SHOWN)
        rows = [
            [at, *map(display.shown, each.objectives.values())] for at, each in enumerate(result.solutions)
        ]
        display.print_table(["solution", *result.objectives], rows[::every])


def _fields(instance: "Instance", result: "Result", checked: bool) -> Iterator[tuple[str, str]]:
    yield "instance", f"{instance.name} ({instance.problem}: {instance.size})"
    yield "algorithm", f"{result.algorithm}, seed {result.seed}, {result.backend} backend"
    yield from ((name, display.shown(value)) for name, value in result.objectives.items())
    for name, value, gap in (
        ("best known", result.best_known, result.gap_to_best_known),
        ("lower bound", result.lower_bound, result.gap_to_bound),
    ):
        if value is not None:
            yield name, display.shown(value) + ("" if gap is None else f" (gap {gap:.2f}%)")
    count = len(result.solutions)
    if instance.problem == "custom":
        verdict = "plain Python gives the same values"
    else:
        verdict = (
            "the schedule is feasible" if count == 1 else f"all {count} non-dominated schedules are feasible"
        )
    yield ("checked", verdict) if checked else ("unchecked", "the check did not end well")
    ended = result.stopped.replace("_", " ")
    yield (
        "search",
        f"{result.evaluations:,} evaluations, {result.iterations:,} iterations, "
        f"{result.seconds:.3f} s ({ended})",
    )
    yield (
        "before that",
        f"{result.startup_seconds:.2f} s to start, {result.compile_seconds:.2f} s to load or compile kernels",
    )
