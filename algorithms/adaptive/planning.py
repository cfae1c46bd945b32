"""What a walker does with the budget that it has."""

import math

from algorithms.adaptive.layout import Layout
from algorithms.adaptive.state import Plan
from instances.base import Instance
from instances.genes import CHOICES, OPAQUE

UNKNOWN = 2**60  # Trials, before the clock has shown how many there will be.
HANDFUL, _SMALLEST_CROWD, LARGEST_CROWD = 64, 256, 8192  # Walkers.
_TRIALS_A_GENE_IN_A_CROWD, _ROUNDS_OF_A_CROWD = 1000, 150
_MOST_MEMBERS, _MOST_QUICK_MEMBERS = 12, 128
_COOLEST_START, _FULL_HEAT = 0.5, 200  # A phase; and the trials for each gene that allow any.
_QUICK_CYCLE, _QUICK_PHASE = 8, 0.6
_LEAST_TO_POOL = 20  # Trials for each pair of genes.
_CYCLES_A_MEMBER, _CYCLES_A_FRONT = 6, 128
_COOLEST_FRONT, _FULL_HEAT_OF_FRONT = 0.9, 30_000


def _is_quick(layout: Layout | None) -> bool:
    """Whether a child needs little search, as where a packed schedule is written back."""
    return layout is not None and not layout.is_shop


def room_for_members(instance: Instance, layout: Layout | None, walkers: int) -> int:
    if len(instance.objectives) > 1 or any(space.kind == OPAQUE for space in instance.spaces):
        return 0
    if layout is None and any(space.kind == CHOICES and len(space.free) for space in instance.spaces):
        return 0  # Choices suit only their own order, so a child is no better than a restart.
    return max(min(_MOST_QUICK_MEMBERS if _is_quick(layout) else _MOST_MEMBERS, 16_384 // walkers), 4)


def first_cycle(instance: Instance) -> int:
    return 1000 + (200 if len(instance.objectives) == 1 else 20) * instance.genes


def _haste(trials: float, enough: float) -> float:
    """From 1 for a single trial to 0 for enough. Heat only pays if there is time to cool down again."""
    share = 1 - math.log(max(trials, 1)) / math.log(enough)
    return round(max(share, 0.0), 2)  # A logarithm's last bit differs between libraries.


def plan_for(instance: Instance, layout: Layout | None, room: int, trials: int) -> Plan:
    """For so many trials in all."""
    genes = max(vector.length for vector in instance.genome)
    if len(instance.objectives) > 1:
        warmest = _COOLEST_FRONT * _haste(trials / genes, _FULL_HEAT_OF_FRONT)
        return Plan(trials, 0, max(trials // _CYCLES_A_FRONT, 4), warmest)
    if room and _is_quick(layout):
        return Plan(trials, min(max(math.isqrt(trials) // 6, 4), room), _QUICK_CYCLE, _QUICK_PHASE)
    if room and _LEAST_TO_POOL * genes**2 <= trials < UNKNOWN:
        members = min(max(round(1.2 * (trials / genes**2) ** (1 / 3)), 4), room)
        return Plan(trials, members, max(trials // (_CYCLES_A_MEMBER * members), 1), 0.0)
    return Plan(trials, 0, trials, _COOLEST_START * _haste(trials / genes, _FULL_HEAT))


def crowd_for(instance: Instance, evaluations: int) -> int:
    """The walkers of a crowd that so many evaluations can pay for, or 0."""
    affordable = min(evaluations // (_TRIALS_A_GENE_IN_A_CROWD * instance.genes), LARGEST_CROWD)
    return 1 << affordable.bit_length() - 1 if affordable >= _SMALLEST_CROWD else 0


def plan_for_crowd(trials: int) -> Plan:
    """One cycle, of so many trials for each walker."""
    return Plan(trials, 0, trials, 0.0)


def crowd_round(trials: int) -> int:
    return max(trials // _ROUNDS_OF_A_CROWD, 4)
