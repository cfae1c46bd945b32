"""Tables and progress bars. Users' text is never read as markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from gpu_eval.names import printable

if TYPE_CHECKING:
    from instances.base import Instance


def print_json(document: object) -> None:
    click.echo(json.dumps(document, allow_nan=False))


def say_reading(source: str, instance: "Instance") -> None:
    if instance.reading:
        click.echo(
            printable(f"Read {source} as {instance.problem} ({instance.size}): {instance.reading}."), err=True
        )


def load(source: str, loading: dict[str, Any]) -> "Instance":
    """An instance. For a table, one line says how it was read."""
    import gpu_eval as ge

    say_reading(source, instance := ge.load(source, **loading))
    return instance


def shown(value: object) -> str:
    """An objective's value: exact, or an interval to two places."""
    return "[{:.2f}, {:.2f}]".format(*value) if isinstance(value, list) else str(value)


def print_fields(fields: Iterable[tuple[str, object]]) -> None:
    for name, value in fields:
        click.echo(f"{printable(name):<16} {printable(str(value))}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        title=Text(printable(title), "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False
    )
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    for index, name in enumerate(header):
        numeric = all(
            row[index][-1:].isdigit() and row[index].lstrip("-")[0].isdigit() for row in cells if row[index]
        )
        table.add_column(Text(printable(name)), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None] | None]:
    """Yields a function of the share done and a note, or None if standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda share, note: bar.update(task, completed=share, description=note)
