"""What an experiment consists of, once its plan is resolved. It is stored as experiment.json."""

import hashlib
import json
import re
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import msgspec

from algorithms import run
from instances.base import Instance
from instances.schema import Number, Positive, Record


class Budget(run.Budget, frozen=True):
    ms_per_cell: Positive | None = None  # A time limit in proportion to the instance's size.


class Entry(Record, frozen=True, omit_defaults=True):
    """An algorithm with one value for each parameter that the plan sets."""

    name: str
    parameters: dict[str, object]
    budget: Budget
    code: str | None = None  # A hash of it, if it is not one of ours.


def group_of(instance: Instance) -> str:
    """Its size, such as 20×5."""
    return (
        "×".join(re.findall(r"(\d+) (?:jobs|stages|machines|families|orders)", instance.size))
        or instance.size
    )


class Run(NamedTuple):
    instance: str
    algorithm: str
    seed: int
    key: str


class Design(Record, frozen=True, kw_only=True):
    format: int = 1
    title: str
    instances: dict[str, str]  # The fingerprint for each label.
    algorithms: dict[str, Entry]
    seeds: list[int]
    published: dict[str, dict[str, dict[str, Number]]] = {}  # By measure, column and instance.
    baseline: str | None = None  # The label of an algorithm that the report sets against each other one.
    earlier: dict[str, str] = {}  # By label: the fingerprint that its runs were first stored under.
    groups: dict[str, str] = {}  # By label.

    def runs(self) -> Iterator[Run]:
        """A run's key is a hash of all that decides its result, so no other run can be taken for it."""
        entries = {label: msgspec.to_builtins(entry) for label, entry in self.algorithms.items()}
        for instance, algorithm, seed in product(self.instances, entries, self.seeds):
            fingerprint = self.earlier.get(instance, self.instances[instance])
            text = json.dumps([instance, fingerprint, algorithm, entries[algorithm], seed], sort_keys=True)
            yield Run(instance, algorithm, seed, hashlib.sha256(text.encode()).hexdigest()[:24])

    def interleaved(self) -> list[Run]:
        """The algorithms take turns, and none is always first, so that a machine's drift favours none."""
        instances, algorithms, seeds = (
            {key: at for at, key in enumerate(each)} for each in (self.instances, self.algorithms, self.seeds)
        )

        def place(run: Run) -> tuple[int, int]:
            turn = instances[run.instance] * len(seeds) + seeds[run.seed]
            return turn, (algorithms[run.algorithm] - turn) % len(algorithms)

        return sorted(self.runs(), key=place)

    def change_from(self, old: "Design") -> str | None:
        """How this differs from `old`, other than by adding to it."""
        parts: Any = (
            ("instance", self.instances, old.instances),
            ("algorithm", self.algorithms, old.algorithms),
        )
        for kind, ours, theirs in (*parts, ("seed", dict.fromkeys(self.seeds), dict.fromkeys(old.seeds))):
            for label, before in theirs.items():
                if label not in ours:
                    return f"{kind} {label} is gone"
                if ours[label] != before and (kind != "instance" or self.earlier.get(str(label)) != before):
                    what = (
                        "data or options"
                        if kind == "instance"
                        else "code, parameters or budget"
                        if getattr(before, "code", None)
                        else "parameters or budget"
                    )
                    return f"the {what} of {kind} {label} changed"
        return None
