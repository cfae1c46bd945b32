"""Hash tables of frozen dictionaries and sets, laid out as `prelude/tables.py` reads them."""

import enum
import math
import zlib
from collections.abc import Callable, Collection
from functools import reduce

import numpy as np

from compiler.ir import Unsupported

MULTIPLIER = 0x2545F4914F6CDD1D
STRING_BASE = 33  # A string's hash is its code points as digits, which is quick to compute.
_WORD = 2**64 - 1


def signed(word: int) -> int:
    return ((word + 2**63) & _WORD) - 2**63


def combined(seed: int, part: int) -> int:
    """The hash of a sequence is this, folded over its items from 1."""
    return signed((seed ^ (seed >> 29)) * MULTIPLIER + part)


def first_slot(hashed: int, mask: int) -> int:
    """Integers that are close together get a slot each, so dense keys are a plain table."""
    return (hashed ^ (hashed >> 10) ^ (hashed >> 32)) & mask


def hash_of(key: object, serial: Callable[[object], int]) -> int:
    """Equal keys have equal hashes, in every process. `serial` numbers objects without a `__hash__`."""
    if isinstance(key, int | np.integer | np.bool_):
        return signed(int(key))
    if isinstance(key, float):
        return int(key) if math.isfinite(key) and abs(key) < 2**62 else 0
    if isinstance(key, str):
        return reduce(lambda found, point: signed(found * STRING_BASE + point), map(ord, key), 0)
    if isinstance(key, tuple):
        return reduce(combined, (hash_of(item, serial) for item in key), 1)
    if key is None or isinstance(key, enum.Enum):
        return zlib.crc32(getattr(key, "name", "").encode())
    if type(key).__hash__ is object.__hash__:
        return serial(key)
    raise Unsupported(
        f"a {type(key).__name__} cannot be a key of frozen data; use numbers, strings or tuples"
    )


def table_of(keys: Collection[object], serial: Callable[[object], int]) -> dict[str, object]:
    """Its fields, by name."""
    index = [0] * (1 << (2 * len(keys)).bit_length())
    mask = len(index) - 1
    for entry, key in enumerate(keys):
        slot = first_slot(hash_of(key, serial), mask)
        while index[slot]:
            slot = (slot + 1) & mask
        index[slot] = entry + 1
    values = list(keys.values()) if isinstance(keys, dict) else [None] * len(keys)
    entries = {"_keys": list(keys), "_values": values, "_live": [True] * len(keys)}
    return entries | {"_index": index, "_used": len(keys), "_count": len(keys)}
