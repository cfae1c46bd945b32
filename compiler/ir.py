"""The program that the printers read: blocks of operations on numbers and addresses."""

import ast
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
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
    SHARED = "an address in a block's shared memory"
    INT32 = "an integer that is proven to fit 32 bits"

    __hash__ = object.__hash__  # An enumeration's own is written in Python.


BOOL, INT, WORD, REAL, NUMBER, ADDRESS, SHARED, INT32 = Kind
FLOATS = (REAL, NUMBER)


class Scalar(NamedTuple):
    """A register, which is assigned once, or a constant. With neither, it stands for any of its kind."""

    kind: Kind
    register: int | None = None
    constant: float | None = None
    numpy: bool | None = False  # Whether Python would hold a NumPy scalar here; None if only sometimes.
    narrow: np.dtype | None = None  # Its NumPy type, if that may have fewer than 64 bits.
    lanes: int = 1  # With more, it is a vector that has a value for each of so many rows.


def constant(value: float, numpy: bool | None = False) -> Scalar:
    kind = BOOL if isinstance(value, bool) else INT if isinstance(value, int) else REAL
    return Scalar(kind, None, value, numpy)


LARGE = 1 << 24  # Integers of the data that are below this can be added up without a check.
TINY = 1 << 13  # Below this, so can their products.
EXACT = 1 << 53  # A float holds every integer up to here.
ZERO, ONE, TRUE, FALSE = map(constant, (0, 1, True, False))
NULL = Scalar(ADDRESS, None, 0)


class Access(NamedTuple):
    dtype: np.dtype
    regions: frozenset[str]  # It is in one of these, which never overlap. With none, it may be anywhere.
    unchanging: bool = False
    foreign: bool = False  # Whether the caller may have put anything there.
    is_data: bool = False  # Whether it is in an array that is passed, and never changes.
    is_made: bool = False  # Whether it is in working memory, and holds only what the program has stored.


class Narrowed(NamedTuple):
    """An access to shared memory, where an element has fewer bytes by a `shift` than its address counts."""

    dtype: np.dtype
    shift: int


class Part(NamedTuple):
    """A thread's working memory of a constant size."""

    size: int  # In bytes.
    itemsize: int
    is_users: bool
    start: int = 0  # In its arena.


class Table(NamedTuple):
    """An array that is passed, has a constant size, and never changes."""

    length: int
    dtype: np.dtype
    narrowest: np.dtype  # That holds its values.

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize


class Tile(NamedTuple):
    """Consecutive elements, which are loaded for each lane and stored as one vector for each element."""

    length: int
    dtype: np.dtype
    stored: np.dtype


Detail = int | str | Access | Narrowed | Part | Tile | tuple[int, int] | None


class Operation(NamedTuple):
    name: str
    target: Scalar | None
    operands: tuple[Scalar, ...]
    detail: Detail = None


Blocks = dict[int, list[Operation]]
Interval = tuple[int, int]  # The least and the greatest value.


class Location(NamedTuple):
    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" + f" (`{self.text}`)" * bool(self.text)


class Fault(NamedTuple):
    """Why a place cannot be compiled, or why compiled code gave up there."""

    location: Location | None
    cause: str

    def __str__(self) -> str:
        return f"{self.location}: {self.cause}"


def placed(faults: list[Fault], place: Location) -> list[Fault]:
    """Those without a location of their own get this one."""
    return [each._replace(location=each.location or place) for each in faults]


def listed(outcome: str, faults: list[Fault]) -> str:
    return f"{outcome}, because these lines cannot be compiled:" + "".join(f"\n  {each}" for each in faults)


class Limits(NamedTuple):
    """What one call of a user's function may take."""

    steps: int  # Of loops whose length is not known beforehand.
    memory: int  # In bytes.


# The causes for which compiled code gives up.
RAISES = "Python raises here, or this value has a type that compiled code does not take here"
OVERFLOW = "an overflow: integers have 64 bits in compiled code; use floats"
INEXACT = "an overflow: integers that mix with floats have 53 bits; write float() around it"
NARROW = "an overflow of a narrow NumPy integer; use int64"
ENDLESS = "this loop does not end"
MEMORY = "this needs too much working memory"


class Unsupported(Exception):  # noqa: N818
    """Python that is beyond the language. The message says what to write instead."""


