"""Drops the blocks that cannot be reached, and puts each after those that it takes registers from."""

from collections.abc import Mapping

from compiler.ir import Operation


def successors(block: list[Operation]) -> list[int]:
    name, _, _, detail = block[-1] if block else ("", 0, 0, 0)
    if name in ("branch", "expect") and isinstance(detail, tuple):
        return [each for each in detail if isinstance(each, int)]
    return [detail] if name == "jump" and isinstance(detail, int) else []


def reverse_postorder(blocks: Mapping[int, list[Operation]]) -> dict[int, list[Operation]]:
    seen, finished, stack = {0}, [], [(0, successors(blocks[0]))]
    while stack:
        number, waiting = stack[-1]
        if not waiting:
            finished.append(stack.pop()[0])
        elif (target := waiting.pop()) not in seen:
            seen.add(target)
            stack.append((target, successors(blocks[target])))
    return {number: blocks[number] for number in reversed(finished)}
