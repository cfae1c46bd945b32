"""What a walker does with the budget that it has."""

import math

from algorithms.adaptive.layout import Layout
from algorithms.adaptive.state import Plan
from instances.base import Instance
from instances.genes import OPAQUE

UNKNOWN = 2**60  # Trials, before the clock has shown how many there will be.
_MOST_MEMBERS, _MOST_QUICK_MEMBERS = 12, 128
_COOLEST_START, _FULL_HEAT = 0.5, 200  # A phase; and the trials for each gene that allow any.
_QUICK_CYCLE, _QUICK_PHASE = 8, 0.6
_LEAST_TO_POOL = 20  # Trials for each pair of genes.
_CYCLES_A_MEMBER, _CYCLES_A_FRONT = 12, 24


def _is_quick(layout: Layout | None) -> bool:
    """Whether a child needs little search, as where a packed schedule is written back."""
    return layout is not None and not layout.is_shop


def room_for_members(instance: Instance, layout: Layout | None, walkers: int) -> int:
    if len(instance.objectives) > 1 or any(space.kind == OPAQUE for space in instance.spaces):
        return 0
    return max(min(_MOST_QUICK_MEMBERS if _is_quick(layout) else _MOST_MEMBERS, 16_384 // walkers), 4)


def first_cycle(instance: Instance) -> int:
    return 1000 + (200 if len(instance.objectives) == 1 else 20) * instance.genes


def plan_for(instance: Instance, layout: Layout | None, room: int, trials: int) -> Plan:
    """For so many trials in all."""
    genes = max(vector.length for vector in instance.genome)
    # Heat only pays if there is time to cool down again.
    warmest = _COOLEST_START * min(max(1 - math.log(max(trials / genes, 1)) / math.log(_FULL_HEAT), 0), 1)
    warmest = round(warmest, 2)  # A logarithm's last bit differs between libraries.
    if room and _is_quick(layout):
        return Plan(trials, min(max(math.isqrt(trials) // 6, 4), room), _QUICK_CYCLE, _QUICK_PHASE)
    if room and _LEAST_TO_POOL * genes**2 <= trials < UNKNOWN:
        members = min(max(round(1.2 * (trials / genes**2) ** (1 / 3)), 4), room)
        return Plan(trials, members, max(trials // (_CYCLES_A_MEMBER * members), 1), 0.0)
    return Plan(
        trials, 0, trials if len(instance.objectives) == 1 else max(trials // _CYCLES_A_FRONT, 4), warmest
    )
