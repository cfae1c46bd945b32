"""The reference re-entrant decoder. The other backends repeat its arithmetic in the same order."""

from collections.abc import Iterator

import numpy as np

from cpu_fallback.batches import Reference
from cpu_fallback.toolkit.threads import chunks
from instances.reentrant.model import LONGEST_WAIT, ReentrantShop
from instances.schedule import Schedule
from instances.times import Array

# The columns of `constants`.
THRESHOLD, PM_LOW, PM_HIGH, AGE_KEPT, BUSY_RATE, RUNNING_RATE, OIL_RATE, FIXED_COST, UNIT_COST = range(9)


def constants(shop: ReentrantShop) -> Array:
    """A row for each machine. The rates are kilograms of carbon a minute."""
    power, idle = (shop.electricity_factor * 60000 * shop.column(key) for key in ("power", "idle_power"))
    oil = (
        shop.lubricant_factor * shop.column("lubricant_use") / 1000 / (60 * shop.column("lubricant_life", 1))
    )
    costs = shop.column("pm_fixed_cost"), shop.column("pm_unit_cost")
    return np.column_stack([shop.threshold, shop.pm_time, shop.age_kept, power - idle, idle, oil, *costs])


def state_size(shop: ReentrantShop, detailed: bool) -> int:
    return 3 * shop.jobs + 12 * shop.machines


def _sum(intervals: Array) -> Array:
    return intervals[..., 0] + intervals[..., 1]


class _Floor:
    """The machines of a batch of genomes. Intervals are by row, machine and end."""

    def __init__(self, shop: ReentrantShop, count: int) -> None:
        self.shop = shop
        self.free, self.age, self.busy, self.opened = np.zeros((4, count, shop.machines, 2))
        self.used = np.zeros((count, shop.machines), bool)
        self.maintained = np.zeros((count, shop.machines))

    def _time(self, base: Array, factor: Array | float, age: Array, start: Array) -> Array:
        clock = age if self.shop.deterioration_clock == "age" else start
        return np.maximum(base * factor, base + self.shop.deterioration * clock)

    def place(self, rows: Array, stage: int, ready: Array, base: Array) -> dict[str, Array]:
        """Give one operation of each of `rows` to the machine with the best offer."""
        shop = self.shop
        park = slice(*shop.first_machine[stage : stage + 2])
        free, age, used = self.free[rows, park], self.age[rows, park], self.used[rows, park]
        ready, base, pm_time, threshold = (
            ready[:, None],
            base[:, None],
            shop.pm_time[park],
            shop.threshold[park],
        )

        start = np.maximum(ready, free)
        wait = np.stack([np.floor(ready[..., 0] - free[..., 1]), np.ceil(ready[..., 1] - free[..., 0])], -1)
        wait = np.where(used[..., None] & (wait > 0), np.minimum(wait, LONGEST_WAIT), 0).astype(int)
        time = self._time(base, shop.forgetting_table[wait], age, start)

        due = used & (_sum(age + time) >= threshold)
        early = (_sum(age) >= threshold) | (_sum(ready) - _sum(free) >= _sum(pm_time))
        pm_start = np.where(early[..., None], free, start)
        start = np.where(due[..., None], np.maximum(pm_start + pm_time, ready), start)
        age = np.where(due[..., None], age * shop.age_kept[park, None], age)
        time = np.where(due[..., None], self._time(base, 1.0, age, start), time)

        winner = np.arange(len(rows)), np.lexsort((_sum(free), _sum(start)))[:, 0]
        start, time, machine = start[winner], time[winner], winner[1] + park.start
        self.opened[rows, machine] = np.where(used[winner][:, None], self.opened[rows, machine], start)
        self.used[rows, machine] = True
        self.free[rows, machine] = start + time
        self.age[rows, machine] = age[winner] + time
        self.busy[rows, machine] += time
        self.maintained[rows, machine] += due[winner]
        placed = {"machine": machine, "start": start, "end": start + time, "after_pm": due[winner]}
        return placed | {"pm_start": pm_start[winner], "early": early[winner]}

    def durations(self) -> tuple[Array, Array, Array]:
        """Each machine's time in maintenance, from its first start to its last end, and running."""
        pm, busy = self.maintained[..., None] * self.shop.pm_time, self.busy
        span = self.free - self.opened[..., ::-1]
        span[..., 0] = np.maximum(busy[..., 0] + pm[..., 0], span[..., 0])
        running = span - pm[..., ::-1]
        running[..., 0] = np.maximum(busy[..., 0], running[..., 0])
        return pm, span, running

    def objectives(self) -> Array:
        pm, span, running = self.durations()
        carbon, cost = np.zeros((2, len(pm), 2))
        for k, row in enumerate(constants(self.shop)):
            carbon += (
                row[BUSY_RATE] * self.busy[:, k]
                + row[RUNNING_RATE] * running[:, k]
                + row[OIL_RATE] * span[:, k]
            )
            cost += self.maintained[:, k, None] * row[FIXED_COST] + pm[:, k] * row[UNIT_COST]
        return np.hstack([self.free.max(axis=1), carbon, cost])


