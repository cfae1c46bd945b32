"""The times of 32 different jobs on a group of machines, as one vector for each machine, with no gather.

Each job's times are one load, and shuffles then transpose them. Times below 256 are packed as bytes,
so that a shuffle moves several machines at once.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from compiler.numba.jit import aligned_copy
from compiler.numba.memory import Intrinsic, address
from compiler.numba.vectors import AVX512, Vector, read, shuffle, write
from instances.flowshop.model import BLOCKING, FlowShop
from instances.times import Array

LANES = 32
AT_ONCE = LANES if AVX512 else LANES // 2  # The lanes of 16 bits that a loop can keep in registers.
MOST_BLOCKING = 32  # Machines in a group. A blocked job looks at the next machine, so all must be in one.
_BLOCK = 8  # Words that are transposed together.
_PAGE = 64
_INDEX = ir.IntType(64)


def lane_type(shop: FlowShop) -> type:
    """The narrowest type that holds every makespan of the instance."""
    return np.uint16 if shop.horizon < 2**16 else np.uint32 if shop.horizon < 2**32 else np.int64


class Groups(NamedTuple):
    """The machines in groups of equal size, filled up with machines that take no time."""

    words: Array  # By group, job and word. One more job stands for any that is out of range.
    # These count by their lengths, which are part of their types and so known when compiling.
    machines: tuple[int, ...]
    packed: tuple[int, ...]  # Machines in a word.
    row: tuple[int, ...]  # Words for a job.
    used: tuple[int, ...]  # Those that are no padding.


def group_machines(shop: FlowShop, fitted: bool = True, extras: Sequence[Array] = ()) -> Groups:
    """Groups that are not `fitted` are slower, but one compiled kernel serves any number of machines.

    `extras` are more numbers by job. Each is fetched as a word, after those of the machines.
    """
    word = np.dtype(lane_type(shop))
    time = np.dtype(np.uint8) if fitted and shop.ticks.max() < 256 else word
    packed = word.itemsize // time.itemsize
    most = MOST_BLOCKING if packed > 1 or shop.flow == BLOCKING else _BLOCK
    count = -(-shop.machines // most)
    size = -(-shop.machines // (4 * count)) * 4 if most > _BLOCK else _BLOCK
    times = np.pad(shop.ticks, ((0, 0), (0, count * size - shop.machines))).reshape(shop.jobs, count, size)
    words = aligned_copy(np.pad(times.swapaxes(0, 1), ((0, 0), (0, 0), (0, -size % packed))), time).view(word)
    used = words.shape[2]
    words = aligned_copy(
        np.pad(words, ((0, 0), (0, 1), (0, len(extras) + -(used + len(extras)) % _BLOCK))), word
    )
    for at, numbers in enumerate(extras, used):
        words[:, :-1, at] = numbers
    return Groups(words, (0,) * size, (0,) * packed, (0,) * words.shape[2], (0,) * (used + len(extras)))


def _transposed(builder: ir.IRBuilder, rows: list[ir.Value]) -> Iterator[ir.Value]:
    """From a vector of a multiple of 8 words for each lane, a vector of all lanes for each word."""
    lanes, words = len(rows), rows[0].type.count

    def joined(parts: list[ir.Value]) -> ir.Value:
        if len(parts) == 1:
            return parts[0]
        a, b = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
        return shuffle(builder, a, b, list(range(2 * a.type.count)))

    def unpacked(a: ir.Value, b: ir.Value, width: int, half: int) -> ir.Value:
        picks = [
            side + block + half + start + within
            for block in range(0, lanes, _BLOCK)
            for start in range(0, _BLOCK // 2, width)
            for side in (0, lanes)
            for within in range(width)
        ]
        return shuffle(builder, a, b, picks)

    halves = [
        (joined(rows[r : lanes // 2 : _BLOCK]), joined(rows[lanes // 2 + r :: _BLOCK])) for r in range(_BLOCK)
    ]
    for first in range(0, words, _BLOCK):
        picks = [row * words + first + word for row in range(lanes // _BLOCK) for word in range(_BLOCK)]
        block = [shuffle(builder, *pair, picks) for pair in halves]
        for width in (1, 2, 4):
            pairs = [(r, r + width) for r in range(_BLOCK) if not r & width]
            block = [unpacked(block[a], block[b], width, half) for a, b in pairs for half in (0, _BLOCK // 2)]
        yield from block


def _columns(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Type,
    array: ir.Value,
    start: Callable[[int], ir.Value],
    words: int,
) -> Iterator[tuple[int, ir.Value]]:
    """The first `words` from each lane's `start`, as vectors, each with its place by word and lane.

    With few registers, a block at a time is read and given out, so that none has to be spilled.
    """
    span = -(-words // _BLOCK) * _BLOCK if AT_ONCE == LANES else _BLOCK
    for lane in range(0, LANES, AT_ONCE):
        for first in range(0, words, span):
            starts = (builder.add(start(each), _INDEX(first)) for each in range(lane, lane + AT_ONCE))
            rows = [read(context, builder, kind, array, at, span) for at in starts]
            for word, vector in enumerate(islice(_transposed(builder, rows), words - first), first):
                yield word * LANES + lane, vector


@intrinsic(prefer_literal=True)
def fetch(
    _: Context,
    groups: types.Type,
    start: types.Type,
    offsets: types.Type,
    first: types.Type,
    stride: types.Type,
    into: types.Type,
    at: types.Type,
) -> Intrinsic:
    """Store a vector for each word. A lane's job is at `start + offsets[first + lane * stride]`."""
    table, *_, used = groups

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]) -> None:
        def job(lane: int) -> ir.Value:
            index = builder.add(arguments[3], _INDEX(lane * stride.literal_value))
            offset = builder.load(address(context, builder, offsets, arguments[2], index))
            return builder.add(arguments[1], builder.zext(offset, _INDEX))

        words = builder.extract_value(arguments[0], 0)
        for place, vector in _columns(context, builder, table, words, job, len(used)):
            write(context, builder, into, arguments[5], builder.add(arguments[6], _INDEX(place)), vector)

    return types.void(groups, types.int64, offsets, types.int64, stride, into, types.int64), build


