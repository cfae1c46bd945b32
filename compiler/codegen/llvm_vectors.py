"""Taking LLVM's vectors apart, and putting them together."""

from collections.abc import Callable, Iterable

from compiler.ir import Tile

# Within each four lanes of two vectors: the first halves interleaved, by one and by two, and the second ones.
_BY_ONE, _BY_TWO = ((0, 4, 1, 5), (2, 6, 3, 7)), ((0, 1, 4, 5), (2, 3, 6, 7))


class Vectors:
    def __init__(self, new: Callable[[str], str]) -> None:
        """`new` adds an instruction, and returns the name of its result."""
        self._new = new

    def apart(self, vector: str, element: str, lanes: int) -> list[str]:
        """Each with its type."""
        return [
            f"{element} " + self._new(f"extractelement <{lanes} x {element}> {vector}, i32 {lane}")
            for lane in range(lanes)
        ]

    def together(self, values: list[str], element: str) -> str:
        vector = "poison"
        for lane, value in enumerate(values):
            vector = self._new(
                f"insertelement <{len(values)} x {element}> {vector}, {element} {value}, i32 {lane}"
            )
        return vector

    def _shuffled(self, kind: str, a: str, b: str, places: Iterable[int]) -> str:
        chosen = [f"i32 {place}" for place in places]
        return self._new(f"shufflevector {kind} {a}, {kind} {b}, <{len(chosen)} x i32> <{', '.join(chosen)}>")

    def _joined(self, quartets: list[str], unit: str) -> str:
        length = 4
        while len(quartets) > 1:
            pairs = zip(quartets[::2], quartets[1::2], strict=True)
            quartets = [self._shuffled(f"<{length} x {unit}>", a, b, range(2 * length)) for a, b in pairs]
            length *= 2
        return quartets[0]

    def _quartet(self, address: str, tile: Tile, unit: str) -> str:
        """A lane's elements in four units. Nothing beyond them is read."""
        size, full = tile.dtype.itemsize, max(16 // tile.dtype.itemsize, 4)
        element = "double" if unit == "double" else f"i{8 * size}"
        loaded = self._new(f"load {(kind := f'<{tile.length} x {element}>')}, ptr {address}, align {size}")
        padded = self._shuffled(kind, loaded, "zeroinitializer", (min(at, tile.length) for at in range(full)))
        cast = "trunc" if size > tile.stored.itemsize else "bitcast"
        return self._new(f"{cast} <{full} x {element}> {padded} to <4 x {unit}>")

    def columns(self, addresses: list[str], tile: Tile) -> list[str]:
        """A vector for each element of the tile. These shuffles are one instruction each on x86 and ARM."""
        lanes, unit = len(addresses), "double" if tile.stored.kind == "f" else f"i{8 * tile.stored.itemsize}"
        kind, rows = f"<{lanes} x {unit}>", [self._quartet(each, tile, unit) for each in addresses]

        def mixed(a: str, b: str, pattern: tuple[int, ...]) -> str:
            places = (first + at % 4 + lanes * (at > 3) for first in range(0, lanes, 4) for at in pattern)
            return self._shuffled(kind, a, b, places)

        a, b, c, d = (self._joined(rows[at::4], unit) for at in range(4))
        units = [mixed(mixed(a, b, half), mixed(c, d, half), each) for half in _BY_ONE for each in _BY_TWO]
        if (bits := 8 * tile.dtype.itemsize) >= 32:
            return units[: tile.length]
        columns = []
        for at in range(tile.length):
            packed, above = units[at * bits // 32], 32 - bits - at * bits % 32
            raised = self._new(f"shl {kind} {packed}, splat (i32 {above})")
            lowering = "ashr" if tile.dtype.kind == "i" else "lshr"
            columns.append(self._new(f"{lowering} {kind} {raised}, splat (i32 {32 - bits})"))
        return columns
