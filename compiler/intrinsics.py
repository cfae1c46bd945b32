"""Functions that only have a meaning in translated code. `frontend/intrinsics.py` gives it to them."""

from collections.abc import Callable
from typing import Any, NoReturn

from compiler.typing import Array


def _intrinsic(name: str) -> Callable[..., Any]:
    def intrinsic(*_: object) -> NoReturn:
        raise TypeError(f"{name} is for translated code only")

    intrinsic.__name__ = name
    return intrinsic


# attempt(function, *arguments): call it, and say whether it ended without a failed check.
attempt: Callable[..., bool] = _intrinsic("attempt")
# apply(function, names, values, large): call a decoder with keywords; `large` says that its data has such
# integers.
apply: Callable[[object, tuple[str, ...], tuple[object, ...], bool], Any] = _intrinsic("apply")
# external(address, *arrays): call machine code that takes their addresses and returns 0, on the CPU.
external: Callable[..., None] = _intrinsic("external")
fail: Callable[[], NoReturn] = _intrinsic("fail")
read_only: Callable[[Array], Array] = _intrinsic("read_only")
rank_of: Callable[[object], int] = _intrinsic(
    "rank_of"
)  # Dimensions of an array; 1 for a tuple; 0 for a number.
# These are checked as in users' code.
checked_sum: Callable[[Any, Any], Any] = _intrinsic("checked_sum")
checked_product: Callable[[Any, Any], Any] = _intrinsic("checked_product")
checked_store: Callable[[Array, int, float], None] = _intrinsic("checked_store")
