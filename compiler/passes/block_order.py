"""Drops the blocks that cannot be reached, and puts each after those that it takes registers from."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

from compiler.ir import Blocks, Operation

Node = TypeVar("Node", bound=Hashable)


def successors(block: list[Operation]) -> list[int]:
    name, _, _, detail = block[-1] if block else ("", 0, 0, 0)
    if name in ("branch", "expect") and isinstance(detail, tuple):
        return [each for each in detail if isinstance(each, int)]
    return [detail] if name == "jump" and isinstance(detail, int) else []


def postorder(start: Node, following: Callable[[Node], Iterable[Node]], seen: set[Node]) -> list[Node]:
    """What can be reached from `start` without passing what has been `seen`, to which it is added."""
    if start in seen:
        return []
    seen.add(start)
    finished, stack = [], [(start, list(following(start)))]
    while stack:
        waiting = stack[-1][1]
        if not waiting:
            finished.append(stack.pop()[0])
        elif (target := waiting.pop()) not in seen:
            seen.add(target)
            stack.append((target, list(following(target))))
    return finished


def reverse_postorder(blocks: Mapping[int, list[Operation]]) -> Blocks:
    finished = postorder(0, lambda number: successors(blocks[number]), set())
    return {number: blocks[number] for number in reversed(finished)}
