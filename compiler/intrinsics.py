"""Functions that only have a meaning in translated code. `frontend/intrinsics.py` gives it to them."""

from collections.abc import Callable
from typing import Any, NoReturn


def _intrinsic(name: str) -> Callable[..., Any]:
    def intrinsic(*_: object) -> NoReturn:
        raise TypeError(f"{name} is for translated code only")

    intrinsic.__name__ = name
    return intrinsic


# attempt(function, *arguments): call it, and say whether it ended without a failed check.
attempt: Callable[..., bool] = _intrinsic("attempt")
# apply(function, names, inputs, others): call a function, or a `Binding`, with keywords. The inputs are
# arrays that it sees as read-only int64, however narrow they are.
apply = _intrinsic("apply")
# dispatch(value, function, *arguments): call it with the option that a union holds.
dispatch = _intrinsic("dispatch")
# provide(name, value, function, *arguments): call it. Within that, provided(name) is the value, and not None.
provide, provided = _intrinsic("provide"), _intrinsic("provided")
# ours(function, *arguments): call it with our own kinds of numbers and arrays, from within a user's function.
ours = _intrinsic("ours")
is_sequence: Callable[[object], bool] = _intrinsic("is_sequence")
is_python_float: Callable[[object], bool] = _intrinsic("is_python_float")
is_numpy_integer: Callable[[object], bool] = _intrinsic("is_numpy_integer")  # Whether it may be one.
is_nan: Callable[[object], bool] = _intrinsic("is_nan")  # Of anything.
punned = _intrinsic("punned")  # The same array, of which no pass may assume that it holds what was put there.
refuse = _intrinsic("refuse")  # If this is translated, the program is refused with this advice.
as_index: Callable[[object], int] = _intrinsic("as_index")

# These are checked as in users' code.
checked_sum = _intrinsic("checked_sum")
checked_product = _intrinsic("checked_product")
checked_store = _intrinsic("checked_store")  # Of an array, an index and a number, which must lose nothing.

# What containers are written with.
new_list = _intrinsic("new_list")  # Of so many items, which are not set.
resize = _intrinsic(
    "resize"
)  # A list, to a length; new items are not set. A third argument says if it may grow.
drop_first = _intrinsic("drop_first")
new_like = _intrinsic("new_like")  # An empty dictionary or set of the same class.
may_delete = _intrinsic("may_delete")  # Says that entries of a table are deleted.
hash_of: Callable[[object], int] = _intrinsic("hash_of")
combined: Callable[[int, int], int] = _intrinsic("combined")
characters = _intrinsic("characters")  # A string as a list of code points.
string_of = _intrinsic("string_of")  # The reverse.


def fail() -> NoReturn:
    raise TypeError("fail is for translated code only")
