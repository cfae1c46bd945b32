"""Branches and loops, and what each name stands for where paths meet."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import reduce

from compiler.frontend.numbers import compare, convert, exact
from compiler.frontend.values import (
    NONE,
    Conflict,
    Frame,
    Maybe,
    Site,
    Value,
    join,
    leaves,
    number,
    pattern,
    rebuild,
)
from compiler.ir import FALSE, ONE, TRUE, ZERO, Builder, Scalar, Unreachable, Unsupported

Names = dict[str, Value]
Label = list[tuple[int, Names]]  # The blocks that jump to a place, each with its names.
RESULT = "the result"


class Flow:
    def __init__(self, code: Builder) -> None:
        self.code = code
        self.frames: list[Frame] = []
        self._carried: dict[Site, dict[str, Value | None]] = {}  # The patterns found for each loop so far.

    @property
    def names(self) -> Names:
        return self.frames[-1].names

    def leave(self, label: Label, result: Value = NONE) -> None:
        """End this path with a jump."""
        label.append((self.code.current, self.names | {RESULT: result}))
        raise Unreachable

    def arrive(self, label: Label) -> Value:
        """Go on where the jumps to `label` meet, and return what they bring."""
        if not label:
            raise Unreachable
        self.code.current, names = label[0][0], dict(label[0][1])
        if len(label) > 1:
            patterns: dict[str, Value | None] = {}
            for name in dict.fromkeys(name for _, each in label for name in each):
                values = [each.get(name) for _, each in label]
                if any(value is not values[0] and value != values[0] for value in values):
                    patterns[name] = reduce(join, (value and pattern(value) for value in values))
            target, variables = self.code.block(), self._variables(patterns)
            for block, each in label:
                self._pass(block, each, patterns, variables, target)
            self.code.current = target
            names |= self._received(patterns, variables)
        self.frames[-1].names = names
        if isinstance(result := names.pop(RESULT), Conflict):
            raise Unsupported(f"this gives {result.cause}; give one type everywhere")
        return result

    def _variables(self, patterns: dict[str, Value | None]) -> dict[str, list[int | None]]:
        return {
            name: [self.code.variable(leaf.kind) if leaf.constant is None else None for leaf in leaves(each)]
            for name, each in patterns.items()
            if each
        }

    def _pass(
        self,
        block: int,
        names: Names,
        patterns: dict[str, Value | None],
        variables: dict[str, list[int | None]],
        target: int,
    ) -> None:
        code = self.code
        code.current = block
        for name, own in variables.items():
            value = names.get(name)
            given = leaves(value) if value else [FALSE]
            if value and isinstance(patterns[name], Maybe) and not isinstance(value, Maybe):
                given.insert(0, TRUE)
            for variable, leaf in zip(own, given, strict=False):
                if variable is not None:
                    code.do("set", convert(code, leaf, code.variables[variable]), detail=variable)
        code.do("jump", detail=target)

    def _received(self, patterns: dict[str, Value | None], variables: dict[str, list[int | None]]) -> Names:
        def value(name: str, shape: Value) -> Value:
            pairs = zip(variables[name], leaves(shape), strict=True)
            return rebuild(
                shape, (leaf if at is None else self.code.get(at, leaf.numpy) for at, leaf in pairs)
            )

        return {name: value(name, each) for name, each in patterns.items() if each}

    def either(
        self,
        condition: Scalar,
        then: Callable[[], Value | None],
        otherwise: Callable[[], Value | None],
        likely: bool = False,
    ) -> Value:
        if condition.constant is not None:
            return (then if condition.constant else otherwise)() or NONE
        end: Label = []
        before, other = dict(self.names), self.code.branch(condition, likely)
        for arm in (then, otherwise):
            with suppress(Unreachable):
                self.leave(end, arm() or NONE)
            self.code.current, self.frames[-1].names = other, before
        return self.arrive(end)

    def exit_unless(self, condition: Scalar, label: Label) -> None:
        if condition.constant is None:
            label.append((self.code.branch(condition), self.names | {RESULT: NONE}))
        elif not condition.constant:
            self.leave(label)

    def loop(self, site: Site, assigned: Iterable[str], body: Callable[[], None], *exits: Label) -> None:
        """Repeat `body` until it jumps to one of `exits`.

        A name's type at the top depends on the body, which is translated again until that settles.
        """
        code, before = self.code, dict(self.names)
        start, length, blocks = code.current, len(code.blocks[code.current]), len(code.blocks)
        jumps, known = [len(each) for each in exits], self._carried.get(site, {})
        patterns = {name: (value := before.get(name)) and pattern(value) for name in assigned}
        patterns = {name: join(each, known.get(name, each)) for name, each in patterns.items()}
        while True:
            top, variables = code.block(), self._variables(patterns)
            self._pass(start, before, patterns, variables, top)
            code.current = top
            self.frames[-1].names = before | self._received(patterns, variables)
            try:
                body()
            except Unreachable:
                return
            after = self.names
            wider = {
                name: join(each, (value := after.get(name)) and pattern(value))
                for name, each in patterns.items()
            }
            if wider == patterns:
                self._pass(code.current, after, patterns, variables, top)
                return
            patterns = wider
            self._carried[site] = {name: each for name, each in wider.items() if each and leaves(each)}
            del code.blocks[blocks:], code.blocks[start][length:]
            for label, count in zip(exits, jumps, strict=True):
                del label[count:]

    def count(
        self,
        site: Site,
        count: Scalar,
        assigned: Iterable[str],
        body: Callable[[Scalar], None],
        *exits: Label,
    ) -> None:
        """`body` of each number below `count`, and then go on."""
        counter, code = f"counter {hash(site)}", self.code
        done: Label = []

        def step() -> None:
            at = number(self.names[counter])
            self.exit_unless(compare(code, "lt", at, count), done)
            body(at)
            self.names[counter] = exact(code, "add", at, ONE)

        self.names[counter] = ZERO
        self.loop(site, [*assigned, counter], step, done, *exits)
        self.arrive(done)
        del self.names[counter]
