"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path

import click

Command = Callable[..., None]
PATH = click.Path(path_type=Path)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
force = click.option("--force", is_flag=True, help="Replace files that exist.")
threads = click.option("--threads", type=click.IntRange(min=1), help="[default: every core]")


def _all(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _gather_loading(command: Command) -> Command:
    @wraps(command)
    def gathered(**given: object) -> None:
        keys = (
            "format",
            "encoding",
            "columns",
            "setup_on",
            "no_resources",
            "maintenance",
            "data",
            "objectives",
            "flow",
        )
        command(loading={key: value for key in keys if (value := given.pop(key))}, **given)

    return gathered


variant = _all(
    click.option(
        "--objective",
        "objectives",
        metavar="NAME",
        multiple=True,
        help="flowshop, fjsp: what to minimise; repeat it for a front.",
    ),
    click.option(
        "--flow",
        type=click.Choice(["buffered", "blocking", "no-wait", "no-idle"]),
        help="flowshop: how jobs pass between machines.",
    ),
)
# The command gets `loading`: the keywords for `load`.
loading = _all(
    click.option("--format", metavar="NAME", help="The file's layout, if it is not to be detected."),
    click.option("--encoding", metavar="NAME", help="The file's encoding, if it is not to be detected."),
    click.option(
        "--columns",
        metavar="ROLES",
        help="Roles, in order or as HEADER=ROLE: job, operation, machine, time, due, release, weight, skip.",
    ),
    click.option("--setup-on", type=click.Choice(["machine", "job"]), help="fjsp: what a setup holds up."),
    click.option("--no-resources", is_flag=True, help="fjsp: leave out the auxiliary resources."),
    click.option(
        "--maintenance", type=click.Choice(["synchronous", "none"]), help="reentrant: the PM policy."
    ),
    variant,
    click.option("--data", type=PATH, metavar="PATH", help="What the function in model.py:NAME reads."),
    _gather_loading,
)
engine = _all(
    click.option(
        "--backend", type=click.Choice(["auto", "cuda", "numba", "numpy"]), default="auto", show_default=True
    ),
    threads,
    click.option(
        "--device",
        "devices",
        type=click.IntRange(min=0),
        multiple=True,
        help="A GPU to use; repeat it for several.",
    ),
)


def _pairs(_: click.Context, __: click.Parameter, items: tuple[str, ...]) -> dict[str, str]:
    for item in items:
        if "=" not in item:
            raise click.BadParameter(f"{item!r} must be KEY=VALUE")
    return {
        key.strip().replace("-", "_"): value.strip()
        for key, _, value in (item.partition("=") for item in items)
    }


def settings(what: str) -> Callable[[Command], Command]:
    return click.option("--set", "settings", metavar="KEY=VALUE", multiple=True, callback=_pairs, help=what)
