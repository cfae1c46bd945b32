"""All that an algorithm knows of the evaluator it is handed."""

from collections.abc import Sequence
from typing import Any, Protocol

from instances.base import Instance


class Scorer(Protocol):
    instance: Instance
    threads: int
    overlaps: bool  # Whether scoring leaves the host free to make the next batch.

    def decode(
        self, vectors: Sequence[Any], *, detailed: bool = False, check: bool = False
    ) -> tuple[Any, Any]:
        """Rows of objective values in ticks, and the problem's detail if it is asked for."""

    def for_instance(self, instance: Instance) -> "Scorer":
        """The same backend on another instance."""
