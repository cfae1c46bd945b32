"""The times of 32 different jobs on a group of machines, as one vector for each machine, with no gather.

Each job's times are one load, and shuffles then transpose them. Times below 256 are packed as bytes,
so that a shuffle moves several machines at once.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from cpu_fallback.toolkit.jit import own
from cpu_fallback.toolkit.memory import address
from cpu_fallback.toolkit.native import has_feature
from cpu_fallback.toolkit.vectors import read, shuffle, write
from instances.flowshop.model import BLOCKING, FlowShop
from instances.times import Array

LANES = 32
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
    words = own(np.pad(times.swapaxes(0, 1), ((0, 0), (0, 0), (0, -size % packed))), time).view(word)
    used = words.shape[2]
    words = own(np.pad(words, ((0, 0), (0, 1), (0, len(extras) + -(used + len(extras)) % _BLOCK))), word)
    for at, numbers in enumerate(extras, used):
        words[:, :-1, at] = numbers
    return Groups(words, (0,) * size, (0,) * packed, (0,) * words.shape[2], (0,) * (used + len(extras)))


def _transposed(builder: Any, rows: list[Any]) -> Iterator[Any]:
    """From a vector of a multiple of 8 words for each lane, a vector of 32 lanes for each word."""

    def joined(a: Any, b: Any) -> Any:
        return shuffle(builder, a, b, list(range(2 * a.type.count)))

    def unpacked(a: Any, b: Any, width: int, half: int) -> Any:
        picks = [
            side + block + half + start + within
            for block in range(0, LANES, _BLOCK)
            for start in range(0, _BLOCK // 2, width)
            for side in (0, LANES)
            for within in range(width)
        ]
        return shuffle(builder, a, b, picks)

    words = rows[0].type.count
    halves = [(joined(rows[r], rows[r + 8]), joined(rows[r + 16], rows[r + 24])) for r in range(_BLOCK)]
    for first in range(0, words, _BLOCK):
        picks = [row * words + first + word for row in range(4) for word in range(_BLOCK)]
        block = [shuffle(builder, *pair, picks) for pair in halves]
        for width in (1, 2, 4):
            pairs = [(r, r + width) for r in range(_BLOCK) if not r & width]
            block = [unpacked(block[a], block[b], width, half) for a, b in pairs for half in (0, _BLOCK // 2)]
        yield from block


@intrinsic(prefer_literal=True)
def fetch(_: Any, groups: Any, start: Any, offsets: Any, first: Any, stride: Any, into: Any, at: Any) -> Any:
    """Store a vector for each word. A lane's job is at `start + offsets[first + lane * stride]`."""
    table, _, _, row, used = groups

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        words, rows = builder.extract_value(arguments[0], 0), []
        for lane in range(LANES):
            index = builder.add(arguments[3], _INDEX(lane * stride.literal_value))
            offset = builder.zext(
                builder.load(address(context, builder, offsets, arguments[2], index)), _INDEX
            )
            rows.append(read(context, builder, table, words, builder.add(arguments[1], offset), len(row)))
        for word, vector in enumerate(islice(_transposed(builder, rows), len(used))):
            write(
                context, builder, into, arguments[5], builder.add(arguments[6], _INDEX(word * LANES)), vector
            )

    return types.void(groups, types.int64, offsets, types.int64, stride, into, types.int64), build


@intrinsic
def turn(_: Any, rows: Any, into: Any) -> Any:
    """From 16 numbers for each lane to a vector for each of the 16."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        lanes = [read(context, builder, rows, arguments[0], _INDEX(16 * lane), 16) for lane in range(LANES)]
        for at, vector in enumerate(_transposed(builder, lanes)):
            write(context, builder, into, arguments[1], _INDEX(at * LANES), vector)

    return types.void(rows, into), build


class Registers(NamedTuple):
    """The same words by group, word and job, for few jobs: AVX-512 looks up 64 with one instruction."""

    words: Array
    pages: tuple[int, ...]


def in_registers(groups: Groups) -> Registers | None:
    jobs = groups.words.shape[1]
    if (
        jobs > 2 * _PAGE
        or groups.words.dtype != np.uint16
        or not (config.ENABLE_AVX and has_feature("avx512bw"))
    ):
        return None
    words = np.pad(groups.words[..., : len(groups.used)].swapaxes(1, 2), ((0, 0), (0, 0), (0, -jobs % _PAGE)))
    return Registers(own(words, np.uint16), (0,) * (words.shape[2] // _PAGE))


@intrinsic
def look_up(_: Any, groups: Any, registers: Any, group: Any, jobs: Any, into: Any, at: Any) -> Any:
    """What `fetch` does, for a vector of jobs."""
    count, (table, pages) = len(groups[-1]), registers

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        words, indices, row = builder.extract_value(arguments[1], 0), arguments[3], len(pages) * _PAGE
        kind, first = (
            ir.FunctionType(indices.type, [indices.type] * 3),
            builder.mul(arguments[2], _INDEX(count * row)),
        )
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


def _machines(context: Any, builder: Any, signature: Any, arguments: Any) -> Iterator[tuple[Any, Any]]:
    """For the intrinsics below: each machine's index in the target array, and its times."""
    (table, machines, packed, *_), fetched = signature.args[:2]
    bits = table.dtype.bitwidth // len(packed)
    for k in range(len(machines)):
        word, part = divmod(k, len(packed))
        if not part:
            vector = read(
                context,
                builder,
                fetched,
                arguments[1],
                builder.add(arguments[2], _INDEX(word * LANES)),
                LANES,
            )
        shifted = builder.lshr(vector, ir.Constant(vector.type, part * bits))
        yield (
            builder.add(arguments[4], _INDEX(k * LANES)),
            builder.and_(shifted, ir.Constant(vector.type, 2**bits - 1)),
        )


@intrinsic
def unpack(_: Any, groups: Any, fetched: Any, start: Any, into: Any, at: Any) -> Any:
    """Store the words fetched from `start` as a vector for each machine."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for index, times in _machines(context, builder, signature, arguments):
            write(context, builder, into, arguments[3], index, times)

    return types.void(groups, fetched, types.int64, into, types.int64), build


@intrinsic
def pass_through(_: Any, groups: Any, fetched: Any, start: Any, free: Any, at: Any, ready: Any) -> Any:
    """Take the fetched jobs through the machines, which are `free` from `at`. Returns when they leave."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        end = arguments[5]
        for index, times in _machines(context, builder, signature, arguments):
            last = read(context, builder, free, arguments[3], index, LANES)
            end = builder.add(builder.select(builder.icmp_unsigned(">", end, last), end, last), times)
            write(context, builder, free, arguments[3], index, end)
        return end

    return ready(groups, fetched, types.int64, free, types.int64, ready), build


@intrinsic
def pass_blocked(_: Any, groups: Any, fetched: Any, start: Any, free: Any, at: Any, ready: Any) -> Any:
    """The same where a job keeps its machine until the next one is free."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        end, kept = arguments[5], None
        for index, times in _machines(context, builder, signature, arguments):
            last = read(context, builder, free, arguments[3], index, LANES)
            begins = builder.select(builder.icmp_unsigned(">", end, last), end, last)
            if kept is not None:
                write(context, builder, free, arguments[3], kept, begins)
            end, kept = builder.add(begins, times), index
        write(context, builder, free, arguments[3], kept, end)
        return end

    return ready(groups, fetched, types.int64, free, types.int64, ready), build
