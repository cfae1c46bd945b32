"""Finds out whether a loop's body can only give more where it is given more.

Some registers and regions of memory are its state. A value is independent of those, or rises with them, or is
neither. If no branch and no address depends on the state, a larger state takes the same path to a larger one.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable

from compiler.ir import INT, Access, Operation, Scalar

INDEPENDENT, RISING, UNKNOWN = range(3)


class Monotony:
    def __init__(
        self, body: list[Operation], state: Iterable[Scalar], regions: Collection[str], unsigned_data: bool
    ) -> None:
        self._body, self._regions, self._unsigned_data = body, regions, unsigned_data
        self._made = {each.target.register: each for each in body if each.target}
        self._levels: dict[Hashable, int] = defaultdict(
            int, {each.register: RISING for each in state if each.register}
        )
        before = None
        while before != (before := sum(self._levels.values())):
            for operation in body:
                if operation.target or operation.name == "set":
                    key = operation.target.register if operation.target else ("variable", operation.detail)
                    self._levels[key] = max(self._levels[key], self._result(operation))

    def of(self, *values: Scalar) -> int:
        return max((self._levels[each.register] for each in values if each.register), default=INDEPENDENT)

    def _is_unsigned(self, value: Scalar) -> bool:
        if value.constant is not None:
            return value.constant >= 0
        made = self._made.get(value.register)
        return self._unsigned_data and bool(
            made and isinstance(made.detail, Access) and made.detail.unchanging
        )

    def _is_extreme(self, condition: Scalar, a: Scalar, b: Scalar) -> bool:
        made = self._made.get(condition.register)
        if made is None or made.name not in ("lt", "le", "gt", "ge"):
            return False
        return {each[:3] for each in made.operands} == {a[:3], b[:3]}

    def _result(self, operation: Operation) -> int:
        name, target, operands, detail = operation
        if name == "get":
            return self._levels["variable", detail]
        if isinstance(detail, Access) and not self.of(*operands):
            return INDEPENDENT if detail.regions.isdisjoint(self._regions) else RISING
        if not (level := self.of(*operands)) or target is None:
            return level
        match name, operands:
            case _ if target.kind is not INT:
                return UNKNOWN
            case "add", _:
                return level
            case "sub", (_, b) if not self.of(b):
                return level
            case "mul", (a, b) if any(not self.of(each) and self._is_unsigned(each) for each in (a, b)):
                return level
            case "select", (condition, a, b) if not self.of(condition) or self._is_extreme(condition, a, b):
                return self.of(a, b)
        return UNKNOWN

    def holds(self, handler: int) -> bool:
        """A check may depend on anything, since a genome that fails one has no value to be bounded."""
        for name, _, operands, detail in self._body:
            is_check = name == "expect" and isinstance(detail, tuple) and detail[1] == handler
            if name in ("branch", "expect", "store") and not is_check and self.of(operands[0]):
                return False
            if name == "store" and isinstance(detail, Access):
                allowed = RISING if detail.regions.issubset(self._regions) else INDEPENDENT
                if self.of(operands[1]) > allowed:
                    return False
        return True
