"""What the compiler makes of a user's function: the types of its objectives, or why it cannot."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from compiler.frontend.arguments import flatten
from compiler.frontend.binding import Binding
from compiler.frontend.sources import RECORDS
from compiler.frontend.translation import limits_for, result_of
from compiler.frontend.values import ITEM, Array, List, Tuple, Value, common, options_of
from compiler.intrinsics import provide
from compiler.ir import BOOL, ENDLESS, INT, MEMORY, NUMBER, Fault, Frozen, Kind, Refused, Scalar
from compiler.runtime import compilation
from instances.decoder_function import DecoderFunction, Vectors, analysed, decode
from instances.genes import REALS


class Analysis(NamedTuple):
    decoder: Frozen[DecoderFunction]
    kinds: tuple[Kind, ...]  # Of the objectives.
    faults: list[Fault]  # Why it cannot be compiled.


def _any_genes(decoder: DecoderFunction) -> Vectors:
    """Vectors come in any width, so a translation with these finds out whether they must be widened."""
    return tuple(
        np.empty(1, float if space.kind == REALS else (np.uint8, np.uint16, np.uint32)[at % 3])
        for at, space in enumerate(decoder.spaces)
    )


def _recording(decoder: DecoderFunction, vectors: Vectors, recorder: object) -> None:
    provide(RECORDS, recorder, analysed, decoder, vectors)


def compiles_with(analysis: Analysis, recorder: object) -> bool:
    """Whether the decoder still compiles if its records are handed to this."""
    try:
        with compilation.running(), compilation.lock:
            result_of(
                _recording,
                flatten((analysis.decoder, _any_genes(analysis.decoder.value), recorder), [], False),
            )
    except Refused:
        return False
    return True


def analyse(decoder: DecoderFunction) -> Analysis:
    binding, kept, held = decoder.function, decoder.kept or (), Frozen(decoder)
    assert isinstance(binding, Binding)
    genes = _any_genes(decoder)
    try:
        with compilation.running(), compilation.lock:
            found = result_of(analysed, flatten((held, genes), [], False))
    except Refused as refused:
        return Analysis(held, (NUMBER,) * sum(kept), refused.faults)

    def items(value: Value) -> Sequence[Value | None]:
        if isinstance(value, Tuple):
            return value.items if len(value.items) == len(kept) else [None] * len(kept)
        item = binding.types.slot(value.type, ITEM) if isinstance(value, List) else value
        return [value.element if isinstance(value, Array) else item] * len(kept)

    def kind(column: Sequence[Value | None]) -> Kind:
        numbers = [
            each for value in column if value for each in options_of(value) if isinstance(each, Scalar)
        ]
        both = reduce(common, numbers).kind if numbers else NUMBER
        return INT if both is BOOL else both

    rows = [items(each) for each in options_of(found)] if found else [[None] * len(kept)]
    columns = zip(kept, zip(*rows, strict=True), strict=True)
    return Analysis(held, tuple(kind(column) for is_objective, column in columns if is_objective), [])


def _once(_: int, decoder: DecoderFunction, vectors: Vectors, values: np.ndarray) -> None:
    decode(decoder, vectors, values, None)


def diagnose(
    analysis: Analysis, genome: Sequence[np.ndarray], values: np.ndarray
) -> tuple[Fault, bool] | None:
    """Where compiled code gives up on a genome, and whether that is for a limit of time or memory."""
    vectors = tuple(np.array(genes, float if genes.dtype.kind == "f" else np.uint32) for genes in genome)
    return limit_or_fault(_once, analysis.decoder, vectors, values)


def limit_or_fault(function: Callable[..., object], *arguments: object) -> tuple[Fault, bool] | None:
    """The same of `function(0, *arguments)`."""
    from compiler.runtime import cpu  # LLVM is optional, and slow to load.

    for on_device in (False, True):
        limits = limits_for(on_device)
        if fault := cpu.diagnose(function, limits, *arguments):
            limit = f"the limit for one genome {'on a GPU' if on_device else 'on the CPU'}"
            more = {
                ENDLESS: f" within {limits.steps:,} steps, {limit}; GPU_EVAL_MAX_STEPS raises that",
                MEMORY: f": over {limits.memory >> 20} MB, {limit}; GPU_EVAL_MAX_MEGABYTES raises that",
            }.get(fault.cause, "")
            return fault._replace(cause=fault.cause + more), bool(more)
    return None
