"""The reference re-entrant decoder. The other backends repeat its arithmetic in the same order."""

from collections.abc import Iterator

import numpy as np

from compiler.runtime.threads import chunks
from cpu_fallback.batches import Reference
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
    return intervals[0] + intervals[1]


class _Floor:
    """The machines of a batch of genomes. Intervals are by end, machine and row, so that loops are long."""

    def __init__(self, shop: ReentrantShop, count: int) -> None:
        self.shop, self._rows = shop, np.arange(count)
        self.free, self.age, self.busy, self.opened = np.zeros((4, 2, shop.machines, count))
        self.used = np.zeros((shop.machines, count), bool)
        self.maintained = np.zeros((shop.machines, count))
        self._pm_time = shop.pm_time.T[..., None]

    def _time(self, base: Array, factor: Array | float, age: Array, start: Array) -> Array:
        clock = age if self.shop.deterioration_clock == "age" else start
        return np.maximum(base * factor, base + self.shop.deterioration * clock)

    def place(self, stage: int, ready: Array, base: Array) -> dict[str, Array]:
        """Give each row's operation to the machine with the best offer, unless it takes no time."""
        shop = self.shop
        park = slice(*shop.first_machine[stage : stage + 2])
        free, age, used = self.free[:, park], self.age[:, park], self.used[park]
        ready, base = ready[:, None], base[:, None]
        pm_time, threshold = self._pm_time[:, park], shop.threshold[park, None]

        start = np.maximum(ready, free)
        wait = np.stack([np.floor(ready[0] - free[1]), np.ceil(ready[1] - free[0])])
        wait = np.fmin(np.fmax(wait, 0), LONGEST_WAIT).astype(int) * used
        time = self._time(base, shop.forgetting_table.take(wait), age, start)

        due = used & (_sum(age + time) >= threshold)
        early = (_sum(age) >= threshold) | (_sum(ready) - _sum(free) >= _sum(pm_time))
        pm_start = np.where(early, free, start)
        start = np.where(due, np.maximum(pm_start + pm_time, ready), start)
        age = np.where(due, age * shop.age_kept[park, None], age)
        time = np.where(due, self._time(base, 1.0, age, start), time)

        # The earliest start; of equal ones, the machine that has been free longest, and then the first.
        offers, rows = _sum(start), np.flatnonzero(base[1, 0])
        winner = np.where(offers == offers.min(axis=0), _sum(free), np.inf).argmin(axis=0)[rows]
        offer, machine = winner * len(self._rows) + rows, winner + park.start
        cell = machine * len(self._rows) + rows
        start, time, age, pm_start = (
            each.reshape(2, -1).take(offer, axis=1) for each in (start, time, age, pm_start)
        )
        first = ~self.used.take(cell)
        for end in range(2):
            self.opened[end].put(cell[first], start[end, first])
            self.free[end].put(cell, start[end] + time[end])
            self.age[end].put(cell, age[end] + time[end])
            self.busy[end].reshape(-1)[cell] += time[end]
        self.used.put(cell, True)
        self.maintained.reshape(-1)[cell] += (after_pm := due.take(offer))
        placed = {"row": rows, "machine": machine, "start": start.T, "end": (start + time).T}
        return placed | {"after_pm": after_pm, "pm_start": pm_start.T, "early": early.take(offer)}

    def durations(self) -> tuple[Array, Array, Array]:
        """Each machine's time in maintenance, from its first start to its last end, and running."""
        pm, busy = self.maintained * self._pm_time, self.busy
        span = self.free - self.opened[::-1]
        span[0] = np.maximum(busy[0] + pm[0], span[0])
        running = span - pm[::-1]
        running[0] = np.maximum(busy[0], running[0])
        return pm, span, running

    def objectives(self) -> Array:
        pm, span, running = self.durations()
        carbon, cost = np.zeros((2, 2, len(self._rows)))
        for k, row in enumerate(constants(self.shop)):
            carbon += (
                row[BUSY_RATE] * self.busy[:, k]
                + row[RUNNING_RATE] * running[:, k]
                + row[OIL_RATE] * span[:, k]
            )
            cost += self.maintained[k] * row[FIXED_COST] + pm[:, k] * row[UNIT_COST]
        return np.vstack([self.free.max(axis=1), carbon, cost]).T.copy()


def _run(
    shop: ReentrantShop, order: Array, orders: Array | None, log: list[dict[str, Array]] | None
) -> _Floor:
    floor, ready = _Floor(shop, len(order)), np.zeros((2, *order.shape))  # By end, row and place.
    for step in range(shop.steps):
        places = _sum(ready).argsort(axis=1, kind="stable")
        order, ready = np.take_along_axis(order, places, 1), np.take_along_axis(ready, places[None], 2)
        if orders is not None:
            orders[:, step] = order
        for place, jobs in enumerate(order.T):
            times = shop.times[:, step].T.take(jobs, axis=1)
            placed = floor.place(step % shop.stages, ready[..., place].copy(), times)
            rows = placed["row"]
            ready[:, rows, place] = placed["end"].T
            if log is not None:
                log.append({"job": jobs[rows], "operation": np.full(len(rows), step), **placed})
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
    rates, values = constants(shop).T, floor.objectives()
    busy, span, running = (each.T.copy() for each in (floor.busy, *floor.durations()[1:]))
    found = []
    for row, sequence in enumerate(sequences):
        table = {key: column[entries[row]] for key, column in columns.items()}
        after_pm = table["after_pm"]
        machine = table["machine"][after_pm]
        start = table.pop("pm_start")[after_pm]
        early = table.pop("early")[after_pm]
        maintenance = {
            "machine": machine,
            "start": start,
            "end": start + shop.pm_time[machine],
            "waits_for_job": ~early,
        }
        # Each part is taken at the ends that give the bounds of the total, so the parts add up to it.
        carbon = {
            "processing": ((rates[BUSY_RATE] + rates[RUNNING_RATE]) @ busy[row]).tolist(),
            "idle": (rates[RUNNING_RATE] @ (running[row] - busy[row])).tolist(),
            "lubricant": (rates[OIL_RATE] @ span[row]).tolist(),
        }
        found.append(Schedule(shop, {"sequence": sequence.tolist()}, values[row], table, maintenance, carbon))
    return found


REFERENCE = Reference(decode, schedules, state_size)
