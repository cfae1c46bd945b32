"""The states that a decoder's main loop has passed through, for a search that changes a few genes at a time.

The loop runs in chunks. After each, its state and the genes that it has read are kept, on one side for the
current genome and on the other for the trial. A trial starts at the first chunk that reads a changed gene.
Past the last such chunk it may skip to the end: if its state is the current genome's but for the sums, or if
it is proven to end too much higher.
"""

from typing import NamedTuple

import numpy as np

from compiler.intrinsics import punned

RESUMES = "resumes"  # The name under which a `Kept` is provided.
_MOST_CHUNKS, _LEAST_TURNS, _CHUNK_WORDS, _SAFE = 16, 4, 40, 1 << 52
_TRIED_CHUNKS, _MOST_RUN = 2000, 0.66  # If more than this share of them are run, keeping states does not pay.
_VALID, _CHUNK, _CHUNKS, _TURNS, _WORDS, _SUMS, _FIRST, _LAST, _RUN, _SEEN, _STOP = range(11)
Reads = tuple[tuple[int, int], ...]  # By vector: the first place, and the one after the last.


class Kept(NamedTuple):
    marks: np.ndarray
    slack: np.ndarray
    changes: np.ndarray  # As `Reads`.
    sides: np.ndarray  # By the chunks that are done: the current genome's.
    reads: np.ndarray  # By side and chunk.
    states: np.ndarray  # A state's words are its sums, then what must be equal, and then what may be higher.


class Form(NamedTuple):
    """That of a loop and its state."""

    turns: int
    work: int  # Roughly the words that can be copied in the time of a turn.
    words: int
    sums: int
    equal: int  # The words before those that may be higher.
    bounds: bool  # Whether a higher state is proven to add more to the first sum, which is the objective.


def new(vectors: int, genes: int) -> Kept:
    return Kept(
        np.zeros(_STOP + 1, np.int64),
        np.zeros(1),
        np.zeros((vectors, 2), np.int64),
        np.zeros(_MOST_CHUNKS + 1, np.int64),
        np.zeros((2, _MOST_CHUNKS + 1, vectors, 2), np.int64),
        punned(np.empty(64 * genes + 1024, np.int64)),  # `resumption.py` saves values of any type there.
    )


def _pays(kept: Kept) -> bool:
    return (kept.marks[_SEEN] < _TRIED_CHUNKS) | (kept.marks[_RUN] < _MOST_RUN * kept.marks[_SEEN])


def begin(kept: Kept, spans: Reads, low: int, high: int, slack: float) -> None:
    """A trial differs from the current genome in this range. If it adds over `slack`, a bound will do."""
    marks = kept.marks
    if marks[_STOP] >= 0 and marks[_SEEN] < _TRIED_CHUNKS:
        marks[_RUN], marks[_SEEN] = marks[_RUN] + marks[_STOP] - marks[_FIRST], marks[_SEEN] + marks[_CHUNKS]
    marks[_VALID] *= (marks[_CHUNK] >= 0) & _pays(kept)
    marks[_CHUNK] = marks[_STOP] = -1
    kept.slack[0] = slack
    for at, (start, stop) in enumerate(spans):
        kept.changes[at, 0], kept.changes[at, 1] = max(low, start) - start, min(high, stop) - start


def _start_of(kept: Kept, chunk: int, is_trials: int) -> int:
    return (2 * chunk + (kept.sides[chunk] ^ is_trials)) * kept.marks[_WORDS]


def accept(kept: Kept) -> None:
    """The trial has become the current genome."""
    marks = kept.marks
    marks[_VALID] = marks[_STOP] >= 0 and marks[_CHUNKS] > 1
    if marks[_VALID]:
        for chunk in range(marks[_FIRST] + 1, marks[_STOP] + 1):
            kept.sides[chunk] ^= 1
        for at in range(marks[_SUMS]):
            for chunk in range(marks[_STOP] + 1, marks[_CHUNKS] + 1):
                kept.states[_start_of(kept, chunk, 0) + at] += kept.states[marks[_WORDS] + at]