class Refused(Exception):  # noqa: N818
    """A function cannot be compiled."""

    def __init__(self, faults: list[Fault]) -> None:
        super().__init__("; ".join(map(str, faults)))
        self.faults = faults


class Unreachable(Exception):  # noqa: N818
    """The path that is being translated ends here."""


Position = tuple[str, ast.expr | ast.stmt]  # A file, and a node of its syntax tree.


def location_of(position: Position | None) -> Location | None:
    if position is None:
        return None
    file, node = position
    return Location(file, node.lineno, ast.unparse(node).partition("\n")[0][:70])


@dataclass
class Builder:
    blocks: list[list[Operation]] = field(default_factory=lambda: [[]])
    # Unlike registers, variables can be set again. They start as 0.
    variables: list[Kind] = field(default_factory=list)
    current: int = 0
    registers: int = 0
    handler: int = 0  # The block that a failed check goes to.
    checks: int = 0
    trusted: bool = True  # Whether this is our own code, which needs no checks.
    guarded: bool = False  # Whether a user's function has been entered, so that the values are theirs.
    large: bool = False  # Whether the data has integers of LARGE or more.
    huge: bool = False  # Whether the data or a constant has integers of EXACT or more.
    position: Position | None = None  # The latest in a user's code.
    # If this is a list, each check is added to it, and a failed one leaves the program with its number.
    diagnoses: list[tuple[Position | None, str]] | None = None

    def emit(
        self,
        name: str,
        kind: Kind,
        *operands: Scalar,
        detail: Detail = None,
        numpy: bool | None = False,
    ) -> Scalar:
        self.registers += 1
        target = Scalar(kind, self.registers, None, numpy)
        self.blocks[self.current].append(Operation(name, target, operands, detail))
        return target

    def do(self, name: str, *operands: Scalar, detail: Detail = None) -> None:
        self.blocks[self.current].append(Operation(name, None, operands, detail))

    def block(self) -> int:
        self.blocks.append([])
        return len(self.blocks) - 1

    @contextmanager
    def at(self, block: int) -> Iterator[None]:
        """Add to another block for a while."""
        current, self.current = self.current, block
        try:
            yield
        finally:
            self.current = current

    @contextmanager
    def checked(self) -> Iterator[None]:
        """Check our own code as if it were a user's."""
        trusted, self.trusted = self.trusted, False
        try:
            yield
        finally:
            self.trusted = trusted

    def variable(self, kind: Kind) -> int:
        self.variables.append(kind)
        return len(self.variables) - 1

    def get(self, variable: int) -> Scalar:
        return self.emit("get", self.variables[variable], detail=variable)

    def set(self, variable: int, value: Scalar) -> None:
        self.do("set", value, detail=variable)

    def branch(self, condition: Scalar, likely: bool = False) -> int:
        """Go on where `condition` holds, and return the block where it does not."""
        holds, fails = self.block(), self.block()
        self.do("expect" if likely else "branch", condition, detail=(holds, fails))
        self.current = holds
        return fails

    def _failure(self, cause: str) -> int:
        self.checks += 1
        if self.diagnoses is None:
            return self.handler
        self.diagnoses.append((self.position, cause))
        with self.at(block := self.block()):
            self.do("leave", constant(-len(self.diagnoses)))
        return block

    def require(self, condition: Scalar, cause: str = RAISES) -> None:
        """Where Python would raise, the program only gives up. What went wrong is found out afterwards."""
        if condition.constant is None:
            holds = self.block()
            self.do("expect", condition, detail=(holds, self._failure(cause)))
            self.current = holds
        elif not condition.constant:
            self.fail(cause)

    def fail(self, cause: str = RAISES) -> NoReturn:
        self.do("jump", detail=self._failure(cause))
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

    blocks: Blocks  # Each comes after those that it takes registers from.
    variables: list[Kind]
    parameters: list[tuple[np.dtype, bool]]
    tables: dict[int, Table]  # By parameter.
    captured: Frozen  # Arguments that follow the caller's.
    arena_bytes: int  # That which it is known to need.
    may_stop: bool  # Whether it can leave with anything but 0, given those bytes.
    diagnoses: list[tuple[Position | None, str]]  # If it was asked for them, it leaves with -1 - their index.
    origin: int | None  # The parameter that is its data segment.
    contents: dict[str, Interval]  # By region: the integers that the data segment has there.
    lanes: int = 1  # The rows that it takes at once. `first`, `last` and a failed row count such groups.
