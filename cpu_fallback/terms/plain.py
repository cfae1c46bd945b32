"""Breaks in the reference decoders."""

import numpy as np

from instances.terms import Terms
from instances.times import Array


def around_breaks(terms: Terms, machine: int, start: Array, time: Array) -> tuple[Array, Array]:
    """The starts and ends of operations on one machine that are ready at `start`."""
    end = start + time
    for begins, ends in terms.breaks_of(machine).tolist():
        if begins > end.max():
            break
        cut = (start < begins) & (begins < end)
        moved = ((begins <= start) & (start < ends)) | (cut & (not terms.resumable))
        start, end = np.where(moved, ends, start), np.where(moved, ends + time, end + cut * (ends - begins))
    return start, end
