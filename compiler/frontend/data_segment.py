"""The frozen objects that a program reads, as one block of words in the layout of their types.

A pointer in memory is its distance from the start of this block, so the block can be put anywhere. The
objects that a call may change come first. Each call copies those, and adjusts the pointers among them.
"""

import struct
from collections import defaultdict
from collections.abc import Hashable, Sized
from typing import cast

import numpy as np

from compiler.frontend.hashing import hash_of
from compiler.frontend.regions import array_region, field_home, items_home
from compiler.frontend.types import Types
from compiler.frontend.values import (
    COPIED,
    ITEM,
    RESIZED,
    TEXT,
    Aggregate,
    Array,
    HeapType,
    List,
    Object,
    Opaque,
    Range,
    Static,
    Text,
    Union,
    Value,
    leaves,
)
from compiler.ir import FLOATS, Interval, Scalar

# The first words say how many are to be copied, where the pointers among those are listed, and how many.
HEADER = 3

Pointer = tuple[bool, int]  # Whether it is into the copied part, and the word there.
Word = int | Pointer


def width_of(pattern: Value | None) -> int:
    """Its words in memory."""
    return sum(leaf.constant is None for leaf in leaves(pattern)) if pattern else 0


def _bits(number: float) -> int:
    return struct.unpack("q", struct.pack("d", number))[0]


