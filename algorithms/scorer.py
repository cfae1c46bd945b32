"""All that an algorithm knows of the evaluator it is handed."""

from collections.abc import Sequence
from typing import Any, Protocol

from algorithms.variation import Variation
from instances.base import Instance
from instances.times import Array


class Scorer(Protocol):
    instance: Instance
    threads: int
    overlaps: bool  # Whether scoring leaves the host free to make the next batch.

    def decode(
        self, vectors: Sequence[Array], *, detailed: bool = False, check: bool = False
    ) -> tuple[Array, Any]:
        """Rows of objective values in ticks, and the problem's detail if it is asked for."""

    def variation(self) -> Variation:
        """The problem's operators."""

    def for_instance(self, instance: Instance) -> "Scorer":
        """The same backend on another instance."""
