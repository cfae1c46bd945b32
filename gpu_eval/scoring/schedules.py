"""From genomes to schedules, by the reference decoder, and from schedules to the independent checker."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gpu_eval.names import label
from gpu_eval.plots.bars import Drawing
from gpu_eval.problems import problem_of
from gpu_eval.scoring.engine import refuse_overflow
from gpu_eval.scoring.genomes import as_population
from instances.base import Instance
from instances.errors import InputError
from instances.genes import widened
from instances.schedule import Schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DrawnSchedule(Schedule):
    def gantt(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the Gantt chart on Matplotlib `axes`, or on a new pyplot figure, and return the axes."""
        from gpu_eval.plots import figures, gantt

        if not self.table:
            raise InputError("the decoder records no operations; call gpu_eval.record in it")
        drawing = drawing_of(self)
        return figures.on_axes(axes, gantt.size(drawing), lambda own: gantt.draw(own, drawing))


def drawing_of(schedule: Schedule) -> Drawing:
    instance = schedule.instance
    values = ", ".join(
        f"{label(name)} {np.round(value, 1 if instance.intervals else 6).tolist()}"
        for name, value in schedule.objectives.items()
    )
    return Drawing(
        f"{label(instance.name)}: {values}", instance.scale, *problem_of(instance).chart(instance, schedule)
    )


def build_schedules(instance: Instance, population: Sequence[ArrayLike]) -> Iterator[DrawnSchedule]:
    vectors = as_population(instance, population)
    for row, genome in enumerate(zip(*vectors, strict=True)):
        if cause := instance.fault(*genome):
            raise InputError(f"row {row}: {cause}" if len(vectors[0]) > 1 else cause)
    plain = problem_of(instance).reference
    for schedule in plain.schedules(instance, *map(widened, vectors)):
        if instance.intervals:
            refuse_overflow(schedule.values)
        yield DrawnSchedule(**vars(schedule))


def check(schedule: Schedule) -> list[str]:
    """The constraints that a schedule breaks; empty if it is feasible and its objectives are right.

    The checkers share no code with the decoders.
    """
    return list(problem_of(schedule.instance).check(schedule.instance, schedule))
