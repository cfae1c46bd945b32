"""The commands that describe what is here: `list`, `bench` and `doctor`."""

from typing import Any

import click

from gpu_eval.cli import display, options
from gpu_eval.names import printable


def _assignments(values: dict[str, object]) -> str:
    return " ".join(f"{key}={'auto' if value is None else value}" for key, value in values.items())


@click.command("list")
@click.argument("names", metavar="[PROBLEM]...", nargs=-1)
@options.as_json
def list_(names: tuple[str, ...], as_json: bool) -> None:
    """Show the built-in instances and the algorithms."""
    from msgspec.structs import asdict

    from gpu_eval.problems import PROBLEMS, problem, searches
    from gpu_eval.scoring.backends import require_numba

    require_numba("listing the algorithms")

    found: dict[str, Any] = {}
    for name in names or PROBLEMS:
        catalogue, algorithms = problem(name).catalogue, searches(name).algorithms.items()
        found[name] = {
            "instances": list(catalogue.builtins) if catalogue else [],
            "formats": ["json", *(layout.name for layout in catalogue.layouts)] if catalogue else ["py"],
            "generate": asdict(catalogue.sizes()) if catalogue else {},
            "algorithms": {
                key: {"summary": each.summary, "parameters": asdict(each.parameters({}))}
                for key, each in algorithms
            },
        }
    if as_json:
        display.print_json({"format": 1, "problems": found})
        return
    for name, entry in found.items():
        text, instances = click.HelpFormatter(), entry["instances"]
        with text.section(name):
            built_in = " ".join(instances) if len(instances) < 20 else f"{instances[0]} to {instances[-1]}"
            text.write_dl(
                [
                    ("instances", built_in),
                    ("formats", " ".join(entry["formats"])),
                    ("generate", _assignments(entry["generate"])),
                ]
            )
            text.write_paragraph()
            text.write_dl(
                [
                    (key, f"{each['summary']} {_assignments(each['parameters'])}")
                    for key, each in entry["algorithms"].items()
                ]
            )
        click.echo(text.getvalue())


def _with_and_without(searches: list[dict[str, Any]]) -> str:
    first, found = searches[0], {"cuda": "not run", "numba": "not run"}
    for each in searches:
        (name, value), *_ = each["objectives"].items()
        found[each["backend"]] = f"{name} {display.shown(value)} after {each['evaluations']:,} evaluations"
    return printable(
        f"{first['algorithm']} on {first['instance']} in {first['seconds']:g} s: "
        f"with the GPU, {found['cuda']}; without, {found['numba']}."
    )


@click.command()
@click.argument("sources", metavar="[INSTANCE]...", nargs=-1)
@click.option(
    "--backend",
    "backends",
    type=click.Choice(["cuda", "numba", "numpy"]),
    multiple=True,
    help="[default: all that work]",
)
@click.option("--population", type=click.IntRange(min=1), help="[default: as many as take a moment]")
@click.option(
    "--seconds",
    type=click.FloatRange(min=0, min_open=True),
    default=3.0,
    show_default=True,
    help="For the default solver on the last instance, with the GPU and without.",
)
@options.threads
@options.loading
@options.as_json
def bench(
    sources: tuple[str, ...],
    backends: tuple[str, ...],
    population: int | None,
    seconds: float,
    threads: int | None,
    loading: dict[str, Any],
    as_json: bool,
) -> None:
    """Time each backend on this machine. Exits with 1 if one gives other values than the reference."""
    from gpu_eval import diagnosis, sample_model, timing

    instances = [display.load(source, loading) for source in sources]
    instances = instances or [*diagnosis.samples(), sample_model.job_shop()]
    tables = {
        key: [row for instance in instances for row in measure(instance, backends, population, threads)]
        for key, measure in (("rows", timing.throughputs), ("generations", timing.generations))
    }
    agrees = all(row["agrees"] for rows in tables.values() for row in rows)
    searches = timing.searches(instances[-1], backends, seconds, threads) if agrees else []
    if as_json:
        display.print_json({"format": 1, "machine": diagnosis.machine(), **tables, "searches": searches})
    else:
        display.print_fields(diagnosis.machine().items())
        for title, rows in zip(("Scoring", "Whole generations of ga"), tables.values(), strict=True):
            cells = [
                [*names, f"{count:,}", f"{rate:,.0f}", "yes" if is_right else "NO"]
                for *names, count, rate, is_right in map(dict.values, rows)
            ]
            if rows:
                display.print_table([key.replace("_", " ") for key in rows[0]], cells, title)
        if searches:
            click.echo(_with_and_without(searches))
    click.get_current_context().exit(0 if agrees else 1)


@click.command()
@options.as_json
def doctor(as_json: bool) -> None:
    """Test every kernel against the reference. Exits with 1 if one fails."""
    from gpu_eval import diagnosis

    if not as_json:
        display.print_fields(diagnosis.machine().items())
    rows = list(diagnosis.kernel_checks())
    if as_json:
        display.print_json({"format": 1, "machine": diagnosis.machine(), "kernels": rows})
    else:
        verdicts = {True: "ok", False: "FAILED", None: "-"}
        display.print_table(
            ["backend", "kernel", "result", "note"],
            [[row["backend"], row["kernel"], verdicts[row["ok"]], row["note"]] for row in rows],
        )
    click.get_current_context().exit(1 if any(row["ok"] is False for row in rows) else 0)
