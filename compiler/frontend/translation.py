"""From a function of one row to a program for many."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import lru_cache

from compiler.frontend.arguments import Parameters
from compiler.frontend.numbers import exact
from compiler.frontend.statements import Translator
from compiler.frontend.values import NONE, Frame, Group, Site, Value, Widened, common
from compiler.ir import (
    INT,
    ZERO,
    Builder,
    Frozen,
    Program,
    Scalar,
    Unreachable,
    Unsupported,
    constant,
)
from compiler.passes.block_order import reverse_postorder


@lru_cache(maxsize=512)
def translate(function: Callable[..., object], signature: Hashable, lanes: int = 1) -> Program:
    """`signature` is that of the tuple of arguments. `lanes` threads interleave their working arrays."""
    return _settled(lambda translator: _rows(translator, function, signature), function, lanes)


def result_of(function: Callable[..., object], signature: Hashable) -> Value | None:
    """What `function(*arguments)` returns, as far as its type goes; None if it can only fail."""
    found: list[Value] = []

    def once(translator: Translator) -> bool:
        found.append(translator.inline(function, (), _arguments(translator, signature), {}))
        return False

    _settled(once, function, 1)
    return found[0] if found else None


def _arguments(translator: Translator, signature: Hashable) -> list[Value]:
    code = translator.code
    current, code.current = code.current, 0
    arguments, code.current = translator.parameters.value(signature), current
    assert isinstance(arguments, Group)
    return list(arguments.items)


def _rows(translator: Translator, function: Callable[..., object], signature: Hashable) -> bool:
    code, arguments = translator.code, _arguments(translator, signature)
    first, last = (code.emit("input", INT, detail=name) for name in ("first", "last"))
    latest, code.handler = code.variable(INT), code.block()

    def step(at: Scalar) -> None:
        code.do("set", row := exact(code, "add", first, at), detail=latest)
        if (goes_on := translator.inline(function, (), [row, *arguments], {})) != NONE:
            code.require(translator.truth(goes_on))

    with suppress(Unreachable):
        translator.count(("rows",), exact(code, "sub", last, first), [], step)
        code.do("leave", ZERO)
    code.current = code.handler
    code.do("leave", exact(code, "sub", constant(-1), code.get(latest)))
    return True


def _settled(work: Callable[[Translator], object], function: Callable[..., object], lanes: int) -> Program:
    """Translate until no list changes its type, and it is known whether sums need checks."""
    elements: dict[Site, Scalar] = {}
    careful = False
    while True:
        code = Builder(checks_sums=careful)
        translator = Translator(code, Parameters(code, sized=lanes > 1), lanes, elements)
        code.current = start = code.block()
        translator.frames.append(Frame(getattr(function, "py_func", function), frozenset(), ()))  # type: ignore[arg-type]
        try:
            with suppress(Unreachable):
                work(translator)
        except Widened as widened:
            for site in widened.sites:
                elements[site] = common(elements[site], widened.element)
            continue
        except Unsupported as error:
            error.place = translator.where()
            raise
        if code.saw_large and not careful:
            careful = True
            continue
        code.current = 0
        code.do("jump", detail=start)
        blocks, sizes, parameters = (
            reverse_postorder(code.blocks),
            translator.arena.sizes.values(),
            translator.parameters,
        )
        may_stop = code.handler in blocks or None in sizes
        arena_bytes = sum(size or 0 for size in sizes)
        return Program(
            blocks,
            code.variables,
            parameters.types,
            Frozen(tuple(parameters.captured)),
            arena_bytes,
            may_stop,
        )
