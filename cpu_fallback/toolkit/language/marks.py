"""Functions that only have a meaning in translated code. `primitives.py` gives it to them."""

from collections.abc import Callable
from typing import Any, NoReturn

from instances.times import Array


def _mark(name: str) -> Callable[..., Any]:
    def mark(*_: object) -> NoReturn:
        raise TypeError(f"{name} is for translated code only")

    mark.__name__ = name
    return mark


# attempt(function, *arguments): call it, and say whether it ended without a failed check.
attempt: Callable[..., bool] = _mark("attempt")
# apply(function, names, values, large): call a decoder with keywords; `large` says that its data has such
# integers.
apply: Callable[[object, tuple[str, ...], tuple[object, ...], bool], Any] = _mark("apply")
# external(address, *arrays): call machine code that takes their addresses and returns 0, on the CPU.
external: Callable[..., None] = _mark("external")
fail: Callable[[], NoReturn] = _mark("fail")
read_only: Callable[[Array], Array] = _mark("read_only")
rank_of: Callable[[object], int] = _mark("rank_of")  # Dimensions of an array; 1 for a tuple; 0 for a number.
# These are checked as in users' code.
checked_sum: Callable[[Any, Any], Any] = _mark("checked_sum")
checked_product: Callable[[Any, Any], Any] = _mark("checked_product")
checked_store: Callable[[Array, int, float], None] = _mark("checked_store")
