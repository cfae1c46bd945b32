"""Data for multiple orders per job. Orders are numbered family by family."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from instances.base import Instance
from instances.errors import InputError
from instances.genes import Opaque, Permutation, shuffled
from instances.limits import exact, within
from instances.mopj.packing import pack
from instances.schema import Count, Number, Record, parse
from instances.times import Array, from_ticks, to_ticks, total

# The tuned decoder adds a carrier's wafers in 32 bits.
MOST_WAFERS = 2**31 - 1
_TIMES = ("unit_time", "setup", "adjust_time")


class Family(Record, frozen=True):
    unit_time: Number
    setup: Number
    adjust_time: Number
    adjust_after: Count
    orders: list[Count]


class MultiOrderShop(Instance):
    """Orders of one family share a carrier of `capacity` wafers; exactly `carriers` carriers are used.

    Each of `families` is a dictionary of unit_time, setup, adjust_time, adjust_after and orders.
    """

    problem = "mopj"
    objectives = ("total_completion",)

    def __init__(self, capacity: int, carriers: int, families: object, *, name: str | None = None) -> None:
        self.capacity: int = parse(capacity, Count, "capacity")
        self.carriers: int = parse(carriers, Count, "carriers")
        listed = [
            parse(f, Family, f"families[{i}]") for i, f in enumerate(parse(families, list[Any], "families"))
        ]
        self.families = len(listed)
        self.orders = within(sum(len(family.orders) for family in listed), "orders")
        self._check_orders(listed)
        ticks, self.scale = to_ticks(
            [getattr(family, key) for family in listed for key in _TIMES],
            lambda i: f"families[{i // 3}].{_TIMES[i % 3]}",
        )
        self.unit_ticks, self.setup_ticks, self.adjust_ticks = (
            column.copy() for column in ticks.reshape(-1, 3).T
        )
        self.adjust_after = np.array([family.adjust_after for family in listed], np.int64)
        self.sizes = np.array([size for family in listed for size in family.orders], np.int64)
        self.first_order = np.cumsum([0, *(len(family.orders) for family in listed)]).astype(np.int32)
        self.family_of = np.repeat(np.arange(self.families, dtype=np.int32), np.diff(self.first_order))
        work = total(self.unit_ticks[self.family_of].astype(object) * self.sizes)
        exact(
            self.orders * (work + self.orders * (int(self.setup_ticks.max()) + int(self.adjust_ticks.max())))
        )
        self._pack()
        self._set_genes(
            {"sequence": Permutation(self.carriers), "carriers": Opaque(self.orders, self.carriers)}
        )
        self._freeze(name)

    def _check_orders(self, listed: list[Family]) -> None:
        for index, family in enumerate(listed):
            if not family.orders:
                raise InputError(f"families[{index}].orders is empty; give it an order or remove the family")
            if (largest := max(family.orders)) > self.capacity:
                raise InputError(
                    f"families[{index}].orders[{family.orders.index(largest)}] has {largest} wafers "
                    "and a carrier "
                    f"holds {self.capacity}; split the order, or set capacity to at least {largest}"
                )
        if sum(sum(family.orders) for family in listed) > MOST_WAFERS:
            raise InputError(f"the orders hold more than the limit of {MOST_WAFERS:,} wafers")
        if self.carriers > self.orders:
            raise InputError(
                f"carriers: {self.carriers} carriers for {self.orders} orders would leave one empty; "
                f"use at most {self.orders}"
            )

    def _pack(self) -> None:
        packings = [
            pack(self.sizes[self.orders_of(family)], self.capacity) for family in range(self.families)
        ]
        self.packing = np.concatenate(packings).astype(np.int32)  # Carriers count from 0 in each family.
        self.fewest = np.array([packing.max() + 1 for packing in packings])
        if self.fewest.sum() > self.carriers:
            needs = ", ".join(
                f"family {family} takes {count}" for family, count in enumerate(self.fewest[:20])
            )
            raise InputError(
                f"carriers: no way was found to pack the orders into {self.carriers} carriers; "
                f"{self.fewest.sum()} would do ({needs}{', ...' * (self.families > 20)})"
            )

    def orders_of(self, family: int) -> slice:
        return slice(self.first_order[family], self.first_order[family + 1])

    @property
    def family_table(self) -> Array:
        """By family: unit time, setup, adjustment, and the carriers after which it is adjusted again."""
        after = np.minimum(self.adjust_after, self.carriers)
        return np.column_stack([self.unit_ticks, self.setup_ticks, self.adjust_ticks, after])

    @property
    def size(self) -> str:
        return f"{self.families} families, {self.orders} orders, {self.carriers} carriers"

    @property
    def cells(self) -> int:
        return self.orders * self.families

    def model(self) -> dict[str, object]:
        times = from_ticks(
            np.column_stack([self.unit_ticks, self.setup_ticks, self.adjust_ticks]), self.scale
        )
        families = [
            dict(zip(_TIMES, times[f].tolist(), strict=True))
            | {"adjust_after": int(self.adjust_after[f]), "orders": self.sizes[self.orders_of(f)].tolist()}
            for f in range(self.families)
        ]
        return {"capacity": self.capacity, "carriers": self.carriers, "families": families}

    @cached_property
    def lower_bound(self) -> int:
        """The optimum if every order had its own carrier and each family were set up only once."""
        blocks = []
        for family in range(self.families):
            times = sorted((self.sizes[self.orders_of(family)] * self.unit_ticks[family]).tolist())
            times[0] += int(self.setup_ticks[family] + self.adjust_ticks[family])
            # The setup is tied to the run of first orders over which it weighs least (Sidney 1975).
            ratio, count = min((Fraction(end, n), n) for n, end in enumerate(accumulate(times), 1))
            blocks += [(ratio, times[:count]), *((Fraction(time), [time]) for time in times[count:])]
        blocks.sort(key=lambda block: block[0])
        return sum(accumulate(time for _, times in blocks for time in times))

    def random_genomes(self, count: int, rng: np.random.Generator) -> tuple[Array, ...]:
        carriers = self._grouped(
            count,
            lambda orders: shuffled(orders, count, rng),
            lambda _, low, high: rng.integers(low, high, count),
        )
        return self.kinds[0].random(count, rng), carriers

    def from_keys(self, keys: Sequence[Array]) -> tuple[Array, ...]:
        carriers = self._grouped(
            len(own := keys[1]),
            lambda orders: orders[own[:, orders].argsort(axis=1, kind="stable")],
            lambda order, low, high: low + (own[:, order] * (high - low)).astype(int),
        )
        return self.kinds[0].from_keys(keys[0]), carriers

    def _grouped(
        self, count: int, ranked: Callable[[Array], Array], partner: Callable[[int, int, int], Array]
    ) -> Array:
        """From the tightest packing: the first orders fill spare carriers, then each may join another."""
        rows = np.arange(count)
        packed = self.packing + np.append(0, self.fewest.cumsum())[self.family_of]
        carriers = np.tile(packed, (count, 1))
        movable = np.setdiff1d(np.arange(self.orders), np.unique(packed, return_index=True)[1])
        spare = np.arange(self.fewest.sum(), self.carriers)
        carriers[rows[:, None], ranked(movable)[:, : len(spare)]] = spare
        wafers = self.per_carrier(carriers, self.sizes)
        for order, (family, size) in enumerate(zip(self.family_of, self.sizes, strict=True)):
            source = carriers[:, order].copy()
            target = carriers[rows, partner(order, self.first_order[family], self.first_order[family + 1])]
            moves = (wafers[rows, source] > size) & (wafers[rows, target] + size <= self.capacity)
            carriers[moves, order] = target[moves]
            wafers[rows, source] -= size * moves
            wafers[rows, target] += size * moves
        return carriers.astype(np.int32)

    def per_carrier(self, carriers: Array, weights: Array) -> Array:
        """For each row of `carriers`, the sum of its orders' weights in each carrier."""
        slots = (carriers + self.carriers * np.arange(len(carriers))[:, None]).ravel()
        sums = np.bincount(slots, np.tile(weights, len(carriers)), len(carriers) * self.carriers)
        return sums.astype(np.int64).reshape(-1, self.carriers)

    def family_in(self, carriers: Array) -> Array:
        """For each row of `carriers`, the family of one order in each carrier."""
        family = np.zeros((len(carriers), self.carriers), np.int32)
        np.put_along_axis(family, carriers, self.family_of[None], axis=1)
        return family

    def invalid(self, *vectors: Array) -> Array:
        wafers = self.per_carrier(vectors[1], self.sizes)
        mixed = np.take_along_axis(self.family_in(vectors[1]), vectors[1], axis=1) != self.family_of
        return super().invalid(*vectors) | mixed.any(1) | ((wafers == 0) | (wafers > self.capacity)).any(1)

    def fault(self, *genome: Array) -> str | None:
        if cause := super().fault(*genome):
            return cause
        for carrier in range(self.carriers):
            inside = genome[1] == carrier
            families, wafers = np.unique(self.family_of[inside]).tolist(), self.sizes[inside].sum()
            if len(families) > 1:
                return f"carrier {carrier} is mixed: it holds orders of families {families}"
            if wafers > self.capacity:
                return f"carrier {carrier} is overfull: {wafers} wafers, with a capacity of {self.capacity}"
            if not wafers:
                return f"carrier {carrier} is empty; every carrier holds at least one order"
        return None
