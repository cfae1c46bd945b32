"""Main effects of the parameters that a plan varies, in a grid or an orthogonal array."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from scipy.stats import rankdata

from gpu_eval.experiments.design import Entry
from gpu_eval.reports.measures import Findings, Samples, mean
from gpu_eval.reports.table import Cell, Marked, Table


def toml(value: object) -> str:
    if isinstance(value, dict):
        keys = (key if key.isascii() and key.isidentifier() else toml(key) for key in value)
        return (
            "{ "
            + ", ".join(f"{key} = {toml(each)}" for key, each in zip(keys, value.values(), strict=True))
            + " }"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Tuning:
    number: int
    label: str
    settings: dict[str, Entry]  # By their labels.
    response: str
    maximised: bool
    runs: dict[str, list[Fraction]]  # The response of each run of each setting.

    def level(self, setting: str, factor: str) -> str:
        value = self.settings[setting].parameters[factor]
        return value if isinstance(value, str) else toml(value)

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """By factor."""
        keys = next(iter(self.settings.values())).parameters
        found = {key: list(dict.fromkeys(self.level(each, key) for each in self.settings)) for key in keys}
        return {key: levels for key, levels in found.items() if len(levels) > 1}

    def _at(self, factor: str, level: str) -> list[str]:
        return [each for each in self.settings if self.level(each, factor) == level]

    @property
    def is_orthogonal(self) -> bool:
        """Whether each level meets another factor's in proportion, so that no effect is taken for another."""
        for first, second in combinations(self.levels, 2):
            met = Counter((self.level(each, first), self.level(each, second)) for each in self.settings)
            if any(
                met[a, b] * len(self.settings) != len(self._at(first, a)) * len(self._at(second, b))
                for a in self.levels[first]
                for b in self.levels[second]
            ):
                return False
        return True

    @cached_property
    def effects(self) -> dict[str, dict[str, Fraction]]:
        """The mean response, by factor and level."""
        return {
            factor: {
                level: mean(mean(self.runs[each]) for each in self._at(factor, level)) for level in levels
            }
            for factor, levels in self.levels.items()
        }

    def best_of(self, responses: dict[str, Fraction]) -> str:
        return (max if self.maximised else min)(responses, key=responses.__getitem__)

    def signal_to_noise(self, setting: str) -> float:
        """Taguchi's, in decibels: smaller-the-better, or larger-the-better."""
        values = self.runs[setting]
        if not (all if self.maximised else any)(values):
            return math.nan
        return -10 * math.log10(mean(each ** (-2 if self.maximised else 2) for each in values))

    @property
    def best_setting(self) -> str:
        """Each factor at its best level, as a line of a plan."""
        entry = next(iter(self.settings.values()))
        chosen = {
            factor: self.settings[self._at(factor, self.best_of(effects))[0]].parameters[factor]
            for factor, effects in self.effects.items()
        }
        parameters = {  # A list would be taken for a grid.
            key: [each] if isinstance(each, list) else each
            for key, each in (entry.parameters | chosen).items()
            if each is not None
        }
        return f"algorithms = [{toml({'name': entry.name, 'label': self.label, 'parameters': parameters})}]"

    def tables(self) -> Iterator[Table]:
        name, best = f"tuning-{self.number}", {key: self.best_of(each) for key, each in self.effects.items()}
        ranges = [max(each.values()) - min(each.values()) for each in self.effects.values()]
        ranks = rankdata([-float(each) for each in ranges], method="min").astype(int).tolist()
        rows: list[list[Cell]] = [
            [
                str(at + 1),
                *(
                    Marked(float(self.effects[key][levels[at]]), levels[at] == best[key])
                    if at < len(levels)
                    else None
                    for key, levels in self.levels.items()
                ),
            ]
            for at in range(max(map(len, self.levels.values())))
        ]
        rows += [["range", *map(float, ranges)], ["rank", *ranks]]
        listed = "; ".join(f"{key}: {', '.join(levels)}" for key, levels in self.levels.items())
        was_run = any(all(self.level(each, key) == best[key] for key in best) for each in self.settings)
        note = (
            f"The levels, in order, are {listed}. The best is bold, and a factor ranks by its range. "
            "The best levels together were "
            f"{'among the settings' if was_run else 'not run, so confirm them'}."
        )
        title = f"{self.response} of {self.label} by level of each factor"
        yield Table(name, title, ["level", *self.levels], rows, note=note, footer=2)
        means = {each: mean(values) for each, values in self.runs.items()}
        least = means[self.best_of(means)]
        yield Table(
            f"{name}-settings",
            f"The settings of {self.label}",
            [*self.levels, self.response, "S/N"],
            [
                [
                    *(self.level(each, key) for key in self.levels),
                    Marked(float(means[each]), means[each] == least),
                    self.signal_to_noise(each),
                ]
                for each in self.settings
            ],
            brief=False,
            note=f"S/N is Taguchi's {'larger' if self.maximised else 'smaller'}-the-better ratio, in "
            "decibels.",
        )


def _stem(label: str, entry: Entry) -> str:
    """A plan puts the parameters that it varies after the label."""
    for key, value in reversed(entry.parameters.items()):
        label = label.removesuffix(f" {key}={value}")
    return label


def _ranks(findings: Findings, names: list[str]) -> Samples:
    found: Samples = {}
    for instance in findings.results:
        runs = [
            (name, seed, value)
            for name in names
            for seed, value in findings.losses(instance).get(name, {}).items()
        ]
        for (name, seed, _), rank in zip(
            runs, rankdata([float(each[2]) for each in runs]).tolist(), strict=True
        ):
            found.setdefault(instance, {}).setdefault(name, {})[seed] = Fraction(rank)
    return found


def tunings(findings: Findings) -> list[Tuning]:
    """They are recognised in the runs, over the instances that every setting has."""
    families: dict[tuple[object, ...], dict[str, Entry]] = {}
    for label, entry in findings.design.algorithms.items():
        key = _stem(label, entry), entry.name, entry.code, entry.budget, *entry.parameters
        families.setdefault(key, {})[label] = entry
    lead, found = findings.leads[0], list[Tuning]()
    for (stem, *_), settings in families.items():
        # Where no one measure covers every instance, ranks do.
        response, maximised, samples = (
            (lead.mean_name, lead.scaled_is_maximised, lead.scaled)
            if len(lead.scaled) == len(findings.results)
            else ("Mean rank of the runs", False, _ranks(findings, list(settings)))
        )
        whole = [groups for groups in samples.values() if settings.keys() <= groups.keys()]
        runs = {name: [value for groups in whole for value in groups[name].values()] for name in settings}
        tuning = Tuning(len(found) + 1, str(stem), settings, response, maximised, runs)
        found += [tuning] * bool(whole and tuning.levels and tuning.is_orthogonal)
    return found
