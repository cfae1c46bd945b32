"""A decoder that is one plain function, with all but the genes that it is called with."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from compiler.intrinsics import apply, read_only
from instances.genes import Space
from instances.times import Array

Vectors = tuple[Array, ...]


class DecoderFunction(NamedTuple):
    function: Callable[..., object] | None
    names: tuple[str, ...]  # Its parameters: those of the vectors, of the data, and of any detail.
    data: tuple[object, ...]
    spaces: tuple[Space, ...]
    is_users: bool = False  # Our own cannot fail.
    large: bool = False  # Whether its data has integers so large that a sum could overflow.
    widens: bool = False  # Whether it needs its genes as int64, and not only their values.
    address: np.int64 | None = None  # In place of the function: machine code, for the CPU alone.
    genes: int = 0  # For that, the length of all vectors together.
    guards: bool = False  # Whether it takes any genes that are in range, and fails on an invalid genome.


def outcome(decoder_function: DecoderFunction, vectors: Vectors, detail: tuple[Array | None, ...]) -> object:
    genes = tuple(read_only(_wide(each) if decoder_function.widens else each) for each in vectors)
    return apply(
        decoder_function.function,
        decoder_function.names,
        genes + decoder_function.data + detail,
        decoder_function.large,
    )


def _wide(genes: Array) -> Array:
    wide = np.empty(len(genes), np.int64)
    wide[:] = genes
    return wide