@intrinsic(prefer_literal=True)
def turn(_: Context, rows: types.Type, start: types.Type, stride: types.Type, into: types.Type) -> Intrinsic:
    """From 16 numbers for each lane, `stride` apart, to a vector for each of the 16."""

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]) -> None:
        def first(lane: int) -> ir.Value:
            return builder.add(arguments[1], _INDEX(lane * stride.literal_value))

        for place, vector in _columns(context, builder, rows, arguments[0], first, 16):
            write(context, builder, into, arguments[3], _INDEX(place), vector)

    return types.void(rows, types.int64, stride, into), build


class Registers(NamedTuple):
    """The same words by group, word and job, for few jobs: AVX-512 looks up 64 with one instruction."""

    words: Array
    pages: tuple[int, ...]


def in_registers(groups: Groups) -> Registers | None:
    jobs = groups.words.shape[1]
    if jobs > 2 * _PAGE or groups.words.dtype != np.uint16 or not AVX512:
        return None
    words = np.pad(groups.words[..., : len(groups.used)].swapaxes(1, 2), ((0, 0), (0, 0), (0, -jobs % _PAGE)))
    return Registers(aligned_copy(words, np.uint16), (0,) * (words.shape[2] // _PAGE))


@intrinsic
def look_up(
    _: Context,
    groups: types.Type,
    registers: types.Type,
    group: types.Type,
    jobs: types.Type,
    into: types.Type,
    at: types.Type,
) -> Intrinsic:
    """What `fetch` does, for a vector of jobs."""
    count, (table, pages) = len(groups[-1]), registers

    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]) -> None:
        words = builder.extract_value(arguments[1], 0)
        indices = arguments[3]
        row = len(pages) * _PAGE
        kind = ir.FunctionType(indices.type, [indices.type] * 3)
        first = builder.mul(arguments[2], _INDEX(count * row))
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512.vpermi2var.hi.512")
        is_low = builder.icmp_unsigned("<", indices, ir.Constant(indices.type, _PAGE))
        for word in range(count):
            halves = [
                read(context, builder, table, words, builder.add(first, _INDEX(word * row + start)), LANES)
                for start in range(0, row, LANES)
            ]
            found = [
                builder.call(permute, [low, indices, high])
                for low, high in zip(halves[::2], halves[1::2], strict=True)
            ]
            write(
                context,
                builder,
                into,
                arguments[4],
                builder.add(arguments[5], _INDEX(word * LANES)),
                builder.select(is_low, found[0], found[-1]),
            )

    return types.void(groups, registers, types.int64, jobs, into, types.int64), build