class _Writer:
    def __init__(self, types: Types) -> None:
        self._types = types
        self.parts: dict[bool, list[Word]] = {True: [], False: []}
        self._placed: dict[Hashable, Pointer] = {}
        self._waiting: list[tuple[object, HeapType, Pointer]] = []
        self.by_region: dict[str, list[Word]] = defaultdict(list)

    def _reserve(self, copied: bool, words: int) -> Pointer:
        """At least one word, since an object's identity is its address."""
        start = len(self.parts[copied])
        self.parts[copied] += [0] * max(words, 1)
        return copied, start

    def _write(self, at: Pointer, words: list[Word]) -> None:
        self.parts[at[0]][at[1] : at[1] + len(words)] = words

    def place(self, thing: object, kind: HeapType) -> Pointer:
        if id(thing) not in self._placed:
            kind = kind.root
            words = sum(map(width_of, kind.slots.values()))
            if isinstance(thing, np.ndarray):
                words = -(-thing.nbytes // 8)
            elif kind.cls.__name__ in ("list", "tuple", "deque") and isinstance(thing, Sized):
                words = words * len(thing) + 3 * kind.has(RESIZED)
            self._placed[id(thing)] = at = self._reserve(kind.has(COPIED), words)
            self._waiting.append((thing, kind, at))
        return self._placed[id(thing)]

    def finish(self) -> None:
        while self._waiting:
            thing, kind, at = self._waiting.pop()
            words: list[Word] = []
            if isinstance(thing, np.ndarray):
                words = np.frombuffer(thing.tobytes() + bytes(-thing.nbytes % 8), np.int64).tolist()
                if thing.dtype.kind in "iu" and thing.size:
                    self.by_region[array_region(kind, thing.dtype)] += int(thing.min()), int(thing.max())
            elif kind.has(RESIZED):
                length = len(cast(Sized, thing))
                words = [length, (at[0], at[1] + 3), length]
            for key, pattern in kind.slots.items():
                parts, start = self._types.parts(thing, key) if pattern else (), len(words)
                if isinstance(pattern, Scalar) and key == ITEM:
                    dtype = float if pattern.kind in FLOATS else np.int64
                    words += np.array(list(parts), dtype).view(np.int64).tolist()
                else:
                    for part in parts:
                        words += self._encode(part, cast(Value, pattern))
                home, width = items_home(kind) if key == ITEM else field_home(kind, key), width_of(pattern)
                for word in range(width * (not kind.has(TEXT))):
                    self.by_region[home.region(word)] += words[start + word :: width]
            self._write(at, words)

    def _text(self, text: str) -> Pointer:
        if text not in self._placed:
            self._placed[text] = at = self._reserve(False, 2 + len(text))
            self._write(at, [hash_of(text, id), len(text), *map(ord, text)])
        return self._placed[text]

    def _encode(self, thing: object, pattern: Value) -> list[Word]:
        match pattern:
            case Scalar() if pattern.constant is None:
                number = cast(float, thing)
                return [_bits(float(number)) if pattern.kind in FLOATS else int(number)]
            case List():
                return [self.place(thing, pattern.type), len(cast(Sized, thing))]
            case Object():
                return [self.place(thing, pattern.type)]
            case Text():
                return [self._text(str(thing))]
            case Range() if isinstance(thing, range):
                return [thing.start, len(thing), thing.step]
            case Aggregate() if isinstance(thing, tuple):
                return [
                    word for pair in zip(thing, pattern.items, strict=True) for word in self._encode(*pair)
                ]
            case Array() if isinstance(thing, np.ndarray):
                sites = (site for site in pattern.sites if isinstance(site, HeapType))
                owner = next(site for site in sites if id(thing) in site.root.members)
                strides = np.empty_like(thing, order="C").strides
                fields = [self.place(thing, owner), int(thing.flags.writeable), 0, *thing.shape, *strides]
                pairs = zip(fields, leaves(pattern), strict=True)
                return [cast(Word, word) for word, leaf in pairs if leaf.constant is None]
            case Union():
                chosen = next(
                    each for each in (*pattern.options, None) if each and _is_of(thing, each, pattern)
                )
                words: list[Word] = [pattern.tags[pattern.options.index(chosen)]]
                for each in pattern.options:
                    words += self._encode(thing, each) if each is chosen else [0] * width_of(each)
                return words
        return []


def _is_of(thing: object, option: Value, union: Union) -> bool:
    match option:
        case Scalar():
            return (
                isinstance(thing, int | float | np.number | np.bool_)
                and Opaque(type(thing)) not in union.options
            )
        case List() | Object():
            return id(thing) in option.type.root.members
        case Text():
            return type(thing) in (str, np.str_)
        case Range():
            return isinstance(thing, range)
        case Aggregate():
            listed = any(isinstance(each, List) and _is_of(thing, each, union) for each in union.options)
            alike = type(thing) is (option.label or tuple) and len(cast(Sized, thing)) == len(option.items)
            return alike and not listed
        case Array():
            return isinstance(thing, np.ndarray) and (thing.ndim, thing.dtype) == (
                len(option.shape),
                option.dtype,
            )
        case Static():
            return option == Static(thing)
        case Opaque():
            others = (each for each in union.options if not isinstance(each, Opaque))
            return type(thing) is option.cls and not any(_is_of(thing, each, union) for each in others)
    return False


def data_segment(types: Types) -> tuple[np.ndarray, dict[str, Interval]]:
    """And the bounds of its words by region, where they are known. `types.roots` comes after the header."""
    writer = _Writer(types)
    writer.place(types.roots, types.roots_type)
    writer.finish()
    copied, shared = writer.parts[True], writer.parts[False]
    starts = {True: HEADER, False: HEADER + len(copied)}

    def resolved(words: list[Word]) -> list[int]:
        return [8 * (starts[word[0]] + word[1]) if isinstance(word, tuple) else word for word in words]

    def is_moved(word: Word) -> bool:
        return isinstance(word, tuple) and word[0]

    moved, words = [at for at, word in enumerate(copied) if is_moved(word)], resolved(copied + shared)
    contents = {
        region: (min(found), max(found))
        for region, held in writer.by_region.items()
        if (found := resolved(list(set(held)))) and max(found) < 2**63 and not any(map(is_moved, set(held)))
    }
    return np.array([len(copied), HEADER + len(words), len(moved), *words, *moved], np.int64), contents
