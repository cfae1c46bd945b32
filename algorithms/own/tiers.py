"""What both ways of running an operator take and give."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from algorithms.own import paths
from algorithms.own.operator import Data
from algorithms.own.rows import Goals
from algorithms.variation import Genome
from compiler.runtime.executor import Executor
from instances.base import Instance
from instances.genes import ORDERS
from instances.times import Array


class Batch(NamedTuple):
    executor: Executor
    packs: Sequence[Genome]
    children: Genome
    data: Data
    seed: int
    elite: Array  # The keys of what the run has already.


class Done(NamedTuple):
    """Rows in their order, up to and with the first that did not finish."""

    used: Array  # Evaluations, by row.
    is_capped: bool  # Whether the last wanted more evaluations than it may have, or ran out of time.
    has_failed: bool
    rows: Array  # Of each find.
    keys: Array
    fetch: Callable[[Array], list[Array]]  # The genomes of some finds.


class Tier(Protocol):
    def run(self, batch: Batch, rows: slice, cap: int) -> Done: ...


def goals_of(instance: Instance) -> Goals:
    scale = None if instance.scale == 1 else float(instance.scale)
    whole = instance.value_type.__name__ == "int64" and scale is None
    maximised = tuple(name in instance.maximize for name in instance.objectives)
    return Goals(maximised, whole, instance.intervals, scale)


def reading_of(instance: Instance) -> paths.Reading:
    values = next((kind.values for kind in instance.kinds if kind.kind in ORDERS), 0)
    return paths.Reading(values, goals_of(instance).scale, not instance.is_code)
