"""The tables of the functions and methods that the language has."""

from collections.abc import Callable
from typing import TypeVar

from compiler.frontend.values import Value

# It takes a `Call`, and then the arguments, of which an owner is the first.
Handler = Callable[..., Value | None]
Written = TypeVar("Written", bound=Callable[..., object])
Defined = TypeVar("Defined", bound=Handler)
FUNCTIONS: dict[object, Handler] = {}
METHODS: dict[tuple[type, str], Handler] = {}
MEMORY: dict[str, Handler] = {}  # Numba's intrinsics, known by name so that Numba need not be imported.


def defines(*things: object) -> Callable[[Defined], Defined]:
    """A pair of a class and a name stands for a method."""

    def register(handler: Defined) -> Defined:
        for thing in things:
            if isinstance(thing, tuple):
                METHODS[thing] = handler
            else:
                FUNCTIONS[thing] = handler
        return handler

    return register


def by_prelude(function: Callable[..., object]) -> Callable[..., Value]:
    return lambda here, *given, **named: here.run(function, *given, **named)


def stands_for(*things: object) -> Callable[[Written], Written]:
    """Defines them as a function of the prelude."""

    def register(function: Written) -> Written:
        defines(*things)(by_prelude(function))
        return function

    return register
