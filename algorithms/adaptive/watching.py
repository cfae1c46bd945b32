"""Learning from a few schedules which genes a decoder's records belong to.

No layout is assumed. Each guess is tried on the decoder, and kept only if it does what it should.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from algorithms.adaptive.layout import END, MACHINE, START, Layout, Recorder
from algorithms.own.paths import Record, records_of
from algorithms.scorer import Scorer
from compiler.frontend.hashing import hash_of
from instances.custom.analysis import compiles_with
from instances.custom.model import Custom
from instances.genes import CHOICES, ORDERS, PERMUTATION, REALS, Space
from instances.precedences import delayed
from instances.times import Array

Genome = list[Array]
_SAMPLES, _LEAST_OPERATIONS, _MOST_SLOTS, _MOST_OPTIONS = 4, 8, 1 << 14, 64
_MOST_DRIFT = 0.5  # As a share of how far the starts of two random genomes are apart.
_THRIFT = 0.3


class Unclear(Exception):  # noqa: N818
    """The records follow no layout that is known."""


class Look(NamedTuple):
    genome: Genome
    values: Array
    records: Array  # As a `Recorder` holds them.
    listed: Array  # The operations, in the order of their records.

    @property
    def order(self) -> Array:
        return np.lexsort((self.records[END, :-1], self.records[START, :-1]))

    def before(self, groups: Array) -> Array:
        """By operation: the end of the one before it in its group, or 0."""
        order = (order := self.order)[groups[order].argsort(kind="stable")]
        ends = np.zeros(len(order))
        ends[order[1:]] = np.where(groups[order[1:]] == groups[order[:-1]], self.records[END, order[:-1]], 0)
        return ends


class Sequencing(NamedTuple):
    """How an order of the operations is written into a genome."""

    vector: int
    genes: Array
    ranks: Array | None = None
    beside: int | None = None  # A vector of choices that go by the place in the sequence.


class Choosing(NamedTuple):
    vector: int
    places: Array  # By operation, or -1.
    options: list[Look]  # With each place at its first option, at its second, and so on.


def _slots_for(labels: set[object]) -> int:
    """As few as give each label its own."""
    is_whole = all(isinstance(each, int) for each in labels)
    if not (is_whole or all(isinstance(each, str) for each in labels)):
        raise Unclear
    codes = np.array([hash_of(each, id) for each in labels])
    for slots in (1 << bits for bits in count()) if is_whole else count(len(codes)):
        if slots > _MOST_SLOTS:
            break
        if len(np.unique(codes % slots)) == len(codes):
            return slots
    raise Unclear


def _naturally(label: object) -> list[object]:
    parts = re.split(r"(\d+)", label) if isinstance(label, str) else [label]
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]  # type: ignore[call-overload]


def option(space: Space, index: Array | int) -> Array:
    """By place: the gene for its option of this index, or for its last."""
    index = np.minimum(index, space.counts - 1)
    if space.first is None:
        return index
    return space.first + index if space.options is None else space.options[space.first[:-1] + index]


def _index(space: Space, genes: Array) -> Array:
    return sum((option(space, at) < genes) * 1 for at in range(space.counts.max()))  # type: ignore[return-value]


class Watcher:
    """Raises `Unclear` where there is nothing to learn."""

    def __init__(self, scorer: Scorer, on_look: Callable[[], None]) -> None:
        self._scorer, self.instance, self._on_look = scorer, scorer.instance, on_look
        population = self.instance.random_population(_SAMPLES, np.random.default_rng(0))
        genomes = list(map(list, zip(*population, strict=True)))
        seen = [self._decode(genomes[0])]
        self.size = len(seen[0][1])
        if self.size < _LEAST_OPERATIONS or all(each.length != self.size for each in self.instance.genome):
            raise Unclear
        seen += map(self._decode, genomes[1:])
        self._number([listed for _, listed in seen])
        self.samples = [self._as_look(genome, *each) for genome, each in zip(genomes, seen, strict=True)]
        self.sequencing = self._sequencing()
        self.is_shop = all(
            (each.before(groups) <= each.records[START, :-1] * (1 + 1e-9)).all()
            for each in self.samples
            for groups in (self.jobs, each.records[MACHINE, :-1])
        )
        self.is_open = (
            len({each.order[self.jobs[each.order].argsort(kind="stable")].tobytes() for each in self.samples})
            > 1
        )
        self.is_makespan = not self.instance.maximize and all(
            len(each.values) == 1 and np.isclose(each.values[0], each.records[END, :-1].max(), rtol=1e-9)
            for each in self.samples
        )
        self.choosing = self._choosing() if self.is_shop else None
        times = np.array([each.records for each in self.samples])
        self.time_type = np.int32 if (times % 1 == 0).all() and np.abs(times).max() < 2**27 else np.float64
        self._on_look = lambda: None

    @property
    def records_compile(self) -> bool:
        """A label need not compile for scoring. The answer is the same on every backend."""
        if not isinstance(instance := self.instance, Custom) or instance.faults:
            return True
        layout = self.layout(np.dtype(float))
        return compiles_with(instance.analysis, Recorder(layout, layout.first, self.samples[0].records))

    def _decode(self, genome: Sequence[Array]) -> tuple[Array, list[Record]]:
        self._on_look()
        schedule = self._scorer.schedule(genome)
        return schedule.values, records_of(self.instance, schedule.table)

    def _number(self, seen: list[list[Record]]) -> None:
        labels = sorted({each[0] for each in seen[0]}, key=lambda each: _naturally(str(each)))
        machines: set[object] = {each[1] for listed in seen for each in listed}
        self._jobs, self._machines = _slots_for(set(labels)), _slots_for(machines)
        if all(isinstance(each, int) for each in machines):  # Others may yet be seen.
            self._machines *= 2
        routes = [{label: [] for label in labels} for _ in seen]  # type: ignore[var-annotated]
        for listed, own in zip(seen, routes, strict=True):
            for job, machine, _, _ in listed:
                own.setdefault(job, []).append(machine)
        lengths = [len(route) for route in routes[0].values()]
        self.ranks = np.repeat(np.arange(len(labels)), lengths)  # By operation: its job's, among the labels.
        slots = [hash_of(label, id) % self._jobs for label in labels]
        self.jobs, self._first = np.repeat(slots, lengths), np.full(self._jobs, self.size)
        self._first[slots] = np.cumsum([0, *lengths[:-1]])
        self._by_machine = None
        visited = [
            [sorted(route, key=lambda each: _naturally(str(each))) for route in own.values()]
            for own in routes
        ]
        is_unique = all(len(set(route)) == len(route) for route in visited[0])
        if is_unique and routes.count(routes[0]) < len(routes) == visited.count(visited[0]):
            self._by_machine = np.full((self._jobs, self._machines), self.size, np.int32)
            slots = [hash_of(machine, id) % self._machines for route in visited[0] for machine in route]
            self._by_machine[self.jobs, slots] = np.arange(self.size)

    def recorded(self, listed: list[Record]) -> tuple[Array, list[int]]:
        """What a `Recorder` makes of these, and their operations."""
        records, following, operations = np.zeros((3, self.size + 1)), self._first.tolist(), []
        for label, name, start, end in listed:
            job, machine = hash_of(label, id) % self._jobs, hash_of(name, id) % self._machines
            operation = (
                min(following[job], self.size) if self._by_machine is None else self._by_machine[job, machine]
            )
            following[job], records[:, operation] = operation + 1, (start, end, machine)
            operations.append(operation)
        return records, operations

    def _as_look(self, genome: Genome, values: Array, listed: list[Record]) -> Look:
        records, operations = self.recorded(listed)
        if sorted(operations) != list(range(self.size)) or not (np.abs(records) < 1e300).all():
            raise Unclear
        return Look(genome, values, records, np.array(operations))

    def look(self, genome: Genome) -> Look:
        return self._as_look(genome, *self._decode(genome))

    def _guesses(self) -> Iterator[Sequencing]:
        spaces, numbers = self.instance.spaces, np.arange(self.size)
        fitting = [at for at, vector in enumerate(self.instance.genome) if vector.length == self.size]
        uniform = [
            at
            for at in fitting
            if spaces[at].kind == CHOICES
            and spaces[at].options is None
            and spaces[at].counts.min() == spaces[at].counts.max() > 1
        ]
        for at in fitting:
            space, genes = spaces[at], np.sort(self.samples[0].genome[at])
            if space.kind in ORDERS:
                steps = numbers - self._first[self.jobs]
                tables = [each.genome[at][each.listed.argsort()] for each in self.samples]
                tables = tables[:1] * all(np.array_equal(each, tables[0]) for each in tables)
                tables += [genes, genes[np.lexsort((self.ranks, steps)).argsort()]][
                    : 1 + (space.kind == PERMUTATION)
                ]
                for table in {each.tobytes(): each for each in tables}.values():
                    yield from (Sequencing(at, table, None, beside) for beside in [None, *uniform])
            if space.kind == PERMUTATION and space.before is None:
                yield Sequencing(at, numbers, genes)
            if space.kind == REALS and space.bounds is not None and (space.bounds == space.bounds[0]).all():
                low, high = space.bounds[0, :2]
                yield Sequencing(at, numbers, np.linspace(low, high, 2 * self.size + 1)[1::2])

    def operations_of(self, sequencing: Sequencing, genome: Genome) -> Array:
        """By place in the sequence."""
        places = genome[sequencing.vector].argsort(kind="stable")
        return sequencing.genes.argsort(kind="stable")[places.argsort()]

    def written(self, sequencing: Sequencing, genome: Genome, order: Array) -> Genome:
        at, genes, ranks, beside = sequencing
        made = list(genome)
        made[at] = genes[order] if ranks is None else ranks[order.argsort()]
        if (before := self.instance.spaces[at].before) is not None:
            made[at] = delayed(before, made[at][None])[0]
        if beside is not None:
            made[beside] = genome[beside][self.operations_of(sequencing, genome).argsort()][order]
        return made

    def _sequencing(self) -> Sequencing:
        """That by which a schedule's own order gives it again, or a better one."""
        starts = np.array([each.records[START] for each in self.samples])
        apart = np.abs(np.diff(starts, axis=0)).sum()
        for guess in self._guesses():
            drift = 0.0
            for sample in self.samples[1:]:
                again = self.look(self.written(guess, sample.genome, sample.order))
                drift += np.abs(again.records[START] - sample.records[START]).sum()
                if (
                    drift >= _MOST_DRIFT * apart
                    or (again.values > sample.values + 1e-9 * np.abs(sample.values)).any()
                ):
                    break
            else:
                return guess
        raise Unclear

    def _with_choices(self, vector: int, index: Array | int) -> Look:
        genome = list(self.samples[0].genome)
        genome[vector] = option(self.instance.spaces[vector], index)
        return self.look(genome)

    def _choosing(self) -> Choosing | None:
        """The vector that settles the machines. Changing half of its places gives one bit of each place."""
        for at, space in enumerate(self.instance.spaces):
            if space.kind != CHOICES or not len(space.free) or space.counts.max() > _MOST_OPTIONS:
                continue
            options = [self._with_choices(at, index) for index in range(2)]
            usual = options[0].records[MACHINE, :-1]
            if (options[1].records[MACHINE, :-1] == usual).all():
                continue
            places = np.arange(self.size)
            if at != self.sequencing.beside:
                numbers = np.arange(1, len(space.counts) + 1)
                bits = range(len(numbers).bit_length())
                changed = (
                    self._with_choices(at, numbers >> bit & 1).records[MACHINE, :-1] != usual for bit in bits
                )
                places = sum(each << bit for bit, each in enumerate(changed)) - 1  # type: ignore[assignment]
            options += [self._with_choices(at, index) for index in range(2, space.counts.max())]
            found = Choosing(at, places, options)
            if places.max() < len(space.counts) and all(
                (self.foreseen(found, each)[MACHINE] == each.records[MACHINE]).all() for each in self.samples
            ):
                return found
        return None

    def foreseen(self, choosing: Choosing | None, look: Look) -> Array:
        """Records with the machines and the durations that a genome should have."""
        if choosing is None:
            return self.samples[0].records
        at, places, options = choosing
        index = _index(self.instance.spaces[at], look.genome[at])
        if at == self.sequencing.beside:
            places = self.operations_of(self.sequencing, look.genome).argsort()
        chosen = np.append(np.where(places < 0, 0, index[places]), 0)
        return np.array([each.records for each in options])[chosen, :, np.arange(self.size + 1)].T

    def layout(self, gene_type: np.dtype) -> Layout:
        starts = np.cumsum([0, *(vector.length for vector in self.instance.genome)]).tolist()
        at, genes, ranks, beside = self.sequencing
        choices = aligned = None
        if self.choosing:
            places = self.choosing.places
            choices = np.where(places < 0, -1, starts[self.choosing.vector] + places).astype(np.int32)
        if beside is not None:
            choices = np.arange(starts[beside], starts[beside + 1], dtype=np.int32)
            aligned = np.zeros(genes.max() + 1, np.int32)
            aligned[genes[::-1]] = np.arange(self.size)[::-1]
        return Layout(
            self._first.astype(np.int32),
            self._by_machine,
            self._machines,
            self.jobs.astype(np.int32),
            starts[at],
            genes.astype(np.int32),
            None if ranks is None else ranks.astype(gene_type),
            choices,
            aligned,
            self.is_shop,
            self.is_open,
            _THRIFT * (self.is_makespan and self.choosing is not None),
        )
