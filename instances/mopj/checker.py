"""Tests a schedule of carriers against the constraints, without decoding anything."""

from instances.mopj.model import MultiOrderShop
from instances.schedule import Schedule


def check(instance: MultiOrderShop, schedule: Schedule) -> list[str]:
    columns = [schedule.table[key].tolist() for key in ("carrier", "orders", "start", "end")]
    if sorted(columns[0]) != list(range(instance.carriers)):
        return ["the schedule does not list each carrier once"]
    if sorted(order for orders in columns[1] for order in orders) != list(range(instance.orders)):
        return ["the schedule does not hold each order once"]
    faults: list[str] = []
    earlier: list[int] = []
    free = completions = 0
    for carrier, orders, start, end in zip(*columns, strict=True):
        families = set(instance.family_of[orders].tolist())
        if len(families) != 1:
            return [*faults, f"carrier {carrier} does not hold orders of exactly one family"]
        family, wafers = families.pop(), instance.sizes[orders].sum()
        if wafers > instance.capacity:
            faults.append(f"carrier {carrier} holds {wafers} wafers, more than its capacity")
        if end - start != wafers * instance.unit_ticks[family]:
            faults.append(f"carrier {carrier} does not take its processing time")
        if earlier[-1:] != [family]:
            free += instance.setup_ticks[family]
        if family not in earlier[-instance.adjust_after[family] :]:
            free += instance.adjust_ticks[family]
        if start < free:
            faults.append(f"carrier {carrier} starts before the machine is free, set up and adjusted")
        earlier.append(family)
        free = end
        completions += end * len(orders)
    if completions != schedule.values[0]:
        faults.append(
            f"total_completion is given as {schedule.values[0]}, and the schedule has {completions}"
        )
    return faults
