"""A lane for each machine: the low ends of the intervals above, and the high ends below."""

import numpy as np

from gpu_eval.plots.bars import Bars, Chart, job_texts
from instances.reentrant.model import ReentrantShop
from instances.schedule import Schedule


def chart(shop: ReentrantShop, schedule: Schedule) -> Chart:
    stages = np.arange(shop.stages).repeat(np.diff(shop.first_machine))
    work, pm, layers = schedule.table, schedule.maintenance_table, []
    texts = job_texts(schedule, work["job"])
    for end, band, alpha, legend in (
        (0, (-0.42, -0.02), 0.55, "earliest (above)"),
        (1, (0.0, 0.4), 1.0, "latest (below)"),
    ):
        layers.append(
            Bars(
                work["machine"],
                work["start"][:, end],
                work["end"][:, end],
                work["job"],
                texts,
                legend,
                band,
                alpha,
            )
        )
        layers.append(
            Bars(
                pm["machine"],
                pm["start"][:, end],
                pm["end"][:, end],
                "0.15",
                (),
                "maintenance" * end,
                band,
                alpha,
            )
        )
    return [f"stage {stage} machine {k}" for k, stage in enumerate(stages)], layers
