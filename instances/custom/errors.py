"""What a user's function raises, as errors that point at their line."""

import linecache
import traceback
from functools import cache

from compiler.ir import Location
from instances.errors import InputError


class StrictFloats:
    """NumPy only warns where Python raises. This is its log, and it raises."""

    def write(self, message: str) -> None:
        cause, _, operation = message.removeprefix("Warning: ").strip().partition(" encountered in ")
        if "divide" in operation or "remainder" in operation or "divmod" in operation:
            raise (OverflowError if cause == "overflow" else ZeroDivisionError)(
                "overflow" if cause == "overflow" else "division by zero"
            )
        if cause == "overflow":
            raise OverflowError(f"overflow in {operation}")
        if not operation.endswith(("add", "subtract", "multiply")):  # inf - inf is NaN in Python too.
            raise ValueError(f"{cause} in {operation}")


@cache
def error_type(kind: type) -> type[InputError]:
    """A ValueError like every mistake, and what Python raised too."""
    known = next(
        (each for each in (IndexError, ZeroDivisionError, OverflowError) if issubclass(kind, each)), None
    )
    return type(InputError.__name__, (InputError, known), {}) if known else InputError


def explained(error: Exception, place: Location) -> InputError:
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if "__name__" not in frame.f_globals
    ]
    file, line = (frames[-1][0].f_code.co_filename, frames[-1][1]) if frames else place[:2]
    cause = (
        "genes and data cannot be written to, as they are read-only; work on a .copy()"
        if "read-only" in str(error)
        else f"{type(error).__name__}: {error}"
    )
    kind: type = type(error)
    return error_type(kind)(f"{Location(file, line, linecache.getline(file, line).strip()[:70])}: {cause}")
