"""The shape of an algorithm."""

import inspect
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Generic

import msgspec

from algorithms.run import Budget, Run, SavedState, Stop
from algorithms.variation import OperatorSet
from instances.base import Instance, Shop
from instances.errors import unknown
from instances.schema import Record, parse
from instances.times import Array

Size = Annotated[int, msgspec.Meta(ge=2, le=2**31 - 1)]
# Ends a run that was given no budget, on an instance for which its usual one is too long.
LONGEST_DEFAULT = 30.0


class Search(ABC):
    """One run of an algorithm. The first line of a subclass's docstring describes it to users."""

    Parameters: ClassVar[type[Record]] = Record
    front: ClassVar[bool] = False  # Whether it keeps a non-dominated set, or minimises the first objective.
    warm_starts: ClassVar[bool] = False  # Whether it can go on from solutions that it is given.
    resumes: ClassVar[bool] = True  # Whether a checkpoint can hold it.
    saved: tuple[str, ...] = ()  # The attributes that carry it from one iteration to the next.
    # A subclass declares `instance` and `parameters` again, with its own types.

    def __init__(self, run: Run, parameters: Record) -> None:
        self.run, self.parameters = run, parameters
        self.instance: Instance = run.instance

    @abstractmethod
    def start(self) -> None:
        """Make the first solutions."""

    def first_genomes(self, own: Sequence[Array]) -> Sequence[Array]:
        """Its own, with the best of any solutions that the run was given in place of the first rows."""
        for rows, best in zip(own, self.run.given, strict=True):
            rows[: len(best)] = best[: len(rows)]
        return own

    def step(self) -> None:
        """One iteration."""
        raise Stop("finished")

    def finish(self) -> None:  # noqa: B027 - Few searches have any.
        """End its work in the background, however the run ends."""

    def state(self) -> SavedState:
        """What a checkpoint holds of it: numbers, and lists and tuples of them and of the host's arrays."""
        return {name: getattr(self, name) for name in self.saved}

    def restore(self, saved: SavedState) -> None:
        """Take the `saved` attributes from a checkpoint, in which every tuple has become a list."""
        vars(self).update(saved)

    def drive(self, between: Callable[[], None], started: bool = False, given: Sequence[Array] = ()) -> str:
        """Search until the run stops, and return why. `between` is called where the state is whole."""
        run = self.run
        try:
            if not started:
                if given:
                    run.take_given(given)
                self.start()
            while True:
                # Read first, so that `between` has seen any interruption that ends the run here.
                interrupted = run.interrupted_at < math.inf
                between()
                if interrupted:
                    raise Stop("interrupted")
                run.between_iterations()
                self.step()
                run.iterations += 1
        except Stop as stop:
            return str(stop)
        finally:
            self.finish()


@dataclass(frozen=True)
class Algorithm(Generic[Shop]):
    """A search as a problem offers it, with the budget and the parameters that its paper uses there."""

    search: type[Search]
    budget: Budget | Callable[[Shop], Budget] = field(default_factory=Budget)
    defaults: Mapping[str, object] = field(default_factory=dict)
    suited: Callable[[Shop], Mapping[str, object]] = lambda _: {}  # Other defaults, for some instances.
    # What it would ignore in an instance, if anything: one that only asks the evaluator misses nothing.
    misses: Callable[[Shop], Sequence[str]] = lambda _: ()
    code: str | None = None  # A hash of it, if it is not one of ours.

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.search) or "").partition("\n")[0]

    def parameters(self, given: Mapping[str, object]) -> Record:
        if self.code:  # A user's parameter may have no type by which text could be read.
            given = {
                name: each if isinstance(self.defaults.get(name), str) else _from_text(each)
                for name, each in given.items()
            }
        return parse({**self.defaults, **given}, self.search.Parameters, "parameters", from_text=True)

    def default_budget(self, instance: Shop) -> Budget:
        budget = self.budget(instance) if callable(self.budget) else self.budget
        return msgspec.structs.replace(
            budget, time_limit=min(budget.time_limit or LONGEST_DEFAULT, LONGEST_DEFAULT)
        )


def _from_text(value: object) -> object:
    with suppress(ValueError):
        return json.loads(value) if isinstance(value, str) else value
    return value


@dataclass(frozen=True)
class Searches(Generic[Shop]):
    """What a problem's package in this layer provides."""

    operators: Callable[[Shop], OperatorSet]
    algorithms: Mapping[str, Algorithm[Shop]]
    strongest: Callable[[Shop], str]

    def find(self, instance: Shop, name: str | None) -> tuple[str, Algorithm[Shop]]:
        """An algorithm by name; with none, the strongest for the instance."""
        name = self.strongest(instance) if name is None else name
        if name not in self.algorithms:
            raise unknown(f"{instance.problem} algorithm", name, self.algorithms)
        return name, self.algorithms[name]

    def refusal(self, instance: Shop, name: str) -> str | None:
        """Why an algorithm cannot search the instance, if it cannot."""
        if not (missed := ", ".join(self.algorithms[name].misses(instance))):
            return None
        return f"{name} cannot price {missed}, which {instance.name} has; choose from {self.able(instance)}"

    def able(self, instance: Shop, warm: bool = False) -> str:
        """The algorithms that can search the instance, in words; if `warm`, from given solutions."""
        pairs = self.algorithms.items()
        return ", ".join(
            key for key, each in pairs if not each.misses(instance) and each.search.warm_starts >= warm
        )
