"""What every problem's instance offers to the layers above."""

import hashlib
import json
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from compiler.ir import Fault
from instances import best_known, notebook
from instances.errors import InputError
from instances.genes import Genes, Space
from instances.limits import fits_memory
from instances.schema import Document, parse
from instances.times import Array, from_ticks


class Vector(NamedTuple):
    """One vector of a genome: `length` genes, each from 0 to `values` - 1 unless they are real."""

    name: str
    length: int
    values: int
    dtype: type = np.int32

    @property
    def is_real(self) -> bool:
        return self.dtype is np.float64


class Detail(NamedTuple):
    """What a decoder can give for each genome beside its objectives."""

    name: str
    shape: tuple[int, ...]
    dtype: type
    transposed: bool = False  # Whether its last two axes are swapped in memory.

    def empty(self, count: int, arrays: ModuleType = np) -> Array:
        """Room for `count` rows, from NumPy or a module like it."""
        if arrays is np:
            size = count * math.prod(self.shape) * np.dtype(self.dtype).itemsize
            fits_memory(size, f"the {self.name} of {count:,} genomes")
        rows = arrays.empty((count, *self.shape), self.dtype)
        return rows.swapaxes(1, 2) if self.transposed else rows


class Instance(ABC):
    """A validated, frozen instance. Integer times are held in ticks, `scale` to a unit."""

    __known_by__ = "fingerprint"  # To a user's function that reads it.
    problem: ClassVar[str]
    intervals: ClassVar[bool] = False
    tolerance: ClassVar[float] = 0
    is_code: ClassVar[bool] = False  # Whether its model is a user's function, and not data alone.
    objectives: tuple[str, ...]
    maximize: tuple[str, ...] = ()  # These are held with the other sign, so that all are minimised.
    beside: tuple[str, ...] = ()  # What else `named` gives.
    name: str
    job_names: tuple[str, ...] | None = None
    machine_names: tuple[str, ...] | None = None
    reading: str = ""  # How its table was read, if it came from one.
    scale: int = 1
    genome: tuple[Vector, ...]
    kinds: tuple[Genes, ...]  # Of the genome's vectors.
    detail: Detail | None = None

    def _set_genes(self, kinds: dict[str, Genes]) -> None:
        self.kinds = tuple(kinds.values())
        self.genome = tuple(
            Vector(name, kind.length, kind.values, kind.dtype) for name, kind in kinds.items()
        )

    def _freeze(self, name: str | None, job_names: Sequence[str] | None = None, jobs: int = 0) -> None:
        self.name = parse(name, str | None, "name") or self.problem
        if job_names is not None:
            self.job_names = tuple(parse(job_names, list[str], "job_names"))
            if len(self.job_names) != jobs:
                raise InputError(f"job_names: there are {len(self.job_names)} names for {jobs} jobs")
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self._frozen = True

    def __setattr__(self, key: str, value: object) -> None:
        if "_frozen" in vars(self):
            raise AttributeError(f"an instance is frozen; build a new one to change {key}")
        super().__setattr__(key, value)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy in another process is frozen too.
        return _rebuild, (type(self), self.arguments())

    def __repr__(self) -> str:
        return f"<{self.problem} {self.name!r}: {self.size}>"

    def _repr_html_(self) -> str:
        names = {"jobs": self.job_names, "machines": self.machine_names, "objectives": self.objectives}
        fields = {
            "problem": self.problem,
            "size": self.size,
            **{key: list(each) for key, each in names.items() if each},
        }
        return notebook.card(
            self.name, fields | {"best known": self.best_known, "read as": self.reading or None}
        )

    @property
    @abstractmethod
    def size(self) -> str:
        """The size in words."""

    @property
    @abstractmethod
    def cells(self) -> int:
        """Jobs times machines, or its like: the measure of time limits that grow with the size."""

    @abstractmethod
    def model(self) -> dict[str, object]:
        """The constructor's arguments that define the model, as JSON values."""

    @property
    @abstractmethod
    def lower_bound(self) -> int | list[float] | None:
        """A value that the first objective never goes below, in ticks, if one is known."""

    def random_genomes(self, count: int, rng: np.random.Generator) -> tuple[Array, ...]:
        """Valid genomes, as one array for each vector."""
        return tuple(kind.random(count, rng) for kind in self.kinds)

    def from_keys(self, keys: Sequence[Array]) -> tuple[Array, ...]:
        """The valid genomes that random keys stand for: one for each gene, from 0 to below 1."""
        return tuple(kind.from_keys(each) for kind, each in zip(self.kinds, keys, strict=True))

    def random_population(self, count: int, rng: np.random.Generator) -> tuple[Array, ...]:
        """The same, made a part at a time so that it needs little memory beside itself."""
        genes = self.genes
        fits_memory(4 * count * genes, f"a population of {count:,}")
        population: tuple[Array, ...] = tuple(
            np.empty((count, vector.length), vector.dtype) for vector in self.genome
        )
        for start in range(0, count, size := (1 << 20) // genes + 1):
            for rows, part in zip(
                population, self.random_genomes(min(size, count - start), rng), strict=True
            ):
                rows[start : start + size] = part
        return population

    def invalid(self, *vectors: Array) -> Array:
        """Which rows break a rule other than the range of their genes."""
        return np.logical_or.reduce(
            [kind.invalid(rows) for kind, rows in zip(self.kinds, vectors, strict=True)]
        )

    def fault(self, *genome: Array) -> str | None:
        """Why one genome is invalid, or None if it is not."""
        parts = list(zip(self.kinds, (vector.name for vector in self.genome), genome, strict=True))
        causes = chain(
            (kind.outside(name, genes) for kind, name, genes in parts),
            (kind.fault(name, genes) for kind, name, genes in parts),
        )
        return next(filter(None, causes), None)

    def failure(self, *genome: Array) -> Exception:
        """Why a decoder gave up on a valid genome."""
        return RuntimeError(f"the {self.problem} decoder refuses a valid genome")

    @property
    def faults(self) -> list[Fault]:
        """Why it cannot be compiled, if it cannot."""
        return []

    @property
    def notices(self) -> list[str]:
        """What whoever scores it should be told."""
        return []

    def confirmed(self, genomes: list[Array], claimed: Array, scored: Array, evaluations: int) -> Array:
        """The values to report for solutions that a search has priced and the evaluator has scored."""
        if not np.array_equal(scored, claimed):
            raise RuntimeError(f"the search found {claimed}, and the evaluator gives {scored}")
        return scored

    def agree(self, found: Array, wanted: Array) -> bool:
        """Whether two decoders' values are the same."""
        if self.tolerance and wanted.dtype.kind == "f":
            return np.allclose(found, wanted, rtol=self.tolerance, atol=0)
        return np.array_equal(found, wanted)

    @property
    def options(self) -> dict[str, object]:
        """The keywords of `load` that would turn any variant of this instance into this one."""
        return {}

    def arguments(self) -> Document:
        names = {key: list(given) for key in ("job_names", "machine_names") if (given := getattr(self, key))}
        return {"name": self.name, **names, **self.model()}

    def replace(self, **changes: object) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**self.arguments() | changes).read_as(self.reading)

    def renamed(self, name: str) -> Self:
        return self._with(name=name)

    def read_as(self, reading: str) -> Self:
        return self._with(reading=reading)

    def _with(self, **labels: str) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **labels)
        return copy

    def to_dict(self) -> Document:
        """The instance in our JSON format."""
        return {"format": 1, "problem": self.problem, **self.arguments()}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the model, whatever its name and the file it came from."""
        return fingerprint_of(self.problem, self.model())

    @cached_property
    def earlier_fingerprint(self) -> str | None:
        """The one that an earlier release gave it, if that did not cover the whole model."""
        return None

    def is_known_by(self, fingerprint: str | None, what: str) -> bool:
        """Whether `what`, which was stored with this fingerprint, is of this instance."""
        if fingerprint is not None and fingerprint == self.earlier_fingerprint:
            warnings.warn(
                f"{what} has an earlier fingerprint, which does not cover all of {self.name}: its classes, "
                "functions within its data, or its use of lists. It is taken to be of the same model",
                stacklevel=2,
            )
            return True
        return fingerprint == self.fingerprint

    @property
    def best_known(self) -> int | None:
        """The best published value of the first objective, if this is a known benchmark."""
        return best_known.lookup(self.fingerprint)

    @property
    def genes(self) -> int:
        """The genes in all the vectors of a genome."""
        return sum(vector.length for vector in self.genome)

    @cached_property
    def gene_types(self) -> list[np.dtype]:
        """The narrowest for each vector that still has room for a gene that is too large."""
        return [
            np.dtype(float) if vector.is_real else np.min_scalar_type(vector.values) for vector in self.genome
        ]

    def narrowed(self, vectors: Sequence[Array]) -> list[Array]:
        """Valid genomes in those types."""
        return [rows.astype(kind, copy=False) for rows, kind in zip(vectors, self.gene_types, strict=True)]

    @cached_property
    def spaces(self) -> tuple[Space, ...]:
        return tuple(kind.space() for kind in self.kinds)

    @property
    def value_width(self) -> int:
        """Columns in a row of objective values: one for each objective, or two for an interval."""
        return len(self.objectives) * (2 if self.intervals else 1)

    @property
    def value_type(self) -> type:
        return np.float64 if self.intervals else np.int64

    def named(self, values: Array) -> dict[str, Array]:
        """Rows of objective values (or one row) by name, in the user's unit."""
        if self.intervals:
            return {name: values[..., 2 * i : 2 * i + 2] for i, name in enumerate(self.objectives)}
        return {name: from_ticks(values[..., i], self.scale) for i, name in enumerate(self.objectives)}

    def unnamed(self, values: Mapping[str, Array]) -> Array:
        """From `named`, rows that rank as those of objective values do."""
        return np.column_stack([values[name] for name in self.objectives])

    def shown(self, key: float) -> float:
        """A key of the first objective, in the user's unit and with its true sign."""
        return from_ticks(0 - key if self.objectives[0] in self.maximize else key, self.scale)

    def listed(self, values: Array) -> Document:
        """One row of them as JSON values."""
        return {name: value.tolist() for name, value in self.named(values).items() if name in self.objectives}


Shop = TypeVar("Shop", bound=Instance)


def fingerprint_of(problem: str, model: Document) -> str:
    text = json.dumps([problem, model], sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _rebuild(kind: type[Instance], arguments: Document) -> Instance:
    return kind(**arguments)


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
