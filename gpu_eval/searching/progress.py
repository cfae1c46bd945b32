"""What a caller is told of a run, and how it may answer."""

import enum
from collections.abc import Callable


class _Signal(enum.Enum):
    """Return it from the `progress` of `solve` to end the run with the best found."""

    STOP = "STOP"


STOP = _Signal.STOP
Progress = Callable[[float, float], object]
