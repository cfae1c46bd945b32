"""The best run's schedule on each instance. A folder holds no instances, so it keeps what is drawn."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import groupby, islice
from pathlib import Path

import msgspec
import numpy as np

from gpu_eval.experiments.design import Design, Run
from gpu_eval.experiments.store import read_run
from gpu_eval.files.results import Result
from gpu_eval.fronts import minimised
from gpu_eval.plots.bars import Bars, Drawing
from gpu_eval.scoring.schedules import drawing_of
from instances import files
from instances.base import Instance
from instances.errors import InputError
from instances.schema import versioned

MOST_PLOTTED = 24  # Instances.
_MOST_BARS = 200_000


def best_runs(design: Design, read: Callable[[Run], object]) -> Iterator[tuple[Run, Result]]:
    """By the first objective, and of equals the first."""
    stored = ((run, result) for run in design.runs() if isinstance(result := read(run), Result))
    for _, own in islice(groupby(stored, lambda pair: pair[0].instance), MOST_PLOTTED):
        yield min(own, key=lambda pair: float(np.mean(minimised(pair[1])[0, 0])))


def drawn(result: Result, instance: Instance) -> Drawing | None:
    """None if its decoder records nothing."""
    schedule = msgspec.structs.replace(result, solutions=result.solutions[:1]).schedules(instance)[0]
    return drawing_of(schedule) if schedule.table else None


def keep_best(folder: Path, design: Design, instances: Mapping[str, Instance]) -> None:
    for run, result in best_runs(design, partial(read_run, folder)):
        if not (path := folder / "schedules" / f"{run.key}.json").exists():
            drawing = drawn(result, instances[run.instance].renamed(run.instance))
            document: dict[str, object] = {"format": 1}
            if drawing and sum(len(each.lane) for each in drawing.layers) <= _MOST_BARS:
                document |= drawing._asdict() | {"layers": [each._asdict() for each in drawing.layers]}
            files.write(path, msgspec.json.encode(document, enc_hook=lambda array: array.tolist()))


def read_drawing(folder: Path, run: Run) -> Drawing | None:
    """None if there is nothing to draw. Raises FileNotFoundError if it is not kept."""
    path = folder / "schedules" / f"{run.key}.json"
    try:
        document = versioned(msgspec.json.decode(path.read_bytes()), "schedule")
        if "layers" not in document:
            return None
        arrays = "lane", "start", "end", "colour"
        layers = [
            Bars(**each | {key: np.array(each[key]) for key in arrays if isinstance(each[key], list)})
            for each in document["layers"]
        ]
        return Drawing(document["title"], document["scale"], document["lanes"], layers)
    except (InputError, ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is damaged; remove it, and launch the experiment again", stacklevel=2)
        return None
