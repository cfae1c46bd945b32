"""What a user's function raises, as errors that point at their line."""

import linecache
import traceback
from functools import cache

from compiler.frontend.sources import TREE
from compiler.ir import Fault, Location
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
    if issubclass(kind, InputError):
        return kind
    kinds = IndexError, ZeroDivisionError, OverflowError, RuntimeError, TypeError
    known = next((each for each in kinds if issubclass(kind, each)), None)
    return type(InputError.__name__, (InputError, known), {}) if known else InputError


class WrongReturn(InputError):
    """The function returns something other than its objectives."""


def line_of(error: BaseException, otherwise: Location) -> Location:
    """The last in a user's code."""
    frames = [
        (frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if TREE in frame.f_globals
    ]
    lines = [
        (frame.f_code.co_filename, line) for frame, line in frames if frame.f_code.co_filename != "<string>"
    ]
    file, line = lines[-1] if lines else otherwise[:2]
    return Location(file, line, linecache.getline(file, line).strip()[:70])


def explained(error: BaseException, place: Location) -> InputError:
    cause = f"{type(error).__name__}: {error}"
    if "read-only" in str(error):
        cause = (
            "genes and data cannot be written to, as they are read-only; work on a .copy(), or annotate the "
            "parameter as a list"
        )
    kind: type = type(error)
    made = error_type(kind)(f"{line_of(error, place)}: {cause}")
    made.__cause__ = error
    return made


def given_up(fault: Fault | None, place: Location, more: str) -> InputError:
    """Where compiled code fails, and Python does not. Without a `fault`, it did not fail again."""
    fault = fault or Fault(place, "it failed once, and not again")
    return error_type(OverflowError if "overflow" in fault.cause else ValueError)(f"{fault}{more}")
