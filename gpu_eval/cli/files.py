"""The commands that read and write files: `evaluate`, `check`, `convert` and `generate`."""

import io
import re
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gpu_eval.cli import display, options
from gpu_eval.names import printable
from instances.errors import InputError, located

if TYPE_CHECKING:
    from instances.base import Instance


@click.command()
@click.argument("source", metavar="INSTANCE")
@click.argument("genomes", type=options.PATH)
@options.engine
@options.loading
@click.option(
    "--out", type=options.PATH, metavar="FILE", help="Write the values here, as .csv, .json or .npz."
)
@options.force
@options.as_json
def evaluate(
    source: str,
    genomes: Path,
    loading: dict[str, Any],
    backend: str,
    threads: int | None,
    devices: tuple[int, ...],
    out: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Score the GENOMES in a .npy, .npz, .csv or result file."""
    import numpy as np

    import gpu_eval as ge
    from gpu_eval.files.populations import read_population
    from instances import files

    if out and out.suffix not in (".csv", ".json", ".npz"):
        raise InputError(f"{out}: --out must end in .csv, .json or .npz")
    if out and not force:
        files.refuse_existing(out)
    instance = display.load(source, loading)
    evaluator = ge.Evaluator(instance, backend, threads, devices=devices or None)
    with located(genomes):
        population, lines = read_population(instance, genomes, loading.get("encoding"))
        try:
            values = evaluator.evaluate(*population)
        except InputError as error:
            raise InputError(
                re.sub(
                    r"^row (\d+)",
                    lambda row: f"line {lines[int(row[1])]}, {row[0]}" if lines else row[0],
                    str(error),
                )
            ) from None

    def document() -> dict[str, object]:
        about = {
            "format": 1,
            "instance": instance.name,
            "problem": instance.problem,
            "backend": evaluator.backend,
        }
        return about | {
            "objectives": {
                name: np.where(np.isinf(column), np.array(None), column).tolist()
                for name, column in values.items()
            }
        }  # JSON has no infinity.

    def table() -> str:
        header = [
            name + end for name in values for end in (("_low", "_high") if instance.intervals else ("",))
        ]
        columns = [part.tolist() for each in values.values() for part in np.atleast_2d(each.T)]
        return files.csv_text([header, *zip(*columns, strict=True)])

    if out and out.suffix == ".npz":
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:  # savez would refuse some names.
            for name, column in values.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, column)
        files.write(out, buffer.getvalue(), replace=force)
    elif out:
        files.write(out, table() if out.suffix == ".csv" else files.json_text(document()), replace=force)
    if as_json:
        display.print_json(document())
    elif not out:
        click.echo(table().replace("\r", ""), nl=False)


@click.command()
@click.argument("source", metavar="INSTANCE")
@click.argument("path", metavar="RESULT", type=options.PATH)
@options.loading
@options.as_json
def check(source: str, path: Path, loading: dict[str, object], as_json: bool) -> None:
    """Test a RESULT's schedules against the constraints. Exits with 1 if one fails."""
    import gpu_eval as ge
    from gpu_eval.files.loading import with_options
    from gpu_eval.files.results import audit

    instance, result = display.load(source, loading), ge.load_result(path)
    if result.fingerprint not in (None, instance.fingerprint) and result.problem == instance.problem:
        # The options that the result was found under hold, unless others are given.
        found_under = instance.options.keys() & result.options.keys() - loading.keys()
        with located(source):
            instance = with_options(instance, {key: result.options[key] for key in found_under})
        if not instance.is_known_by(result.fingerprint, str(path)):
            click.echo("Warning: the result was found on another instance, or under other options.", err=True)
    with located(path):
        causes = [
            f"solutions[{at}]: {cause}"
            for at, (_, found) in enumerate(audit(result, instance))
            for cause in found
        ]
    if as_json:
        display.print_json(
            {"format": 1, "solutions": len(result.solutions), "ok": not causes, "faults": causes}
        )
    else:
        click.echo(
            "\n".join(causes)
            or f"OK: {len(result.solutions)} feasible schedule(s), with the objectives given."
        )
    click.get_current_context().exit(1 if causes else 0)


def _write(instance: "Instance", out: Path | None, force: bool) -> None:
    from instances import files

    text = files.json_text(instance.to_dict())
    if out:
        files.write(out, text, replace=force)
        click.echo(printable(f"Wrote {out} ({instance.problem}: {instance.size})."), err=True)
    else:
        click.echo(text.encode(), nl=False)


@click.command()
@click.argument("source", metavar="INSTANCE")
@click.argument("out", metavar="[OUT.json]", type=options.PATH, required=False)
@options.loading
@options.force
def convert(source: str, out: Path | None, loading: dict[str, Any], force: bool) -> None:
    """Write an instance as our JSON. Without OUT.json, print it."""

    _write(display.load(source, loading), out, force)


@click.command()
@click.argument("problem")
@click.option("--jobs", type=int, help="flowshop, fjsp, reentrant")
@click.option("--machines", type=int, help="flowshop, fjsp")
@click.option("--stages", type=int, help="reentrant")
@click.option("--passes", type=int, help="reentrant")
@click.option("--families", type=int, help="mopj; for changeovers, flowshop and fjsp")
@click.option("--orders", type=int, help="mopj")
@click.option("--carriers", type=int, help="mopj")
@options.variant
@options.settings("Any other size; `list` shows them.")
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--out", type=options.PATH, metavar="FILE", help="[default: standard output]")
@options.force
def generate(problem: str, settings: dict[str, Any], out: Path | None, force: bool, **sizes: Any) -> None:
    """Make a seeded random instance of a PROBLEM."""
    import gpu_eval as ge

    sizes["objectives"] = ",".join(sizes["objectives"]) or None
    _write(
        ge.generate(problem, **{key: value for key, value in sizes.items() if value is not None} | settings),
        out,
        force,
    )
