"""The arguments of `solve`, validated and completed with defaults. They are a run's identity."""

import os
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import msgspec

from algorithms.run import Budget
from algorithms.search import Algorithm
from gpu_eval.files.checkpoints import Checkpoint
from gpu_eval.files.populations import initial_genomes
from gpu_eval.problems import searches
from gpu_eval.searching.algorithms import Given, find_algorithm
from instances.base import Instance
from instances.errors import InputError, located
from instances.schema import Natural, Positive, Record, parse
from instances.times import Array

File = str | os.PathLike[str] | None


class Settings(NamedTuple):
    name: str
    algorithm: Algorithm
    parameters: Record
    named: Collection[str]  # The parameters that the user gave.
    seed: int
    budget: Budget

    def open_checkpoint(self, instance: Instance, path: File, interval: float) -> Checkpoint | None:
        if path is None:
            return None
        identity = {
            "instance": instance.fingerprint,
            "algorithm": self.name,
            "code": self.algorithm.code,
            "parameters": self.parameters,
            "seed": self.seed,
            "budget": self.budget,
        }
        interval = parse(interval, Positive, "checkpoint_every")
        return Checkpoint(Path(path), instance, msgspec.to_builtins(identity), interval, self.named)

    def parameters_with(self, store: Checkpoint | None) -> Record:
        """A saved run keeps those that it settled on."""
        if store is None:
            return self.parameters
        return self.algorithm.parameters(msgspec.to_builtins(self.parameters) | store.parameters)


def settle(
    instance: Instance,
    wanted: Given,
    parameters: Mapping[str, object] | None,
    population: int | None,
    seed: int,
    limits: Mapping[str, float | None],
    checkpoint: File,
) -> Settings:
    name, algorithm = find_algorithm(instance, wanted)
    if checkpoint is not None and not algorithm.search.resumes:
        raise InputError(f"{name} cannot be kept in a checkpoint, which holds no code; leave that out")
    if not algorithm.code and (refusal := searches(instance.problem).refusal(instance, name)):
        # A run that an earlier release began may go on, even if its algorithm now refuses the instance.
        if checkpoint is None or not Path(checkpoint).exists():
            raise InputError(refusal)
        warnings.warn(refusal, stacklevel=2)
    given = parse(parameters or {}, dict[str, object], "parameters")
    if population is not None:
        fields = algorithm.search.Parameters.__struct_fields__
        if (key := "pop_size" if "pop_size" in fields else "population") not in fields:
            raise InputError(
                f"{name} has no population; leave it out, or choose an algorithm that has, such as ga"
            )
        given[key] = population
    settled = algorithm.parameters({**algorithm.suited(instance), **given})
    seed = parse(seed, Natural, "seed")
    if (budget := parse(limits, Budget)) == Budget():
        budget = algorithm.default_budget(instance)
    return Settings(name, algorithm, settled, given.keys(), seed, budget)


def warm_start(instance: Instance, settings: Settings, initial: object) -> list[Array]:
    """The genomes to start from."""
    if initial is None:
        return []
    if not settings.algorithm.search.warm_starts:
        able = searches(instance.problem).able(instance, warm=True)
        raise InputError(f"{settings.name} cannot start from given solutions; choose from {able}")
    with located("initial"):
        return initial_genomes(instance, initial)
