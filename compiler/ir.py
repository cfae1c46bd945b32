"""The program that the printers read: blocks of operations on numbers and addresses."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Generic, NamedTuple, NoReturn, TypeVar

import numpy as np

Held = TypeVar("Held", covariant=True)


class Kind(Enum):
    BOOL = "a truth value"
    INT = "an integer"
    WORD = "an unsigned integer"
    REAL = "a float"
    NUMBER = "a number"  # Held as a float; in Python it is an integer on some paths.
    ADDRESS = "an address"


BOOL, INT, WORD, REAL, NUMBER, ADDRESS = Kind
FLOATS = (REAL, NUMBER)


class Scalar(NamedTuple):
    """A register, which is assigned once, or a constant. With neither, it stands for any of its kind."""

    kind: Kind
    register: int | None = None
    constant: float | None = None
    numpy: bool | None = False  # Whether Python would hold a NumPy scalar here; None if only sometimes.


def constant(value: float, numpy: bool | None = False) -> Scalar:
    kind = BOOL if isinstance(value, bool) else INT if isinstance(value, int) else REAL
    return Scalar(kind, None, value, numpy)


LARGE = 1 << 24
ZERO, ONE, TRUE, FALSE = map(constant, (0, 1, True, False))


class Access(NamedTuple):
    dtype: np.dtype
    region: str | None  # Accesses to different regions never overlap; None may be anywhere.
    unchanging: bool = False


class Operation(NamedTuple):
    name: str
    target: Scalar | None
    operands: tuple[Scalar, ...]
    detail: int | str | Access | tuple[int, int] | None = None


class Location(NamedTuple):
    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" + f" (`{self.text}`)" * bool(self.text)


class Unsupported(Exception):  # noqa: N818
    """Python that is beyond the language. If it is `final`, Numba would get it wrong too."""

    place: Location | None = None

    def __init__(self, cause: str, final: bool = False) -> None:
        super().__init__(cause)
        self.final = final


class Unreachable(Exception):  # noqa: N818
    """The path that is being translated ends here."""


@dataclass
class Builder:
    blocks: list[list[Operation]] = field(default_factory=lambda: [[]])
    variables: list[Kind] = field(
        default_factory=list
    )  # Unlike registers they can be set again; they start as 0.
    current: int = 0
    registers: int = 0
    handler: int = 0  # The block that a failed check goes to.
    trusted: bool = True  # Whether this is our own code, which needs no checks.
    checks: int = 0
    # Where a large integer is about, everything is checked for overflow; elsewhere, computed numbers'
    # products.
    checks_sums: bool = False
    saw_large: bool = False
    small: set[int | None] = field(default_factory=lambda: {None})  # Constants, and registers read from data.

    def emit(
        self,
        name: str,
        kind: Kind,
        *operands: Scalar,
        detail: int | str | Access | None = None,
        numpy: bool | None = False,
    ) -> Scalar:
        self.registers += 1
        self._add(name, target := Scalar(kind, self.registers, None, numpy), operands, detail)
        return target

    def do(self, name: str, *operands: Scalar, detail: int | Access | tuple[int, int] | None = None) -> None:
        self._add(name, None, operands, detail)

    def _add(
        self,
        name: str,
        target: Scalar | None,
        operands: tuple[Scalar, ...],
        detail: int | str | Access | tuple[int, int] | None,
    ) -> None:
        for each in operands:
            if (
                each.kind is INT
                and not self.trusted
                and name in ("set", "add", "sub", "mul", "select", "store")
            ):
                self.saw_large |= abs(each.constant or 0) >= LARGE
            if each.kind is INT and each.constant is not None and not -(2**63) <= each.constant < 2**63:
                raise Unsupported(f"{each.constant} does not fit 64 bits; write math.inf or a float", True)
        self.blocks[self.current].append(Operation(name, target, operands, detail))

    def block(self) -> int:
        self.blocks.append([])
        return len(self.blocks) - 1

    def variable(self, kind: Kind) -> int:
        self.variables.append(kind)
        return len(self.variables) - 1

    def get(self, variable: int, numpy: bool | None = False) -> Scalar:
        return self.emit("get", self.variables[variable], detail=variable, numpy=numpy)

    def branch(self, condition: Scalar, likely: bool = False) -> int:
        """Go on where `condition` holds, and return the block where it does not."""
        holds, fails = self.block(), self.block()
        self.do("expect" if likely else "branch", condition, detail=(holds, fails))
        self.current = holds
        return fails

    def require(self, condition: Scalar) -> None:
        """Where Python would raise, the program only gives up. Python is then asked what went wrong."""
        if condition.constant is None:
            self.checks += 1
            holds = self.block()
            self.do("expect", condition, detail=(holds, self.handler))
            self.current = holds
        elif not condition.constant:
            self.fail()

    def fail(self) -> NoReturn:
        self.checks += 1
        self.do("jump", detail=self.handler)
        raise Unreachable


class Frozen(Generic[Held]):
    """An argument that never changes, such as an instance's tables.

    It is taken apart once, stays on a device, and gives a kernel its sizes as constants.
    """

    def __init__(self, value: Held) -> None:
        self.value = value
        self.prepared: dict[Hashable, Any] = {}  # By whoever runs programs.


@dataclass(frozen=True, eq=False)
class Program:
    """It calls `function(row, *arguments)` for each row from `first` to below `last`.

    It leaves with 0; or with -1 - row if that returns False or fails a check; or with the bytes of
    working memory that it would need, if that is more than its `arena_bytes`.
    """

    blocks: dict[int, list[Operation]]  # Each comes after those that it takes registers from.
    variables: list[Kind]
    parameters: list[tuple[np.dtype, bool]]
    captured: Frozen  # Arguments that follow the caller's.
    arena_bytes: int  # That which it is known to need.
    may_stop: bool  # Whether it can leave with anything but 0, given those bytes.
