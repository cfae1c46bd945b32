"""The commands `experiment` and `report`."""

from pathlib import Path

import click

from gpu_eval.cli import display, options
from gpu_eval.names import printable


@click.command()
@click.argument("path", metavar="PLAN.toml", type=options.PATH)
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="The experiment's folder. Only missing runs are done."
)
@click.option(
    "--workers", type=click.IntRange(min=1), help="Local processes. [default: one, or one for each GPU]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--dry-run", is_flag=True, help="Check the plan and list its runs.")
def experiment(
    path: Path, out: Path | None, workers: int | None, scheduler: str | None, dry_run: bool
) -> None:
    """Run instances × algorithms × parameters × seeds. Exits with 1 if a run fails."""
    from gpu_eval.scoring.backends import require_numba

    require_numba("searching")
    from gpu_eval.experiments.launching import launch
    from gpu_eval.experiments.plan import read_plan

    if workers and scheduler:
        raise click.UsageError("--workers is for local processes; a cluster has its own")
    if not (out or dry_run):
        raise click.UsageError("--out DIR is needed")
    plan = read_plan(path)
    for label, instance in plan.instances.items():
        display.say_reading(label, instance)
    if dry_run or not out:
        runs = list(plan.design.runs())
        click.echo("\n".join(printable(f"{run.instance}  {run.algorithm}  seed {run.seed}") for run in runs))
        click.echo(f"{len(runs)} runs")
        return
    with display.progress_bar() as update:
        count, done, failed = launch(
            plan, out, workers, scheduler, lambda text: click.echo(printable(text), err=True), update
        )
    click.echo(f"{count} runs: {count - done - failed} were there, {done} done now, {failed} failed.")
    click.get_current_context().exit(1 if failed else 0)


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
def report(folder: Path) -> None:
    """Tables, tests and plots of an experiment. They replace DIR/report."""
    from gpu_eval.reports.writing import write_report

    tables, settings, page = write_report(folder)
    for table in tables:
        if table.brief:
            display.print_table(table.header, table.texts(), table.title)
            if table.note:
                click.echo(printable(table.note) + "\n")
    for line in settings:
        click.echo(f"The best setting: {printable(line)}")
    click.echo(f"All tables and plots: {page}")
