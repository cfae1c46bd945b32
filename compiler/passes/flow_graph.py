"""What the passes ask of a program's shape: its loops, live variables and the sources of addresses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import cast

from compiler.ir import ADDRESS, Access, Blocks, Operation, Scalar
from compiler.passes.block_order import postorder, successors

ARENA = -1  # As the source of an address. The others are parameters.


def variable_of(operation: Operation) -> int:
    return cast(int, operation.detail)


def dominators(start: int, following: Mapping[int, Sequence[int]]) -> dict[int, int]:
    """The immediate one of each node that can be reached (Cooper, Harvey and Kennedy 2001)."""
    order = postorder(start, following.__getitem__, set())[::-1]
    place, before = {node: at for at, node in enumerate(order)}, defaultdict(list)
    for node in order:
        for each in following[node]:
            before[each].append(node)
    found, changed = {start: start}, True
    while changed:
        changed = False
        for node in order[1:]:
            common, *others = (each for each in before[node] if each in found)
            for other in others:
                while common != other:
                    if place[common] > place[other]:
                        common = found[common]
                    else:
                        other = found[other]
            changed |= found.get(node) != common
            found[node] = common
    return found


class FlowGraph:
    """Of blocks in reverse postorder."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.after = {number: successors(block) for number, block in blocks.items()}
        self.before: dict[int, list[int]] = {number: [] for number in blocks}
        for number, targets in self.after.items():
            for target in targets:
                self.before[target].append(number)

    def operations(self) -> Iterator[tuple[int, Operation]]:
        return ((number, each) for number, block in self.blocks.items() for each in block)

    @cached_property
    def made(self) -> dict[int | None, tuple[int, Operation]]:
        """By register: the block and the operation that make it."""
        return {each.target.register: (number, each) for number, each in self.operations() if each.target}

    @cached_property
    def dominator(self) -> dict[int, int]:
        return dominators(0, self.after)

    @cached_property
    def loops(self) -> dict[int, set[int]]:
        """The blocks of each, by its header. A loop comes before those within it."""
        place, found = {number: at for at, number in enumerate(self.blocks)}, {}
        for header in self.blocks:
            if latches := [each for each in self.before[header] if place[each] >= place[header]]:
                found[header] = body = {header}
                for latch in latches:
                    postorder(latch, self.before.__getitem__, body)
        return found

    @property
    def is_reducible(self) -> bool:
        """Whether each loop is only entered at its header. A recursion's need not be."""
        return not any(0 in body for body in self.loops.values())

    @cached_property
    def rows(self) -> int | None:
        """The header of the loop over the rows. A program that can only fail has none."""
        starts = {number for number, each in self.operations() if each.name == "row"}
        return next((header for header, body in self.loops.items() if starts & body), None)

    @cached_property
    def around(self) -> dict[int, list[int]]:
        """By block: the headers of its loops, from the outermost, without that of the rows."""
        found: dict[int, list[int]] = {number: [] for number in self.blocks}
        for header, body in self.loops.items():
            for number in body if header != self.rows else ():
                found[number].append(header)
        return found

    @cached_property
    def live(self) -> dict[int, int]:
        """By block, with a bit for each variable: whether the value that it has at the start may be read."""
        found, written = dict.fromkeys(self.blocks, 0), dict.fromkeys(self.blocks, 0)
        for number, each in self.operations():
            if each.name == "get":
                found[number] |= 1 << variable_of(each) & ~written[number]
            elif each.name == "set":
                written[number] |= 1 << variable_of(each)
        before = None
        while before != found:
            before = dict(found)
            for number in reversed(self.blocks):
                for target in self.after[number]:
                    found[number] |= found[target] & ~written[number]
        return found

    @cached_property
    def _sources(self) -> dict[int | None, frozenset[int]]:
        """By register, and by the complement of a variable."""
        found: dict[int | None, frozenset[int]] = defaultdict(frozenset)
        flows: list[tuple[int | None, int | None]] = []
        for _, each in self.operations():
            if each.name == "set" and each.operands[0].kind is ADDRESS:
                flows.append((~variable_of(each), each.operands[0].register))
            elif each.target and each.target.kind is ADDRESS:
                to = each.target.register
                if each.name == "get":
                    flows.append((to, ~variable_of(each)))
                elif each.operands:
                    flows += [(to, given.register) for given in each.operands if given.kind is ADDRESS]
                else:
                    found[to] = frozenset([variable_of(each) if each.name == "parameter" else ARENA])
        while not all(found[source] <= found[to] for to, source in flows):
            for to, source in flows:
                found[to] |= found[source]
        return found

    def sources(self, address: Scalar) -> frozenset[int]:
        """What it is counted from. One that is counted from the data segment may point anywhere."""
        return self._sources[address.register]

    @cached_property
    def _leaders(self) -> dict[str, str]:
        classes: dict[str, frozenset[str]] = {}
        for regions in {
            each.detail.regions for _, each in self.operations() if isinstance(each.detail, Access)
        }:
            joined = regions.union(*(classes.get(each, ()) for each in regions))
            classes.update(dict.fromkeys(joined, joined))
        return {region: min(joined) for region, joined in classes.items()}

    def region(self, access: Access) -> str:
        """One name for all the regions that an access cannot tell from its own."""
        return self._leaders[min(access.regions)] if access.regions else ""
