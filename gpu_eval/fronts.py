"""What plots and measures read of a result."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from instances.schema import Document
from instances.times import Array

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

Value = int | float | list[float]


class Found(Protocol):
    """A `Result`, which itself draws by these."""

    @property
    def instance(self) -> str: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def seconds(self) -> float: ...
    @property
    def budget(self) -> "Mapping[str, float]": ...
    @property
    def best_known(self) -> float | None: ...
    @property
    def maximize(self) -> list[str]: ...
    @property
    def objectives(self) -> Document: ...
    @property
    def front(self) -> Array: ...
    @property
    def history(self) -> "Sequence[tuple[int, float, float]]": ...
    @property
    def front_history(self) -> "Sequence[tuple[int, float, list[list[Value]]]]": ...


def minimised(result: Found, earlier: list[list[Value]] | None = None) -> Array:
    """Its front, or an earlier one, with the other sign for what is maximised."""
    front = result.front if earlier is None else np.array(earlier)
    return (
        front * [-1 if name in result.maximize else 1 for name in result.objectives]
        if result.maximize
        else front
    )
