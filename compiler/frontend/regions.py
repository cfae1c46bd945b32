"""The regions of memory. What is stored in one is never loaded from another."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from compiler.frontend.values import FROZEN, TEXT, HeapType, Site
from compiler.ir import FLOATS, Access, Kind


class Home(NamedTuple):
    """Where values of one pattern are kept. Each of their words has a region of its own."""

    name: str
    unchanging: bool = False
    is_made: bool = False

    def region(self, word: int) -> str:
        return f"{self.name}.{word}"

    def access(self, word: int, kind: Kind) -> Access:
        dtype = np.dtype(float if kind in FLOATS else np.int64)
        return Access(dtype, frozenset([self.region(word)]), self.unchanging, is_made=self.is_made)


def _home(kind: HeapType, part: str) -> Home:
    return Home(f"{kind.root.number}{part}", kind.is_constant, not kind.has(FROZEN) and not kind.has(TEXT))


def items_home(kind: HeapType) -> Home:
    return _home(kind, "")


def header_home(kind: HeapType, word: int) -> Home:
    return _home(kind, f".header{word}")._replace(unchanging=False)


def field_home(kind: HeapType, key: Hashable) -> Home:
    return _home(kind, f".{list(kind.root.slots).index(key)}")


def array_region(site: Site | HeapType, dtype: np.dtype) -> str:
    return repr((site.root.number if isinstance(site, HeapType) else site, dtype.name))
