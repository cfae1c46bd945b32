"""All that an algorithm knows of the evaluator it is handed."""

from collections.abc import Sequence
from typing import Protocol

from algorithms.variation import Variation
from compiler.runtime.executor import Executor
from cpu_fallback.translated import DecoderSpec
from instances.base import Instance
from instances.schedule import Schedule
from instances.times import Array


class Scorer(Protocol):
    instance: Instance
    backend: str
    threads: int
    wide: bool  # Whether the user asked for a GPU.
    overlaps: bool  # Whether scoring leaves the host free to make the next batch.

    def decode(
        self, vectors: Sequence[Array], *, detailed: bool = False, check: bool = False, first_row: int = 0
    ) -> tuple[Array, object]:
        """Rows of objective values in ticks, and the problem's detail if it is asked for."""

    def executor(self, rows: int = 0) -> Executor:
        """A device, if batches of so many rows are best kept there; or else the host."""

    def device_executors(self) -> Sequence[Executor]:
        """One for each GPU that works, for a search that is going to use them."""

    def variation(self, rows: int = 0) -> Variation:
        """The problem's operators, at that executor."""

    def decoder_spec(self) -> DecoderSpec | None:
        """The decoder as a function that a search can be compiled with, if it may be."""

    def validated(self, vectors: Sequence[object]) -> list[Array]:
        """A user's genomes, on the host and in their narrowest types."""

    def schedule(self, genome: Sequence[Array]) -> Schedule:
        """Of one valid genome, by the reference."""

    def for_instance(self, instance: Instance) -> "Scorer":
        """The same backend on another instance."""
