"""What a Gantt chart shows. Each problem's module in this package makes it from a schedule."""

from collections.abc import Sequence
from typing import NamedTuple

from gpu_eval.names import label
from instances.schedule import Schedule
from instances.times import Array


class Bars(NamedTuple):
    lane: Array
    start: Array  # In ticks.
    end: Array
    colour: Array | str  # For each bar a number or a colour, or one colour for all.
    texts: Sequence[str] = ()
    legend: str = ""
    band: tuple[float, float] = (-0.4, 0.4)  # The part of the lane that they fill.
    alpha: float = 1.0
    marks: bool = False  # Whether they are instants, drawn as lines under their texts.


def job_texts(schedule: Schedule, jobs: Array) -> list[str]:
    names = schedule.instance.job_names
    texts = {job: label(names[job], 20) if names else str(job) for job in set(jobs.tolist())}
    return [texts[job] for job in jobs.tolist()]


Chart = tuple[list[str], list[Bars]]  # The lanes' names, and the layers of bars on them.


class Drawing(NamedTuple):
    """A chart with all else that it takes to draw it."""

    title: str
    scale: int  # Ticks to the unit.
    lanes: list[str]
    layers: list[Bars]
