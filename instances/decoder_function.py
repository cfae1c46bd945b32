"""A decoder that is one plain function, and how translated code calls it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from compiler.frontend.binding import Binding
from compiler.intrinsics import (
    apply,
    checked_product,
    checked_store,
    checked_sum,
    dispatch,
    fail,
    is_sequence,
    provide,
)
from instances.genes import Space
from instances.goals import VIOLATION, encoded
from instances.times import Array

Vectors = tuple[Array, ...]


class DecoderFunction(NamedTuple):
    function: Callable[..., object] | Binding
    names: tuple[str, ...]  # Its parameters: those of the vectors, of the data, and of any detail.
    data: tuple[object, ...]
    spaces: tuple[Space, ...]
    kept: tuple[bool, ...] | None = None  # For a user's: which of the items that it returns are objectives.
    guards: bool = False  # Whether it takes any genes that are in range, and fails on an invalid genome.
    maximised: tuple[bool, ...] | None = None  # For a user's: by objective.
    constrained: bool = False  # Whether it may call `violation`.


def outcome(decoder: DecoderFunction, vectors: Vectors, detail: Array | None) -> object:
    takes_detail = len(decoder.names) > len(vectors) + len(decoder.data)
    return apply(decoder.function, decoder.names, vectors, decoder.data + ((detail,) if takes_detail else ()))


def _store(found: Sequence[float], values: Array, kept: tuple[bool, ...] | None) -> None:
    if not is_sequence(found):
        if kept is not None and len(kept) > 1 and found != math.inf:
            fail()
        for at in range(len(values)):
            checked_store(values, at, found)
    elif kept is None:
        for at, value in enumerate(found):
            checked_store(values, at, value)
    else:
        if len(found) != len(kept):
            fail()
        at = 0
        for place, is_objective in enumerate(kept):
            if is_objective:
                checked_store(values, at, found[place])
                at += 1


def decode(decoder: DecoderFunction, vectors: Vectors, values: Array, detail: Array | None) -> None:
    """Write a valid genome's objectives. A check fails if the function would raise, or gives NaN."""
    total = np.zeros(1) if decoder.constrained else None
    dispatch(provide(VIOLATION, total, outcome, decoder, vectors, detail), _store, values, decoder.kept)
    for at, is_maximised in enumerate(decoder.maximised or ()):
        if is_maximised and float(values[at]) != math.inf:
            checked_store(values, at, checked_sum(0, checked_product(values[at], -1)))
    for value in values:
        if not value > -math.inf:
            fail()
    if total is not None and total[0] > 0:
        values[:] = encoded(total[0])


def analysed(decoder: DecoderFunction, vectors: Vectors) -> object:
    return provide(VIOLATION, np.zeros(1) if decoder.constrained else None, outcome, decoder, vectors, None)
