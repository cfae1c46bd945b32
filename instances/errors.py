"""The error that every layer raises for a user's mistake."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user gave is wrong. The message names the cause and the place."""

    result: object = None  # The best found, if a user's code has raised within their own algorithm.


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is not among `choices`, with the nearest one that is."""
    choices = list(choices)
    message = f"unknown {kind} {name!r}."
    if nearest := difflib.get_close_matches(str(name), choices, n=1):
        message += f" Did you mean {nearest[0]!r}?"
    if len(choices) <= 20:
        message += f" Choose from: {', '.join(choices)}." if choices else " There are none to choose from."
    return InputError(message)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
