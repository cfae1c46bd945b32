"""A thread's working memory, and values in it.

Its arena has two halves. In the first, each place in the source that makes an array or a fixed list keeps
its own part, from one call to the next; on a GPU the elements of a block's threads are interleaved there,
so that equal indices are coalesced. The second is a heap, which only grows and is emptied for each call.
A program that has no heap uses the whole arena for the first.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial, reduce

import numpy as np

from compiler.frontend.arguments import Parameters
from compiler.frontend.control_flow import Flow
from compiler.frontend.data_segment import HEADER, width_of
from compiler.frontend.numbers import binary, compare, exact, extreme, moved, select
from compiler.frontend.regions import Home, field_home
from compiler.frontend.values import (
    COPIED,
    ESCAPES,
    POISON,
    HeapType,
    List,
    Object,
    Site,
    Value,
    leaves,
    parts_of,
    rebuild,
)
from compiler.ir import (
    ADDRESS,
    BOOL,
    INT,
    MEMORY,
    NULL,
    ONE,
    ZERO,
    Access,
    Operation,
    Part,
    Scalar,
    constant,
)
from compiler.passes.block_order import reverse_postorder

WORD_BYTES = constant(8)
_FIRST_HEAP = 2048  # In bytes.


class Memory:
    def __init__(self, flow: Flow, parameters: Parameters, lanes: int) -> None:
        self._flow, self._parameters, self.lanes = flow, parameters, lanes
        self._code = code = flow.code
        self._start = code.emit("input", ADDRESS, detail="arena")
        self._bytes = code.emit("input", INT, detail="arena_bytes")
        self._lane = code.emit("input", INT, detail="lane") if lanes > 1 else ZERO
        self._halves = code.variable(INT)  # 1 or 2. Only the end of the translation tells.
        self._share = code.variable(INT)  # The bytes of each.
        self._used = code.variable(INT)  # Of the first.
        self._heap = code.variable(ADDRESS)
        self._top = code.variable(INT)
        self._roots = code.variable(ADDRESS)
        self._recycled: list[int] = []  # Variables that point into the heap, and so are cleared with it.
        self.sizes: dict[Hashable, int | None] = {}  # Of each part, in bytes, where that is a constant.
        self.has_heap = False
        self._calls = 0
        self.segment: np.ndarray | None = None  # Stands for the data segment, until that can be written.

    def _place_parts(self) -> int:
        """Those that can be reached come first in the arena. Returns their bytes."""
        blocks, used = dict(enumerate(self._code.blocks)) | {0: [Operation("jump", None, (), 1)]}, 0
        for block in reverse_postorder(blocks).values():
            for at, operation in enumerate(block):
                if isinstance(part := operation.detail, Part):
                    block[at], used = operation._replace(detail=part._replace(start=used)), used + part.size
        return used

    def finish(self) -> int:
        """Complete the first block, and return the bytes that the arena is known to need."""
        code, fixed = self._code, self._place_parts() if self.lanes > 1 else 0
        known = fixed + sum(size or 0 for size in self.sizes.values())
        with code.at(0):
            code.set(self._used, constant(fixed))
            share = self._bytes
            if self.has_heap:
                share = exact(code, "mul", code.emit("rshift", INT, share, constant(4)), WORD_BYTES)
                before = exact(code, "add", constant(self.lanes), self._lane)
                code.set(self._heap, moved(code, self._start, before, share))
            code.set(self._share, share)
            code.set(self._halves, constant(1 + self.has_heap))
        return 2 * max(known, _FIRST_HEAP) if self.has_heap else known

    @property
    def origin(self) -> Scalar:
        """The data segment's address, from which pointers in memory count."""
        if self.segment is None:
            self.segment = np.zeros(1, np.int64)
        return self._parameters.capture(self.segment, stands_in=True).address

    @property
    def roots(self) -> Object:
        kind = self._flow.types.roots_type
        if kind.has(COPIED):
            return Object(self._code.get(self._roots), kind)
        return Object(moved(self._code, self.origin, constant(HEADER), WORD_BYTES), kind)

    @contextmanager
    def call(self, frees: bool) -> Iterator[None]:
        """A call of a user's function starts with an empty heap, and the data as it was bound.

        One within another starts at the top of that heap, and if it `frees`, leaves it as it was.
        """
        code, first, nested = self._code, len(self._recycled), self._calls > 0
        entry, body = code.current, code.block()
        code.current = body
        own = [self._roots, self._flow.steps, *[self._top] * frees] * nested
        outer = {variable: code.get(variable) for variable in own}
        if not nested:
            code.set(self._top, ZERO)
        code.set(self._flow.steps, ZERO)
        code.do("fence")
        if self._flow.types.roots_type.has(COPIED):
            self._copy_data()
        self._calls += 1
        try:
            yield
            for variable, value in outer.items():
                code.set(variable, value)
            if nested:
                code.do("fence")
        finally:
            self._calls -= 1
            with code.at(entry):
                for variable in self._recycled[first:]:
                    code.set(variable, NULL)
                code.do("jump", detail=body)

    def _copy_data(self) -> None:
        code, anywhere = self._code, Access(np.dtype(np.int64), frozenset())

        def word(start: Scalar, at: Scalar) -> Scalar:
            return code.emit("load", INT, moved(code, start, at, WORD_BYTES), detail=anywhere)

        words, listed, pointers = (word(self.origin, constant(at)) for at in range(HEADER))
        copy, source = self.allocate(words), moved(code, self.origin, constant(HEADER), WORD_BYTES)
        shift = code.emit("distance", INT, copy, source)

        def adjust(number: Scalar) -> None:
            at = word(self.origin, exact(code, "add", listed, number))
            pointer = code.emit("add", INT, word(source, at), shift)
            code.do("store", moved(code, copy, at, WORD_BYTES), pointer, detail=anywhere)

        code.do("copy", copy, source, exact(code, "mul", words, WORD_BYTES))
        self._flow.count(("pointers",), pointers, adjust)
        code.do("fence")
        code.set(self._roots, copy)

    def _unless_full(self, needed: Scalar) -> None:
        """If a half of the arena is too small, the program leaves and asks for more."""
        code = self._code
        full = code.branch(compare(code, "le", needed, code.get(self._share)), likely=True)
        with code.at(full):
            code.do("leave", exact(code, "mul", needed, code.get(self._halves)))

    def limit(self, count: Scalar, size: int = 8) -> None:
        """Fail if so many items of a user's would pass the limit."""
        if self._code.guarded:
            most = constant(self._flow.limits.memory // max(size, 1))
            self._code.require(compare(self._code, "le", count, most), MEMORY)

    def allocate(self, words: Scalar) -> Scalar:
        """From the heap."""
        code, self.has_heap = self._code, True
        start = code.get(self._top)
        end = exact(code, "add", start, exact(code, "mul", words, WORD_BYTES))
        self.limit(end, 1)
        self._unless_full(end)
        code.set(self._top, end)
        return code.emit("offset", ADDRESS, code.get(self._heap), start)

    def live(self, address_of: Callable[[Value], Scalar | None]) -> list[Scalar]:
        """The addresses of those values that a name may still reach."""
        values = (
            part for frame in self._flow.frames for each in frame.names.values() for part in parts_of(each)
        )
        return list(dict.fromkeys(found for value in values if (found := address_of(value)) is not None))

    def live_of(self, kind: HeapType) -> list[Scalar]:
        return self.live(
            lambda value: (
                value.address if isinstance(value, List | Object) and value.type.root is kind.root else None
            )
        )

    def _first_free(self, first: Scalar, stride: Scalar, taken: list[Scalar]) -> Scalar:
        """Among one more slot than there are addresses `taken`."""
        code, found = self._code, first
        for slot in range(len(taken)):
            is_taken = reduce(
                partial(binary, code, "or"), (code.emit("eq", BOOL, each, found) for each in taken)
            )
            found = select(code, is_taken, moved(code, first, constant(slot + 1), stride), found)
        return found

    def reserve(self, site: Site, size: Scalar, itemsize: int, taken: list[Scalar]) -> Scalar:
        """`size` bytes of the site's own part, which has a slot for each value from there that is in use."""
        code, slots, lanes = self._code, len(taken) + 1, constant(self.lanes)
        size = binary(
            code, "and", exact(code, "add", extreme(code, "gt", size, ONE), constant(7)), constant(-8)
        )
        if self.lanes > 1 and size.constant is not None:
            part = Part(int(size.constant) * slots, itemsize, code.guarded)
            own = code.emit("reserved", ADDRESS, detail=part)
            return self._first_free(own, exact(code, "mul", size, lanes), taken)
        self.sizes[site, self._flow.chosen] = None if size.constant is None else int(size.constant) * slots
        start, capacity = code.variable(INT), code.variable(INT)
        grow = code.branch(compare(code, "le", size, old := code.get(capacity)), likely=True)
        code.do("jump", detail=(ready := code.block()))
        code.current = grow
        larger = extreme(code, "gt", size, exact(code, "add", old, old))
        used = exact(code, "add", first := code.get(self._used), exact(code, "mul", larger, constant(slots)))
        self._unless_full(used)
        for variable, value in ((start, first), (capacity, larger), (self._used, used)):
            code.set(variable, value)
        code.do("jump", detail=ready)
        code.current = ready
        own = moved(code, moved(code, self._start, code.get(start), lanes), self._lane, constant(itemsize))
        return self._first_free(own, exact(code, "mul", code.get(capacity), lanes), taken)

    def new(self, kind: HeapType, words: int, clear: Callable[[Scalar], None] = lambda _: None) -> Scalar:
        """An object or a list's header. `clear` prepares memory that was not one before.

        In a loop, one that no other object holds takes the place of an earlier one that is out of reach.
        """
        code, flow, words = self._code, self._flow, max(words, 1)
        if kind.has(ESCAPES) or flow.recursions or not code.guarded:
            clear(address := self.allocate(constant(words)))
            return address
        taken = self.live_of(kind)
        self._recycled.append(slots := code.variable(ADDRESS))

        def first_time() -> None:
            code.set(slots, start := self.allocate(constant(words * (len(taken) + 1))))
            for slot in range(len(taken) + 1):
                clear(moved(code, start, constant(slot * words), WORD_BYTES))

        flow.either(code.emit("eq", BOOL, code.get(slots), NULL), first_time)
        return self._first_free(code.get(slots), constant(8 * words), taken)

    def new_object(self, kind: HeapType) -> Object:
        return Object(self.new(kind, sum(map(width_of, kind.root.slots.values()))), kind)

    def load(self, address: Scalar, pattern: Value, home: Home, step: int = 8) -> Value:
        """A value whose words are `step` bytes apart."""
        code, found, word = self._code, [], 0
        for leaf in leaves(pattern):
            if leaf.constant is None:
                at = moved(code, address, constant(word), constant(step))
                access = home.access(word, leaf.kind)
                loaded = code.emit("load", INT if leaf.kind is ADDRESS else leaf.kind, at, detail=access)
                if leaf.kind is ADDRESS:
                    loaded = code.emit("offset", ADDRESS, self.origin, loaded)
                leaf, word = leaf._replace(register=loaded.register), word + 1
            found.append(leaf)
        return rebuild(pattern, iter(found))

    def store(self, address: Scalar, value: Value, pattern: Value, home: Home, step: int = 8) -> None:
        code, pairs = self._code, zip(self._flow.coerce(value, pattern), leaves(pattern), strict=True)
        for word, leaf in enumerate([leaf for leaf, like in pairs if like.constant is None]):
            access = home.access(word, leaf.kind)
            if leaf.kind is ADDRESS:
                leaf = ZERO if leaf == NULL else code.emit("distance", INT, leaf, self.origin)
            code.do("store", moved(code, address, constant(word), constant(step)), leaf, detail=access)

    def nothing(self) -> Value:
        """What is read where nothing can be. After a fault, something that was not translated may be."""
        return POISON if self._flow.faults else self._code.fail()

    def _field(self, owner: Object, key: Hashable) -> tuple[Scalar, Home]:
        kind = owner.type.root
        place = list(kind.slots).index(key)
        before = sum(map(width_of, list(kind.slots.values())[:place]))
        return moved(self._code, owner.address, constant(before), WORD_BYTES), field_home(kind, key)

    def get(self, owner: Object, key: Hashable) -> Value:
        if (pattern := self._flow.types.slot(owner.type, key)) is None:
            return self.nothing()
        address, home = self._field(owner, key)
        return self.load(address, pattern, home)

    def put(self, owner: Object, key: Hashable, value: Value) -> None:
        pattern = self._flow.types.hold(owner.type, key, value)
        address, home = self._field(owner, key)
        self.store(address, value, pattern, home)
