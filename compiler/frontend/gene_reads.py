"""Which places of a genome's vector some code reads. That is noted as it runs, unless a counter tells."""

from collections.abc import Iterable, Sequence

from compiler.frontend import arrays, lists
from compiler.frontend.numbers import binary, compare, exact, extreme, select
from compiler.frontend.regions import items_home
from compiler.frontend.scopes import Scopes
from compiler.frontend.values import Array, List, Tuple
from compiler.ir import INT, ONE, ZERO, Access, Operation, Scalar, constant
from compiler.passes.block_order import successors

_FAR = constant(1 << 60)


def regions_of(at: Scopes, items: Array | List) -> frozenset[str]:
    if isinstance(items, Array):
        return arrays.access_of(items).regions
    return frozenset(map(items_home(items.type).region, range(lists.width(at, items.type))))


class GeneReads:
    def __init__(self, at: Scopes, vectors: Sequence[Array | List]) -> None:
        self._at, self.vectors = at, vectors
        self._bounds = [(at.code.variable(INT), at.code.variable(INT)) for _ in vectors]  # In bytes.
        self._forget()

    def _forget(self) -> None:
        for least, greatest in self._bounds:
            self._at.code.set(least, _FAR)
            self._at.code.set(greatest, constant(-1))

    def _stride(self, vector: int) -> Scalar:
        genes = self.vectors[vector]
        return genes.strides[0] if isinstance(genes, Array) else constant(8)

    def _loads(self, blocks: Iterable[int], counter: Scalar | None) -> dict[int, dict[int, bool]]:
        """By a load's register: the vectors that it may read, and whether it does so at the counter."""
        operations = [each for block in blocks for each in self._at.code.blocks[block]]
        made = {each.target.register: each for each in operations if each.target}
        starts = {genes.address.register: vector for vector, genes in enumerate(self.vectors)}
        found = {}
        for name, target, operands, detail in operations:
            if name != "load" or not (isinstance(detail, Access) and target and target.register):
                continue
            address, steps = operands[0].register, list[Scalar]()
            while address not in starts and address in made and made[address].name == "offset":
                address, steps = made[address].operands[0].register, [*steps, made[address].operands[1]]
            if address in starts:
                found[target.register] = {starts[address]: self._is_at(counter, steps, made, starts[address])}
            else:
                found[target.register] = {
                    vector: False
                    for vector, genes in enumerate(self.vectors)
                    if not detail.regions or detail.regions & regions_of(self._at, genes)
                }
        return found

    def _is_at(
        self, counter: Scalar | None, steps: list[Scalar], made: dict[int | None, Operation], vector: int
    ) -> bool:
        if counter is None or len(steps) != 1:
            return False
        product = made.get(steps[0].register)
        factors = product.operands if product and product.name == "mul" else (steps[0], ONE)
        return [each[:3] for each in factors] == [counter[:3], self._stride(vector)[:3]]

    def is_costly(self, blocks: Sequence[int], counter: Scalar) -> bool:
        """Whether an inner loop would have to note its reads. That costs more than resuming saves."""
        code = self._at.code
        noted = {
            register for register, each in self._loads(blocks, counter).items() if not all(each.values())
        }
        following = {
            block: [each for each in successors(code.blocks[block]) if each in blocks] for block in blocks
        }
        for block in blocks:
            if any(each.target and each.target.register in noted for each in code.blocks[block]):
                waiting, reached = [*following[block]], set[int]()
                while waiting:
                    if (each := waiting.pop()) not in reached:
                        reached.add(each)
                        waiting += following[each]
                if block in reached:
                    return True
        return False

    def note(self, blocks: Sequence[int], counter: Scalar | None) -> None:
        """Make these blocks note what they read, other than at the counter."""
        code, loads = self._at.code, self._loads(blocks, counter)
        for block in blocks:
            operations, code.blocks[block] = code.blocks[block], []
            with code.at(block):
                for operation in operations:
                    register = operation.target and operation.target.register
                    for vector, is_counted in loads.get(register or 0, {}).items():
                        if not is_counted:
                            away = code.emit(
                                "distance", INT, operation.operands[0], self.vectors[vector].address
                            )
                            for variable, name in zip(self._bounds[vector], ("lt", "gt"), strict=True):
                                code.set(variable, extreme(code, name, code.get(variable), away))
                    code.blocks[block].append(operation)

    def taken(self, blocks: Sequence[int], counter: Scalar, first: Scalar, stop: Scalar) -> Tuple:
        """By vector: the range of places since this was last asked, in which the counter had this range."""
        code, found = self._at.code, []
        counted = {
            vector for each in self._loads(blocks, counter).values() for vector in each if each[vector]
        }
        for vector, variables in enumerate(self._bounds):
            low, high = (binary(code, "floordiv", code.get(each), self._stride(vector)) for each in variables)
            high = exact(code, "add", high, ONE)
            if vector in counted:
                has_run = compare(code, "lt", first, stop)
                low = extreme(code, "lt", low, select(code, has_run, first, _FAR))
                high = extreme(code, "gt", high, select(code, has_run, stop, ZERO))
            found.append(Tuple((low, high)))
        self._forget()
        return Tuple(tuple(found))
