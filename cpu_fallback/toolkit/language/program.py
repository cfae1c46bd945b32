"""The door: from a function of one row to a program for many."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cpu_fallback.toolkit.language.arguments import Fixed, Parameters
from cpu_fallback.toolkit.language.ir import (
    INT,
    ZERO,
    Builder,
    Kind,
    Operation,
    Scalar,
    Unreachable,
    Unsupported,
    constant,
)
from cpu_fallback.toolkit.language.lowering import Lowering
from cpu_fallback.toolkit.language.numbers import exact
from cpu_fallback.toolkit.language.values import NONE, Frame, Group, Site, Value, Widened, common


@dataclass(frozen=True, eq=False)
class Program:
    """It calls `function(row, *arguments)` for each row from `first` to below `last`.

    It leaves with 0; or with -1 - row if that returns False or fails a check; or with the bytes of
    working memory that it would need, if that is more than its `room`.
    """

    blocks: dict[int, list[Operation]]  # Each comes after those that it takes registers from.
    variables: list[Kind]
    parameters: list[tuple[np.dtype, bool]]
    captured: Fixed  # Arguments that follow the caller's.
    room: int  # That which it is known to need.
    may_stop: bool  # Whether it can leave with anything but 0, given that room.


@lru_cache(maxsize=512)
def translate(function: Callable[..., object], signature: Hashable, lanes: int = 1) -> Program:
    """`signature` is that of the tuple of arguments. `lanes` threads interleave their working arrays."""
    return _settled(lambda lowering: _rows(lowering, function, signature), function, lanes)


def result_of(function: Callable[..., object], signature: Hashable) -> Value | None:
    """What `function(*arguments)` returns, as far as its type goes; None if it can only fail."""
    found: list[Value] = []

    def once(lowering: Lowering) -> bool:
        found.append(lowering.inline(function, (), _arguments(lowering, signature), {}))
        return False

    _settled(once, function, 1)
    return found[0] if found else None


def _arguments(lowering: Lowering, signature: Hashable) -> list[Value]:
    code = lowering.code
    current, code.current = code.current, 0
    arguments, code.current = lowering.parameters.value(signature), current
    assert isinstance(arguments, Group)
    return list(arguments.items)


def _rows(lowering: Lowering, function: Callable[..., object], signature: Hashable) -> bool:
    code, arguments = lowering.code, _arguments(lowering, signature)
    first, last = (code.emit("input", INT, detail=name) for name in ("first", "last"))
    latest, code.handler = code.variable(INT), code.block()

    def step(at: Scalar) -> None:
        code.do("set", row := exact(code, "add", first, at), detail=latest)
        if (goes_on := lowering.inline(function, (), [row, *arguments], {})) != NONE:
            code.require(lowering.truth(goes_on))

    with suppress(Unreachable):
        lowering.count(("rows",), exact(code, "sub", last, first), [], step)
        code.do("leave", ZERO)
    code.current = code.handler
    code.do("leave", exact(code, "sub", constant(-1), code.get(latest)))
    return True


def _settled(work: Callable[[Lowering], object], function: Callable[..., object], lanes: int) -> Program:
    """Translate until no list changes its type, and it is known whether sums need checks."""
    elements: dict[Site, Scalar] = {}
    careful = False
    while True:
        code = Builder(checks_sums=careful)
        lowering = Lowering(code, Parameters(code, sized=lanes > 1), lanes, elements)
        code.current = start = code.block()
        lowering.frames.append(Frame(getattr(function, "py_func", function), frozenset(), ()))  # type: ignore[arg-type]
        try:
            with suppress(Unreachable):
                work(lowering)
        except Widened as widened:
            for site in widened.sites:
                elements[site] = common(elements[site], widened.element)
            continue
        except Unsupported as error:
            error.place = lowering.where()
            raise
        if code.saw_large and not careful:
            careful = True
            continue
        code.current = 0
        code.do("jump", detail=start)
        blocks, sizes, parameters = _in_order(code.blocks), lowering.arena.sizes.values(), lowering.parameters
        may_stop = code.handler in blocks or None in sizes
        room = sum(size or 0 for size in sizes)
        return Program(
            blocks, code.variables, parameters.types, Fixed(tuple(parameters.captured)), room, may_stop
        )


def _in_order(blocks: list[list[Operation]]) -> dict[int, list[Operation]]:
    """Those that can be reached, in reverse postorder."""

    def following(number: int) -> list[int]:
        name, _, _, detail = blocks[number][-1] if blocks[number] else ("", 0, 0, 0)
        if name in ("branch", "expect") and isinstance(detail, tuple):
            return [each for each in detail if isinstance(each, int)]
        return [detail] if name == "jump" and isinstance(detail, int) else []

    seen, finished, stack = {0}, [], [(0, following(0))]
    while stack:
        number, waiting = stack[-1]
        if not waiting:
            finished.append(stack.pop()[0])
        elif (target := waiting.pop()) not in seen:
            seen.add(target)
            stack.append((target, following(target)))
    return {number: blocks[number] for number in reversed(finished)}
