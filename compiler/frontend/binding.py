"""A user's function with all that is constant in its calls."""

from collections.abc import Callable, Collection, Mapping

from compiler.frontend.types import Types
from compiler.ir import Position


class Binding:
    """What the intrinsic `apply` takes. Its types are inferred once, for every program that calls it."""

    def __init__(
        self,
        function: Callable[..., object],
        constants: Mapping[str, object],
        as_lists: Collection[str],
        integers: tuple[int, int],
        position: Position | None,
        types: Types | None = None,
    ) -> None:
        """`constants` are frozen arguments, `as_lists` the inputs that it takes as lists, and `integers` the
        least and the greatest that it is passed. A fault without a line is put at `position`.
        """
        self.function, self.constants, self.as_lists = function, constants, as_lists
        self.position, self._integers = position, integers
        self.types = types or Types()
        self.types.note_integers(*integers)

    def beside(self, other: "Binding") -> "Binding":
        """The same, for a program that also has the other. A program has one set of types."""
        return Binding(
            self.function, self.constants, self.as_lists, self._integers, self.position, other.types
        )
