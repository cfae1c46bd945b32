"""A number for each run, for each thing that is measured."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from algorithms.indicators import indicators
from gpu_eval.experiments.design import Design, Run, group_of
from gpu_eval.experiments.schedules import best_runs, drawn, read_drawing
from gpu_eval.experiments.store import read_design, read_run
from gpu_eval.files.results import Result, builtin_instance, percent_above
from gpu_eval.fronts import minimised
from gpu_eval.plots.bars import Drawing
from gpu_eval.problems import keeps_front
from instances.errors import InputError
from instances.times import Array

# By instance, algorithm and seed.
Samples = dict[str, dict[str, dict[int, Fraction]]]
_YARDSTICK = (
    "On each instance, the objectives are scaled to run from 0 to 1 over the final fronts of all runs. The "
    "reference point of the hypervolume is then 1.1 in each, and IGD is measured from the non-dominated "
    "set of those fronts."
)
# Of a run's time: the least that it spends on a core, and of that, the most that it may wait for one.
_LEAST_CPU, _MOST_WAITING, _LEAST_TO_TELL = 0.75, 0.33, 0.05


class Lead(NamedTuple):
    """A measure by which algorithms are compared and ranked, on the instances where it leads."""

    name: str
    samples: Samples
    is_maximised: bool
    scaled: Samples  # So that it can be averaged over instances.
    scaled_is_maximised: bool
    mean_name: str
    note: str = ""

    @property
    def title(self) -> str:
        return _title(self.name)


def _title(measure: str) -> str:
    return "IGD" if measure == "igd" else measure


@dataclass(frozen=True)
class Findings:
    folder: Path
    design: Design
    results: dict[str, dict[str, dict[int, Result]]]  # Likewise.
    failed: int
    missing: int

    @cached_property
    def algorithms(self) -> list[str]:
        """Those that have a finished run."""
        return [
            name for name in self.design.algorithms if any(name in each for each in self.results.values())
        ]

    @property
    def baseline(self) -> str:
        return self.design.baseline or self.algorithms[0]

    @cached_property
    def groups(self) -> dict[str, str]:
        """By instance. Where the folder does not say, instances of one size are a group."""

        def by_size(result: Result) -> str:
            known = builtin_instance(result)
            return group_of(known) if known else f"{sum(map(len, result.genome.values()))} genes"

        return {each: self.design.groups.get(each) or by_size(self.first(each)) for each in self.results}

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

    def leading(self, instance: str) -> list[str]:
        objectives = list(self.first(instance).objectives)
        if not self.has_fronts(instance):
            return objectives[:1]
        return [name + " (indicator)" * (name in objectives) for name in ("hypervolume", "igd")]

    @cached_property
    def leads(self) -> list[Lead]:
        led: dict[str, Samples] = {}
        for instance in self.results:
            for name in self.leading(instance):
                led.setdefault(name, {})[instance] = self.measures[name][instance]
        found = []
        for name, samples in led.items():
            maximised = self.is_maximised(name)
            if self.has_fronts(next(iter(samples))):
                found.append(
                    Lead(name, samples, maximised, samples, maximised, f"Mean {_title(name)}", _YARDSTICK)
                )
            else:
                scaled = {each: self.deviations[each] for each in samples if each in self.deviations}
                found.append(Lead(name, samples, maximised, scaled, False, "ARPD"))
        return found

    def losses(self, instance: str) -> dict[str, dict[int, Fraction]]:
        """The first measure that leads, by algorithm and seed, with the sign by which less is better."""
        sign = -1 if self.is_maximised(name := self.leading(instance)[0]) else 1
        groups = self.measures[name][instance]
        return {key: {seed: sign * each for seed, each in seeds.items()} for key, seeds in groups.items()}

    def median_runs(self, instance: str) -> dict[str, Result]:
        """Of two in the middle, the worse."""
        return {
            name: self.results[instance][name][sorted(seeds, key=seeds.__getitem__)[len(seeds) // 2]]
            for name, seeds in self.losses(instance).items()
        }

    @cached_property
    def best_schedules(self) -> dict[str, tuple[Run, Drawing] | None]:
        """By instance, if the folder has it or it is built in. None where there is nothing to draw."""
        found = {}
        for run, result in best_runs(
            self.design, lambda run: self.results.get(run.instance, {}).get(run.algorithm, {}).get(run.seed)
        ):
            try:
                drawing = read_drawing(self.folder, run)
            except FileNotFoundError:
                if not (known := builtin_instance(result)):
                    continue
                drawing = drawn(result, known)
            found[run.instance] = (run, drawing) if drawing else None
        return found

    @property
    def starved(self) -> list[str]:
        """The algorithm of each run that the clock ended, and that had too little of the processor."""
        return [
            name
            for groups in self.results.values()
            for name, seeds in groups.items()
            for each in seeds.values()
            if each.stopped == "time_limit"
            and each.cpu_seconds is not None
            and each.seconds >= _LEAST_TO_TELL
            if (each.cpu_seconds < _LEAST_CPU * each.seconds and each.backend != "cuda")
            or (each.waited_seconds or 0) > _MOST_WAITING * each.cpu_seconds
        ]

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


def above(value: Fraction, base: Fraction) -> float:
    return math.nan if (percent := percent_above(value, base)) is None else percent


def complete(samples: Samples, names: list[str]) -> Array:
    """Exact means by instance and algorithm, of the instances on which all have run."""
    rows = [
        [mean(groups[name].values()) for name in names]
        for groups in samples.values()
        if set(names) <= groups.keys()
    ]
    return np.array(rows, object).reshape(-1, len(names))


def read_findings(folder: Path) -> Findings:
    design, results, failed, missing = read_design(folder), {}, 0, 0  # type: ignore[var-annotated]
    for run in design.runs():
        stored = read_run(folder, run)
        if isinstance(stored, Result):
            results.setdefault(run.instance, {}).setdefault(run.algorithm, {})[run.seed] = stored
        failed, missing = failed + isinstance(stored, str), missing + (stored is None)
    if not results:
        raise InputError(f"{folder} has no finished run yet")
    return Findings(folder, design, results, failed, missing)
