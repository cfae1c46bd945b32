"""A number for each run, for each thing that is measured."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from algorithms.indicators import indicators
from gpu_eval.experiments.design import Design
from gpu_eval.experiments.store import read_design, read_run
from gpu_eval.files.results import Result, minimised
from gpu_eval.problems import keeps_front
from instances.errors import InputError

# By instance, algorithm and seed.
Samples = dict[str, dict[str, dict[int, Fraction]]]


@dataclass(frozen=True)
class Findings:
    design: Design
    results: dict[str, dict[str, dict[int, Result]]]  # Likewise.
    failed: int
    missing: int

    def first(self, instance: str) -> Result:
        return next(iter(next(iter(self.results[instance].values())).values()))

    def has_fronts(self, instance: str) -> bool:
        runs = (result for seeds in self.results[instance].values() for result in seeds.values())
        several = len(self.first(instance).objectives) > 1
        return several and any(keeps_front(each.problem, each.algorithm, each.code) for each in runs)

    @cached_property
    def measures(self) -> dict[str, Samples]:
        """Each objective's best value in a run (an interval's middle), and the indicators of fronts."""
        found: dict[str, Samples] = {}
        for instance, groups in self.results.items():
            runs = [(name, seed, result) for name, seeds in groups.items() for seed, result in seeds.items()]
            fronts = self.has_fronts(instance)
            extras = indicators([minimised(result) for _, _, result in runs]) if fronts else [{}] * len(runs)
            for (name, seed, result), extra in zip(runs, extras, strict=True):
                least = [
                    (max if key in result.maximize else min)(
                        exact(each.objectives[key]) for each in result.solutions
                    )
                    for key in result.objectives
                ]
                own = dict(list(zip(result.objectives, least, strict=True))[: None if fronts else 1])
                measured = {
                    key + " (indicator)" * (key in own): exact(value)
                    for key, value in extra.items()
                    if math.isfinite(value)
                }
                for measure, value in (own | measured).items():
                    found.setdefault(measure, {}).setdefault(instance, {}).setdefault(name, {})[seed] = value
        return found

    def primary(self, instance: str) -> dict[str, dict[int, Fraction]]:
        """The first objective, by algorithm and seed."""
        return self.measures[next(iter(self.first(instance).objectives))][instance]

    def is_maximised(self, measure: str) -> bool:
        own = any(measure in self.first(instance).objectives for instance in self.results)
        named = any(measure in self.first(instance).maximize for instance in self.results)
        return named or (measure.partition(" (")[0] == "hypervolume" and not own)

    def sign(self, instance: str) -> int:
        """-1 if the first objective is maximised."""
        first = self.first(instance)
        return -1 if next(iter(first.objectives)) in first.maximize else 1

    def best(self, instance: str) -> Fraction:
        sign = self.sign(instance)
        return sign * min(sign * each for seeds in self.primary(instance).values() for each in seeds.values())

    def reference(self, instance: str) -> Fraction:
        known = self.first(instance).best_known
        return self.best(instance) if known is None else min(self.best(instance), exact(known))

    @cached_property
    def deviations(self) -> Samples:
        """The RPD of each run: its first objective in percent worse than the reference.

        An instance is left out if that is 0 and a run misses it, since no percentage says by how much.
        """
        found: Samples = {}
        for instance in self.results:
            base, groups = self.reference(instance), self.primary(instance)
            if base or not any(any(seeds.values()) for seeds in groups.values()):
                found[instance] = {
                    name: {
                        seed: 100 * self.sign(instance) * (value - base) / (abs(base) or 1)
                        for seed, value in seeds.items()
                    }
                    for name, seeds in groups.items()
                }
        return found


def exact(value: float | list[float]) -> Fraction:
    """As it is written, so that equal sums are ties in any order. An interval counts by its middle."""
    return mean(map(exact, value)) if isinstance(value, list) else Fraction(str(value))


def mean(values: Iterable[Fraction]) -> Fraction:
    listed = list(values)
    return sum(listed, Fraction()) / len(listed)


def read_findings(folder: Path) -> Findings:
    design, results, failed, missing = read_design(folder), {}, 0, 0  # type: ignore[var-annotated]
    for run in design.runs():
        stored = read_run(folder, run)
        if isinstance(stored, Result):
            results.setdefault(run.instance, {}).setdefault(run.algorithm, {})[run.seed] = stored
        failed, missing = failed + isinstance(stored, str), missing + (stored is None)
    if not results:
        raise InputError(f"{folder} has no finished run yet")
    return Findings(design, results, failed, missing)
