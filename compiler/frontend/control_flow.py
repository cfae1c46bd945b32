"""Branches and loops, and what each name stands for where paths meet."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import reduce

from compiler.frontend.numbers import compare, convert, exact
from compiler.frontend.types import Types, maybe
from compiler.frontend.values import (
    NONE,
    POISON,
    Aggregate,
    Conflict,
    Frame,
    Label,
    Maybe,
    Names,
    Site,
    Static,
    Text,
    Union,
    Value,
    leaves,
    options_of,
    parts_of,
    pattern,
    rebuild,
    scalar,
)
from compiler.ir import (
    ENDLESS,
    INT,
    ONE,
    TRUE,
    ZERO,
    Builder,
    Fault,
    Limits,
    Scalar,
    Unreachable,
    Unsupported,
    constant,
)

RESULT = "the result"
Patterns = dict[str, Value | None]  # None is that of a name that is not assigned.


def _is_poisoned(value: Value | None) -> bool:
    return value is not None and POISON in parts_of(value)


class Flow:
    def __init__(
        self, code: Builder, types: Types, limits: Limits, carried: dict[Hashable, Patterns]
    ) -> None:
        """`carried` has the patterns that were found for each loop so far, which saves finding them again."""
        self.code, self.types, self.limits, self._carried = code, types, limits, carried
        self.frames: list[Frame] = []
        self.faults: list[Fault] = []
        self.loops = 0  # Around the code that is being translated.
        self.branches = 0  # Likewise, with the loops.
        self.recursions = 0  # The recursive functions around it, in which nothing has a place of its own.
        self.chosen: tuple[int, ...] = ()  # The options of unions that this code is for.
        self.steps = code.variable(INT)
        self._open_ended = 0  # The loops around it whose length is not known.

    def text(self, string: str) -> Text:
        """A constant string, in memory."""
        raise NotImplementedError

    @property
    def names(self) -> Names:
        return self.frames[-1].names

    def leave(self, label: Label, result: Value = NONE) -> None:
        """End this path with a jump."""
        label.append((self.code.current, self.names | {RESULT: result}))
        raise Unreachable

    def _join(self, a: Value | None, b: Value | None) -> Value | None:
        if a is None or b is None:
            return (either := a or b) and maybe(either)
        return self.types.join(a, b)

    def arrive(self, label: Label) -> Value:
        """Go on where the jumps to `label` meet, and return what they bring."""
        if not label:
            raise Unreachable
        self.code.current, names = label[0][0], dict(label[0][1])
        if len(label) > 1:
            patterns: Patterns = {}
            for name in dict.fromkeys(name for _, each in label for name in each):
                values = [each.get(name) for _, each in label]
                if any(value is not values[0] and value != values[0] for value in values):
                    patterns[name] = reduce(self._join, (value and pattern(value) for value in values))
            target, variables = self.code.block(), self._variables(patterns)
            for block, each in label:
                self._pass(block, each, patterns, variables, target)
            self.code.current = target
            names |= self._received(patterns, variables)
        self.frames[-1].names = names
        if isinstance(result := names.pop(RESULT), Conflict):
            raise Unsupported(f"this gives {result.cause}; make a list of an iterator first")
        return result

    def coerce(self, value: Value | None, to: Value) -> list[Scalar]:
        """The leaves of `value` in a pattern that covers it. Those that it lacks are 0."""
        if value is None:
            return [Scalar(leaf.kind, None, 0) for leaf in leaves(to)]
        match to, value:
            case Maybe(), Maybe():
                return [value.assigned, *self.coerce(value.value, to.value)]
            case Maybe(), _:
                return [TRUE, *self.coerce(value, to.value)]
            case Union(), _:
                given = {self.types.tag_of(each): each for each in options_of(value)}
                found = [value.tag if isinstance(value, Union) else constant(min(given))]
                for tag, option in zip(to.tags, to.options, strict=True):
                    found += self.coerce(given.get(tag), option)
                return found
            case Aggregate(), Aggregate():
                return [
                    leaf for pair in zip(value.items, to.items, strict=True) for leaf in self.coerce(*pair)
                ]
            case Text(), Static():
                return [self.text(str(value.thing)).address]
        pairs = zip(leaves(value), leaves(to), strict=False)
        return [convert(self.code, leaf, like.kind) for leaf, like in pairs]

    def _variables(self, patterns: Patterns) -> dict[str, list[int | None]]:
        return {
            name: [self.code.variable(leaf.kind) if leaf.constant is None else None for leaf in leaves(each)]
            for name, each in patterns.items()
            if each
        }

    def _pass(
        self,
        block: int,
        names: Names,
        patterns: Patterns,
        variables: dict[str, list[int | None]],
        target: int,
    ) -> None:
        self.code.current = block
        for name, own in variables.items():
            if own and (to := patterns[name]):
                for variable, leaf in zip(own, self.coerce(names.get(name), to), strict=True):
                    if variable is not None:
                        self.code.set(variable, leaf)
        self.code.do("jump", detail=target)

    def _received(self, patterns: Patterns, variables: dict[str, list[int | None]]) -> Names:
        def leaf(variable: int | None, like: Scalar) -> Scalar:
            if variable is None:
                return like
            return Scalar(like.kind, self.code.get(variable).register, None, like.numpy, like.narrow)

        return {
            name: rebuild(each, map(leaf, variables[name], leaves(each)))
            for name, each in patterns.items()
            if each
        }

    @contextmanager
    def nested(self, loops: int = 0, open_ended: int = 0) -> Iterator[None]:
        before = self.branches, self.loops, self._open_ended
        self.branches += 1
        self.loops += loops
        self._open_ended += open_ended
        try:
            yield
        finally:
            self.branches, self.loops, self._open_ended = before

    @contextmanager
    def unmetered(self) -> Iterator[None]:
        """Loops within it are not counted as steps of those around it."""
        before, self._open_ended = self._open_ended, 0
        try:
            yield
        finally:
            self._open_ended = before

    def either(
        self,
        condition: Scalar,
        then: Callable[[], Value | None],
        otherwise: Callable[[], Value | None] = lambda: None,
        likely: bool = False,
    ) -> Value:
        if condition.constant is not None:
            return (then if condition.constant else otherwise)() or NONE
        end: Label = []
        before, other = dict(self.names), self.code.branch(condition, likely)
        with self.nested():
            for arm in (then, otherwise):
                with suppress(Unreachable):
                    self.leave(end, arm() or NONE)
                self.code.current, self.frames[-1].names = other, before
        return self.arrive(end)

    def cases(self, value: Value, visit: Callable[[Value], Value | None]) -> Value:
        """`visit` of the value, or of whichever option a union holds."""
        assert self.faults or value != POISON, "a fault has been lost"
        if not isinstance(value, Union):
            return POISON if value == POISON else visit(value) or NONE

        def option(at: int) -> Value | None:
            outer, self.chosen = self.chosen, (*self.chosen, value.tags[at])
            try:
                return visit(value.options[at])
            finally:
                self.chosen = outer

        def pick(at: int) -> Value | None:
            if at + 1 == len(value.options):
                return option(at)
            holds = compare(self.code, "eq", value.tag, constant(value.tags[at]))
            return self.either(holds, lambda: option(at), lambda: pick(at + 1))

        return pick(0) or NONE

    def narrowed(self, value: Value, wanted: Callable[[Value], bool]) -> Value:
        """A union without the options that are not `wanted`, for which a check fails."""
        kept = [each for each in options_of(value) if wanted(each) or each == POISON]
        if not kept:
            self.code.fail()
        if not isinstance(value, Union) or len(kept) == len(value.options):
            return value
        tags = tuple(map(self.types.tag_of, kept))
        if len(kept) == 1:
            self.code.require(compare(self.code, "eq", value.tag, constant(tags[0])))
            return kept[0]
        for tag in set(value.tags) - set(tags):
            self.code.require(compare(self.code, "ne", value.tag, constant(tag)))
        return Union(value.tag, tags, tuple(kept))

    def exit_unless(self, condition: Scalar, label: Label) -> None:
        if condition.constant is None:
            label.append((self.code.branch(condition), self.names | {RESULT: NONE}))
        elif not condition.constant:
            self.leave(label)

    def _charge(self, steps: Scalar) -> Scalar:
        self.code.set(self.steps, total := self.code.emit("add", INT, self.code.get(self.steps), steps))
        return total

    def step(self) -> None:
        """Count one against the limit."""
        self.code.require(compare(self.code, "le", self._charge(ONE), constant(self.limits.steps)), ENDLESS)

    def loop(
        self,
        site: Site,
        assigned: Iterable[str],
        body: Callable[[], None],
        *exits: Label,
        open_ended: bool = False,
    ) -> None:
        """Repeat `body` until it jumps to one of `exits`. If it is `open_ended`, its steps are limited.

        A name's type at the top depends on the body, which is translated again until that settles.
        """
        code, before, position = self.code, dict(self.names), self.code.position
        start, length, blocks = code.current, len(code.blocks[code.current]), len(code.blocks)
        jumps, faults = [len(each) for each in exits], len(self.faults)
        known = self._carried.get(key := (site, self.chosen), {})
        patterns = {name: (value := before.get(name)) and pattern(value) for name in assigned}
        patterns = {name: self._join(each, known.get(name, each)) for name, each in patterns.items()}
        while True:
            top, variables = code.block(), self._variables(patterns)
            self._pass(start, before, patterns, variables, top)
            code.current = top
            self.frames[-1].names = before | self._received(patterns, variables)
            try:
                with self.nested(1, open_ended):
                    body()
            except Unreachable:
                return
            after = self.names
            wider = {
                name: self._join(each, (value := after.get(name)) and pattern(value))
                for name, each in patterns.items()
            }
            if wider == patterns:
                if open_ended:
                    code.position = position
                    self.step()
                self._pass(code.current, after, patterns, variables, top)
                return
            # A fault may be due to a type that was too narrow. One that poisons a name must be kept, since
            # it will not be met again.
            sound = {name: patterns[name] if _is_poisoned(each) else each for name, each in wider.items()}
            patterns, faults = (wider, len(self.faults)) if sound == patterns else (sound, faults)
            self._carried[key] = {name: each for name, each in sound.items() if each and leaves(each)}
            del code.blocks[blocks:], code.blocks[start][length:], self.faults[faults:]
            for label, count in zip(exits, jumps, strict=True):
                del label[count:]

    def count(
        self,
        site: Site,
        count: Scalar | Callable[[], Scalar],
        body: Callable[[Scalar], object],
        assigned: Iterable[str] = (),
        *exits: Label,
        open_ended: bool = False,
    ) -> None:
        """`body` of each number below `count`, which a function gives anew before each, and then go on."""
        counter, code = f"counter {self.loops}", self.code
        done: Label = []

        def step() -> None:
            at = scalar(self.names[counter])
            self.exit_unless(compare(code, "lt", at, count if isinstance(count, Scalar) else count()), done)
            body(at)
            self.names[counter] = exact(code, "add", at, ONE)

        if self._open_ended and not open_ended:
            self._charge(count if isinstance(count, Scalar) else count())
        self.names[counter] = ZERO
        self.loop(site, [*assigned, counter], step, done, *exits, open_ended=open_ended)
        self.arrive(done)
        del self.names[counter]
