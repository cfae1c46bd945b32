"""Running an interval schedule with real times."""

import numpy as np

from instances.errors import InputError
from instances.limits import fits_memory
from instances.reentrant.model import ReentrantShop
from instances.schedule import Schedule
from instances.schema import Count, parse
from instances.times import Array


def replay(schedule: Schedule, samples: int = 1000, *, seed: int = 1, ends: bool = False) -> dict[str, Array]:
    """The objectives of `samples` runs of a re-entrant schedule, each of shape (samples,).

    Machines, their order of work and the maintenance decisions are kept. Every processing and
    maintenance time is drawn evenly from its interval, or from its two ends if `ends` is set.
    """
    shop = schedule.instance
    if not isinstance(shop, ReentrantShop):
        raise InputError(f"only a reentrant schedule has intervals to replay; this is {shop.problem}")
    samples = parse(samples, Count, "samples")
    fits_memory(8 * samples * (shop.jobs + 12 * shop.machines), f"a replay of {samples:,} samples")
    rng = np.random.default_rng(seed)

    def draw(interval: Array) -> Array:
        return rng.choice(interval, samples) if ends else rng.uniform(interval[0], interval[1], samples)

    ready = np.zeros((shop.jobs, samples))
    free, age, busy, opened, pm = np.zeros((5, shop.machines, samples))
    count, used = np.zeros(shop.machines), np.zeros(shop.machines, bool)
    table = schedule.table
    waited = iter(schedule.maintenance_table["waits_for_job"])
    for job, step, k, after_pm in zip(
        *(table[c] for c in ("job", "operation", "machine", "after_pm")), strict=True
    ):
        start = np.maximum(ready[job], free[k])
        wait = (start - free[k]) * (used[k] and not after_pm)
        if after_pm:
            length = draw(shop.pm_time[k])
            start = start + length if next(waited) else np.maximum(free[k] + length, ready[job])
            age[k] *= shop.age_kept[k]
            pm[k] += length
            count[k] += 1
        base = draw(shop.times[job, step])
        clock = age[k] if shop.deterioration_clock == "age" else start
        forgotten = wait.clip(1, len(shop.forgetting_table) - 1) ** shop.forgetting
        time = np.maximum(base * forgotten, base + shop.deterioration * clock)
        if not used[k]:
            opened[k], used[k] = start, True
        ready[job] = free[k] = start + time
        age[k] += time
        busy[k] += time

    span = free - opened
    energy = shop.column("power") @ busy + shop.column("idle_power") @ (span - pm - busy)
    litres = (shop.column("lubricant_use") / (60 * shop.column("lubricant_life", 1))) @ span
    return {
        "makespan": ready.max(axis=0),
        "carbon": shop.electricity_factor * 60000 * energy + shop.lubricant_factor * litres / 1000,
        "pm_cost": shop.column("pm_fixed_cost") @ count + shop.column("pm_unit_cost") @ pm,
    }
