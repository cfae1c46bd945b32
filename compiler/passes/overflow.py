"""Drops the checks of sums and products that cannot overflow.

Every integer is put in one of three classes. A small one is below 2^27, like the data, a gene or a length.
A linear one is a sum of small ones, to which a step adds only one more, so it would take 2^36 steps to
overflow. Anything else is unbounded. A variable, and a region of memory, has the worst class that is put
in it. The product of two elements of tiny data is small too.
"""

from collections import defaultdict
from collections.abc import Hashable

from compiler.ir import BOOL, INT, Access, Blocks, Operation, Scalar

_SMALL, _LINEAR, _UNBOUNDED = range(3)
_SMALL_LIMIT = 1 << 27


def _carries(operation: Operation) -> bool:
    if operation.target:
        return operation.target.kind is INT
    return operation.name == "set" or isinstance(operation.detail, Access)


class _Classes:
    def __init__(self, blocks: Blocks, large: bool, tiny: bool) -> None:
        self._data = _UNBOUNDED if large else _SMALL
        self._found: dict[Hashable, int] = defaultdict(int)  # By register, variable or region.
        operations = [each for block in blocks.values() for each in block]
        self._tiny = {
            each.target.register
            for each in operations
            if tiny and each.target and isinstance(each.detail, Access) and each.detail.is_data
        }
        operations = [each for each in operations if _carries(each)]
        self._changed = True
        while self._changed:
            self._changed = False
            for operation in operations:
                self._visit(operation)

    def of(self, value: Scalar) -> int:
        if value.constant is not None:
            return _SMALL if abs(value.constant) < _SMALL_LIMIT else _UNBOUNDED
        if value.kind is INT:
            return self._found[value.register]
        return _SMALL if value.kind is BOOL else _UNBOUNDED

    def _raise(self, key: Hashable, level: int) -> None:
        if level > self._found[key]:
            self._found[key] = level
            self._changed = True

    def _visit(self, operation: Operation) -> None:
        name, target, operands, detail = operation
        if target is not None:
            self._raise(target.register, self._result(operation))
        elif name == "set":
            self._raise(("variable", detail), self.of(operands[0]))
        elif isinstance(detail, Access):
            for region in detail.regions:
                self._raise(region, self.of(operands[1]))

    def _result(self, operation: Operation) -> int:
        name, _, operands, detail = operation
        given = list(map(self.of, operands))
        if isinstance(detail, Access):
            if detail.dtype.itemsize < 4:
                return _SMALL
            if detail.unchanging:  # Its region may also have arrays that are written to.
                return self._data
            if not detail.regions or (detail.foreign and detail.dtype.itemsize == 8):
                return _UNBOUNDED
            return max(self._data, *(self._found[region] for region in detail.regions))
        match name:
            case "parameter":
                return self._data
            case "get":
                return self._found["variable", detail]
            case "mul" if all(each.register in self._tiny for each in operands):
                return _SMALL
            case "select":
                return max(given[1:])
            case "convert" | "div" | "rshift":
                return given[0]
            case "rem":
                return min(given)
            case "and" if (operands[1].constant or 0) > 0:
                return given[1]
            case "add" | "sub" | "and" | "or" | "xor":
                return _LINEAR if sum(given) <= _LINEAR else _UNBOUNDED
        return _UNBOUNDED

    def prove(self, check: Operation) -> bool:
        return sum(map(self.of, check.operands)) <= (_SMALL if check.detail == "mul" else _LINEAR)


def without_needless_checks(blocks: Blocks, large: bool, tiny: bool) -> Blocks:
    """`large` and `tiny` speak of the data. A check is a `fits` and the `expect` that ends its block."""
    checked = [number for number, block in blocks.items() if len(block) > 1 and block[-2].name == "fits"]
    if not checked:
        return blocks
    classes, result = _Classes(blocks, large, tiny), dict(blocks)
    for number in checked:
        *before, check, branch = blocks[number]
        if classes.prove(check) and isinstance(branch.detail, tuple) and isinstance(branch.detail[0], int):
            result[number] = [*before, Operation("jump", None, (), branch.detail[0])]
    return result
