"""Where a problem's instances come from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from instances.base import Shop
from instances.reading.layout import Layout
from instances.schema import Record

Sizes = TypeVar("Sizes", bound=Record)


@dataclass(frozen=True)
class Catalogue(Generic[Shop, Sizes]):
    model: type[Shop]  # Its arguments are the keys of the JSON form.
    builtins: Mapping[str, Callable[[], Shop]]
    sizes: type[Sizes]
    generate: Callable[[Sizes, int], Shop]
    layouts: tuple[Layout, ...] = ()
    # For each option of `load`, the constructor's arguments that it changes.
    options: Mapping[str, Callable[[object], dict[str, object]]] = field(default_factory=dict)