def _run(
    shop: ReentrantShop, order: Array, orders: Array | None, log: list[dict[str, Array]] | None
) -> _Floor:
    floor, ready = _Floor(shop, len(order)), np.zeros((len(order), shop.jobs, 2))
    for step in range(shop.steps):
        keys = np.take_along_axis(_sum(ready), order, axis=1)
        order = np.take_along_axis(order, keys.argsort(axis=1, kind="stable"), axis=1)
        if orders is not None:
            orders[:, step] = order
        for jobs in order.T:
            rows = np.flatnonzero(shop.times[jobs, step, 1])
            job = jobs[rows]
            placed = floor.place(rows, step % shop.stages, ready[rows, job], shop.times[job, step])
            ready[rows, job] = placed["end"]
            if log is not None:
                log.append({"row": rows, "job": job, "operation": np.full(len(job), step), **placed})
    return floor


@np.errstate(over="ignore", invalid="ignore")  # The caller refuses values that are not finite.
def decode(shop: ReentrantShop, sequences: Array, orders: Array | None) -> Array:
    return _run(shop, sequences, orders, None).objectives()


def schedules(shop: ReentrantShop, sequences: Array) -> Iterator[Schedule]:
    for rows in chunks(len(sequences), (1 << 21) // shop.cells):
        yield from _schedules(shop, sequences[rows])


@np.errstate(over="ignore", invalid="ignore")
def _schedules(shop: ReentrantShop, sequences: Array) -> list[Schedule]:
    log: list[dict[str, Array]] = []
    floor = _run(shop, sequences, None, log)
    columns = {key: np.concatenate([entry[key] for entry in log]) for key in log[0]}
    entries = columns.pop("row").argsort(kind="stable").reshape(len(sequences), -1)
    rates, values, (_, span, running) = constants(shop).T, floor.objectives(), floor.durations()
    found = []
    for row, sequence in enumerate(sequences):
        table = {key: column[entries[row]] for key, column in columns.items()}
        after_pm = table["after_pm"]
        machine, start, early = (
            table["machine"][after_pm],
            table.pop("pm_start")[after_pm],
            table.pop("early")[after_pm],
        )
        maintenance = {
            "machine": machine,
            "start": start,
            "end": start + shop.pm_time[machine],
            "waits_for_job": ~early,
        }
        # Each part is taken at the ends that give the bounds of the total, so the parts add up to it.
        carbon = {
            "processing": ((rates[BUSY_RATE] + rates[RUNNING_RATE]) @ floor.busy[row]).tolist(),
            "idle": (rates[RUNNING_RATE] @ (running[row] - floor.busy[row])).tolist(),
            "lubricant": (rates[OIL_RATE] @ span[row]).tolist(),
        }
        found.append(Schedule(shop, {"sequence": sequence.tolist()}, values[row], table, maintenance, carbon))
    return found


REFERENCE = Reference(decode, schedules, state_size)
