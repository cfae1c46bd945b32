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
    from gpu_eval.experiments import cluster, local
    from gpu_eval.experiments.plan import read_plan
    from gpu_eval.experiments.store import Store, continued

    if workers and scheduler:
        raise click.UsageError("--workers is for local processes; a cluster has its own")
    if not (out or dry_run):
        raise click.UsageError("--out DIR is needed")
    plan = read_plan(path)
    for label, instance in plan.instances.items():
        display.say_reading(label, instance)
    design = continued(plan.design, plan.instances, out) if out and not dry_run else plan.design
    runs = list(design.runs())
    if dry_run or not out:
        click.echo("\n".join(printable(f"{run.instance}  {run.algorithm}  seed {run.seed}") for run in runs))
        click.echo(f"{len(runs)} runs")
        return
    with Store(out, design) as store, display.progress_bar() as update:
        tasks = [plan.task(run) for run in runs if not store.has(run)]
        outcomes = cluster.execute(tasks, scheduler) if scheduler else local.execute(tasks, workers)
        for done, (task, outcome) in enumerate(outcomes, len(runs) - len(tasks) + 1):
            store.add(task.run, outcome)
            if isinstance(outcome, str):
                click.echo(
                    printable(
                        f"Failed: {task.run.instance}, {task.run.algorithm}, seed {task.run.seed}: {outcome}"
                    ),
                    err=True,
                )
            if update:
                update(done / len(runs), f"{done} of {len(runs)} runs")
        failed = sum(not store.has(run) for run in runs)
    click.echo(
        f"{len(runs)} runs: {len(runs) - len(tasks)} were there, "
        f"{len(tasks) - failed} done now, {failed} failed."
    )
    click.get_current_context().exit(1 if failed else 0)


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
def report(folder: Path) -> None:
    """Tables, tests and plots of an experiment. They replace DIR/report."""
    from gpu_eval.reports.writing import write_report

    tables, page = write_report(folder)
    for table in tables:
        if table.brief:
            display.print_table(table.header, table.texts(), table.title)
    click.echo(f"All tables and plots: {page}")
