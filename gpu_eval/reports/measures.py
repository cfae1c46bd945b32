"""A number for each run, for each thing that is measured."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from algorithms.indicators import indicators
from gpu_eval.experiments.design import Design
from gpu_eval.experiments.store import read_design, read_run
from gpu_eval.files.results import Result
from gpu_eval.problems import searches
from instances.errors import InputError

# By instance, algorithm and seed.
Samples = dict[str, dict[str, dict[int, float]]]
MAXIMISED = ("hypervolume",)


@dataclass(frozen=True)
class Findings:
    design: Design
    results: dict[str, dict[str, dict[int, Result]]]  # Likewise.
    failed: int
    missing: int

    def first(self, instance: str) -> Result:
        return next(iter(next(iter(self.results[instance].values())).values()))

    def has_fronts(self, instance: str) -> bool:
        known = searches(self.first(instance).problem).algorithms
        names = {result.algorithm for seeds in self.results[instance].values() for result in seeds.values()}
        return any(known[name].search.front for name in names & known.keys())

    @cached_property
    def measures(self) -> dict[str, Samples]:
        """Each objective's least value in a run (an interval's middle), and the indicators of fronts."""
        found: dict[str, Samples] = {}
        for instance, groups in self.results.items():
            runs = [(name, seed, result) for name, seeds in groups.items() for seed, result in seeds.items()]
            fronts = self.has_fronts(instance)
            extras = indicators([result.front for _, _, result in runs]) if fronts else [{}] * len(runs)
            for (name, seed, result), extra in zip(runs, extras, strict=True):
                least = (
                    (result.front.mean(axis=2) if result.front.ndim == 3 else result.front)
                    .min(axis=0)
                    .tolist()
                )
                own = dict(list(zip(result.objectives, least, strict=True))[: None if fronts else 1])
                for measure, value in (own | extra).items():
                    found.setdefault(measure, {}).setdefault(instance, {}).setdefault(name, {})[seed] = value
        return found

    def primary(self, instance: str) -> dict[str, dict[int, float]]:
        """The first objective, by algorithm and seed."""
        return self.measures[next(iter(self.first(instance).objectives))][instance]

    def least(self, instance: str) -> float:
        return min(min(seeds.values()) for seeds in self.primary(instance).values())

    def reference(self, instance: str) -> float:
        return min(self.least(instance), self.first(instance).best_known or np.inf)

    @cached_property
    def deviations(self) -> Samples:
        """The RPD of each run: its first objective in percent above the reference."""
        found: Samples = {}
        for instance in self.results:
            base = self.reference(instance)
            found[instance] = {
                name: {seed: percent_above(value, base) for seed, value in seeds.items()}
                for name, seeds in self.primary(instance).items()
            }
        return found


def percent_above(value: float, base: float) -> float:
    return 100 * (value - base) / base if base else np.nan if value else 0.0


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