def _times(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value], lanes: int
) -> Iterator[ir.Value]:
    """For the intrinsics below: each machine's times, from the words fetched."""
    (table, machines, packed, *_), fetched = signature.args[:2]
    bits = table.dtype.bitwidth // len(packed)
    for k in range(len(machines)):
        word, part = divmod(k, len(packed))
        if not part:
            at = builder.add(arguments[2], _INDEX(word * LANES))
            vector = read(context, builder, fetched, arguments[1], at, lanes)
        shifted = builder.lshr(vector, ir.Constant(vector.type, part * bits))
        yield builder.and_(shifted, ir.Constant(vector.type, 2**bits - 1))


@intrinsic
def unpack(
    _: Context, groups: types.Type, fetched: types.Type, start: types.Type, into: types.Type, at: types.Type
) -> Intrinsic:
    """Store the words fetched from `start` as a vector for each machine."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]
    ) -> None:
        for k, times in enumerate(_times(context, builder, signature, arguments, LANES)):
            write(context, builder, into, arguments[3], builder.add(arguments[4], _INDEX(k * LANES)), times)

    return types.void(groups, fetched, types.int64, into, types.int64), build


@intrinsic
def load_group(_: Context, groups: types.Type, free: types.Type, at: types.Type) -> Intrinsic:
    """A vector for each machine of a group, as a tuple, which can stay in registers."""
    kind = types.UniTuple(Vector(free.dtype, AT_ONCE), len(groups[1]))

    def build(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]
    ) -> ir.Value:
        places = [builder.add(arguments[2], _INDEX(k * LANES)) for k in range(len(kind))]
        vectors = [read(context, builder, free, arguments[1], place, AT_ONCE) for place in places]
        return context.make_tuple(builder, kind, vectors)

    return kind(groups, free, types.int64), build


@intrinsic
def store_group(_: Context, free: types.Type, at: types.Type, vectors: types.Type) -> Intrinsic:
    def build(context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list[ir.Value]) -> None:
        for k, vector in enumerate(cgutils.unpack_tuple(builder, arguments[2])):
            write(context, builder, free, arguments[0], builder.add(arguments[1], _INDEX(k * LANES)), vector)

    return types.void(free, types.int64, vectors), build


def _passing(blocking: bool) -> Any:
    def typed(
        _: Context,
        groups: types.Type,
        fetched: types.Array,
        start: types.Type,
        free: types.Type,
        ready: types.Type,
    ) -> Intrinsic:
        def build(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]
        ) -> ir.Value:
            end, after = arguments[4], cgutils.unpack_tuple(builder, arguments[3])
            for k, times in enumerate(_times(context, builder, signature, arguments, AT_ONCE)):
                begins = builder.select(builder.icmp_unsigned(">", end, after[k]), end, after[k])
                after[k] = end = builder.add(begins, times)
                if blocking and k:
                    after[k - 1] = begins
            return context.make_tuple(builder, free, after)

        return free(groups, fetched, types.int64, free, ready), build

    return intrinsic(typed)


# Take the fetched jobs, which are `ready`, through machines that are `free`. Returns when they next are.
pass_through = _passing(blocking=False)
pass_blocked = _passing(blocking=True)  # A job keeps its machine until the next one is free.
