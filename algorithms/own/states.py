"""A user's state as a checkpoint holds it, such that it comes back with the same types."""

from collections.abc import Callable, Iterable

import numpy as np

from algorithms.own.population import Population, any_values, vectors_of
from algorithms.run import SavedState
from algorithms.variation import Variation
from instances.errors import InputError
from instances.schema import DEEPEST

_CONTAINERS: dict[str, Callable[[Iterable], object]] = {
    "tuple": tuple,
    "list": list,
    "set": set,
    "dict": dict,
}


def packed(state: object, variation: Variation | None, depth: int = 0) -> SavedState:
    """Without the `variation` that populations are at, it only finds out whether that can be done."""
    kind = type(state).__name__
    if state is None or type(state) in (bool, int, float, str):
        return {"kind": "plain", "value": state}
    if isinstance(state, Population):
        genes = [variation.executor.get(rows) for rows in vectors_of(state)] if variation else []
        return {"kind": "population", "genes": genes, "values": any_values(state)}
    if isinstance(state, np.ndarray | np.generic) and state.dtype.kind in "biuf":
        return {
            "kind": "array" if isinstance(state, np.ndarray) else "number",
            "value": np.ravel(state),
            "shape": state.shape,
        }
    if (
        isinstance(state, tuple | list | set | dict)
        and type(state) is _CONTAINERS.get(kind)
        and depth < DEEPEST
    ):
        items = state.items() if isinstance(state, dict) else state
        return {"kind": kind, "items": [packed(each, variation, depth + 1) for each in items]}
    raise InputError(
        f"a state cannot hold a {kind}, since a checkpoint holds no code; use populations, arrays, "
        "numbers and strings, alone or in tuples, lists and dictionaries"
    )


def unpacked(saved: SavedState, variation: Variation) -> object:
    match saved["kind"]:
        case "plain":
            return saved["value"]
        case "population":
            return Population(
                variation, [tuple(map(variation.executor.put, saved["genes"]))], None, saved["values"]
            )
        case "array":
            return np.array(saved["value"]).reshape(saved["shape"])
        case "number":
            return saved["value"][0]
    return _CONTAINERS[saved["kind"]](unpacked(each, variation) for each in saved["items"])
