"""From a function of one row to a program for many."""

import os
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import lru_cache
from types import FunctionType
from typing import cast

from compiler.frontend.arguments import Parameters, constants_in
from compiler.frontend.binding import Binding
from compiler.frontend.control_flow import Patterns
from compiler.frontend.data_segment import data_segment
from compiler.frontend.numbers import exact
from compiler.frontend.statements import Translator
from compiler.frontend.types import HAS_SIZABLE, Types
from compiler.frontend.values import NONE, Frame, Tuple, Value
from compiler.ir import (
    INT,
    ZERO,
    Builder,
    Fault,
    Frozen,
    Limits,
    Program,
    Refused,
    Scalar,
    Unreachable,
    Unsupported,
    constant,
    location_of,
)
from compiler.passes.block_order import reverse_postorder
from compiler.passes.overflow import without_needless_checks
from compiler.passes.recursion import without_recursion

_MOST_PASSES = 100


def limits_for(device: bool) -> Limits:
    """A GPU's thread is slow, shares its memory with thousands, and is ended by a display after 2 s."""
    steps, megabytes = (1 << 24, 32) if device else (1 << 28, 512)
    return Limits(
        int(os.environ.get("GPU_EVAL_MAX_STEPS") or steps),
        int(os.environ.get("GPU_EVAL_MAX_MEGABYTES") or megabytes) << 20,
    )


@lru_cache(maxsize=256)
def translate(
    function: Callable[..., object], signature: Hashable, lanes: int = 1, diagnose: Limits | None = None
) -> Program:
    """`signature` is that of the tuple of arguments. `lanes` threads interleave their working arrays.

    With limits to `diagnose` under, the program says which check failed, and not in which row.
    """
    translator = _settled(lambda each: _rows(each, function, signature), function, signature, lanes, diagnose)
    code, memory, parameters = translator.code, translator.memory, translator.parameters
    arena_bytes = memory.finish()
    with code.at(0):
        code.do("jump", detail=1)
    blocks = reverse_postorder(dict(enumerate(code.blocks)))
    blocks = without_needless_checks(blocks, code.large, not translator.types.knows(HAS_SIZABLE))
    blocks = without_recursion(code, reverse_postorder(blocks))
    segment, contents = (None, {}) if memory.segment is None else data_segment(translator.types)
    captured = [segment if each is memory.segment else each for each in parameters.captured]
    may_stop = code.handler in blocks or None in memory.sizes.values() or memory.has_heap
    return Program(
        blocks,
        code.variables,
        parameters.types,
        parameters.tables,
        Frozen(tuple(captured)),
        arena_bytes,
        may_stop,
        code.diagnoses or [],
        parameters.origin,
        contents,
    )


def result_of(function: Callable[..., object], signature: Hashable) -> Value | None:
    """What `function(*arguments)` returns, as far as its type goes; None if it can only fail."""
    found: list[Value | None] = []

    def once(translator: Translator) -> None:
        found.append(None)
        found[-1] = translator.inline(function, (), _arguments(translator, signature), {})

    _settled(once, function, signature, 1, None)
    return found[-1]


def _arguments(translator: Translator, signature: Hashable) -> list[Value]:
    with translator.code.at(0):
        return list(cast(Tuple, translator.parameters.value(signature)).items)


def _rows(translator: Translator, function: Callable[..., object], signature: Hashable) -> None:
    code, arguments = translator.code, _arguments(translator, signature)
    first, last = (code.emit("input", INT, detail=name) for name in ("first", "last"))
    latest, code.handler = code.variable(INT), code.block()

    def step(at: Scalar) -> None:
        code.set(latest, number := exact(code, "add", first, at))
        row = code.emit("row", INT, number)
        if (goes_on := translator.inline(function, (), [row, *arguments], {})) != NONE:
            code.require(translator.truth((), goes_on))

    with suppress(Unreachable):
        translator.count(("rows",), exact(code, "sub", last, first), step)
        code.do("leave", ZERO)
    code.current = code.handler
    code.do("leave", exact(code, "sub", constant(-1), code.get(latest)))


def _settled(
    work: Callable[[Translator], None],
    function: Callable[..., object],
    signature: Hashable,
    lanes: int,
    diagnose: Limits | None,
) -> Translator:
    """Translate until a whole pass learns nothing new of the types."""
    types = next((each.types for each in constants_in(signature) if isinstance(each, Binding)), Types())
    limits = diagnose or limits_for(lanes > 1)
    carried: dict[Hashable, Patterns] = {}
    for _ in range(_MOST_PASSES):
        changes = types.changes
        code = Builder(diagnoses=[] if diagnose else None)
        translator = Translator(code, Parameters(code, sized=lanes > 1), lanes, types, limits, carried)
        code.current = code.block()
        translator.frames.append(
            Frame(cast(FunctionType, getattr(function, "py_func", function)), frozenset(), ())
        )
        try:
            with suppress(Unreachable):
                work(translator)
            translator.types.settle()
        except Unsupported as error:
            translator.faults.append(Fault(location_of(code.position), str(error)))
        if types.changes == changes:
            if faults := [each for each in dict.fromkeys(translator.faults) if each.cause]:
                raise Refused(
                    sorted(faults, key=lambda each: each.location[:2] if each.location else ("", 0))
                )
            return translator
    raise Refused([Fault(location_of(code.position), "its types do not settle; give each name one type")])