def _meets(kept: Kept, vector: int, first: int, stop: int) -> bool:
    return max(first, kept.changes[vector, 0]) < min(stop, kept.changes[vector, 1])


def _first_chunk(kept: Kept, form: Form, before: Reads) -> int:
    marks = kept.marks
    for vector, (first, stop) in enumerate(before):
        marks[_VALID] *= not _meets(kept, vector, first, stop)
    if not marks[_VALID]:
        room = len(kept.states) // (2 * form.words + 1) - 1
        worth = form.turns * form.work // (form.words + _CHUNK_WORDS)
        chunks = max(min(_MOST_CHUNKS, form.turns // _LEAST_TURNS, room, worth) * _pays(kept), 1)
        marks[_TURNS] = max((form.turns + chunks - 1) // chunks, 1)
        marks[_CHUNKS] = marks[_LAST] = max((form.turns + marks[_TURNS] - 1) // marks[_TURNS], 1)
        marks[_WORDS], marks[_SUMS] = form.words, form.sums
        return 0
    met = 0
    for chunk in range(marks[_CHUNKS]):
        reads = kept.reads[kept.sides[chunk + 1], chunk + 1]
        for vector, _ in enumerate(before):
            met |= int(_meets(kept, vector, reads[vector, 0], reads[vector, 1])) << chunk
    first = last = 0
    for chunk in range(marks[_CHUNKS]):
        first, last = first + (met & (2 << chunk) - 1 == 0), last + (met >> chunk != 0)
    marks[_LAST] = last
    return first


def _skips(kept: Kept, form: Form, chunk: int) -> bool:
    """If so, the first state is the last that the trial would have, and the second has its sums' gains."""
    states, ours, theirs = kept.states, _start_of(kept, chunk, 1), _start_of(kept, chunk, 0)
    last, differs, is_lower = _start_of(kept, kept.marks[_CHUNKS], 0), False, False
    for at in range(form.sums, form.equal):
        is_lower |= states[ours + at] != states[theirs + at]
    for at in range(form.equal, form.words):
        differs |= states[ours + at] != states[theirs + at]
        is_lower |= states[ours + at] < states[theirs + at]
    for at in range(form.sums):
        for start in (ours, theirs, last):
            is_lower |= (states[start + at] <= -_SAFE) | (states[start + at] >= _SAFE)
    if is_lower or (differs and not (form.bounds and states[ours] - states[theirs] > kept.slack[0])):
        return False
    for at in range(form.words):
        states[at] = states[last + at]
    for at in range(form.sums):
        states[form.words + at] = states[ours + at] - states[theirs + at]
        states[at] += states[form.words + at]
    return True


def place_to_save(kept: Kept) -> int:
    """Where the state after this chunk goes, or -1."""
    chunk = kept.marks[_CHUNK]
    return _start_of(kept, chunk + 1, 1) if chunk >= 0 and kept.marks[_CHUNKS] > 1 else -1


def turn(kept: Kept, form: Form, reads: Reads) -> tuple[int, int, int]:
    """Before the first chunk and after each: the next range of turns, and where its state is, or -1."""
    marks, source = kept.marks, -1
    if (chunk := marks[_CHUNK] + 1) == 0:
        marks[_FIRST] = chunk = _first_chunk(kept, form, reads)
        source = _start_of(kept, chunk, 0) if chunk else -1
    else:
        for vector, (first, stop) in enumerate(reads):
            own = kept.reads[1 - kept.sides[chunk], chunk, vector]
            own[0], own[1] = first, stop
    if chunk == marks[_CHUNKS]:
        marks[_STOP] = chunk
    elif chunk >= marks[_LAST] and _skips(kept, form, chunk):
        marks[_STOP], chunk, source = chunk, marks[_CHUNKS], 0
    marks[_CHUNK] = chunk
    return chunk * marks[_TURNS], min((chunk + 1) * marks[_TURNS], form.turns), source
