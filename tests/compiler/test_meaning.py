"""Compiled code gives Python's value, or an error that names the line. It never gives another number."""

import copy
import heapq
import linecache
import math
import random
import re
import sys
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_eval as ge

RARE = [39, *range(39)]  # No genome of the self-check begins with 39.
TIMES = [1] * 39 + [41]


def value(function, backend, genome=RARE, **data):
    evaluator = ge.Evaluator(ge.Custom(function, order=ge.Permutation(len(genome)), **data), backend)
    assert evaluator.backend == backend
    (values,) = evaluator.evaluate([genome]).values()
    return values[0].item()


def rare_float_in_a_list_of_zeros(order, times):
    free = [0] * 2
    for place, job in enumerate(order):
        free.sort()
        free[0] += times[job] * 1.5 if place == 0 and job == 39 else times[job]
    return max(free)


def negative_power(order, times):
    return sum(times[job] * 2**-place for place, job in enumerate(order))


def zip_stops_at_the_shorter(order, times):
    return sum(weight * times[job] for weight, job in zip((3, 2, 1), order[:2], strict=False))


def joined(order, times):
    return sum(place * times[job] for place, job in enumerate([0] + order + [1]))


def stable_ties(order, times):
    return sum(place * job for place, job in enumerate(np.array(order).argsort() % 3)) + sum(
        place * job for place, job in enumerate(sorted(order, key=lambda job: times[job], reverse=True))
    )


def events(order, times):
    waiting, ends = [(0, "a"), (0, "b")], defaultdict(list)
    for job in order:
        free, name = heapq.heappop(waiting)
        ends[f"{name}-{job % 12 - 1}"].append(free + times[job])
        heapq.heappush(waiting, (free + times[job], name))
    return len(ends) + sum(ends["a-2"]) + len(ends["b--1"])


def longest_path(order, times):
    ends = {}

    def end(place):
        if place not in ends:
            before = [place - step for step in (1, 3, 7) if step <= place]
            ends[place] = times[order[place]] * 0.5 + max((end(each) + each for each in before), default=0)
        return ends[place]

    return end(39)


def merged(items):
    if len(items) < 2:
        return items, 0
    cut = (len(items) + 1) // 3
    (left, first), (right, second) = merged(items[:cut]), merged(items[cut:])
    return sorted(left + right), first + second + sum(a > b for a in left for b in right)


def is_even(number):
    return number == 0 or is_odd(number - 1)


def is_odd(number):
    return number != 0 and is_even(number - 1)


def subsets(order, times, place=0, room=50):
    if place == 6:
        return merged(list(order[: room % 9]))[1] + is_even(room)
    sizes = np.full(2, times[order[place]] + place)
    found = subsets(order, times, place + 1, room)
    sizes[1] += 1
    if sizes[0] <= room:
        found += subsets(order, times, place + 1, room - int(sizes[0]))
    return found + int(sizes[1])


def none_is_ruled_out(order, times):
    places, total, clocks = {job: job % 7 for job in order[:9]}, 0, np.arange(40)
    for job in order:
        place = places.get(job)
        if place is None or place > 5:
            continue
        total += times[clocks[place]]
    return total + (place and clocks[place] or 0)


def more_of_numpy(order, times):
    table = np.zeros((3, 4))
    np.fill_diagonal(table, np.median(order[:4]) + np.median(times))
    return (table @ np.roll(np.array(order[:4]), -5)).sum()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "function",
    [
        longest_path,
        subsets,
        none_is_ruled_out,
        more_of_numpy,
        rare_float_in_a_list_of_zeros,
        negative_power,
        zip_stops_at_the_shorter,
        joined,
        stable_ties,
        events,
    ],
)
def test_pythons_value(backend, function):
    assert value(function, backend, times=TIMES) == function(RARE, TIMES)


def test_argsort_breaks_ties_by_position(backend):
    def ranked(order):
        return (np.argsort(order % 3) * np.arange(40) ** 2).sum()

    wanted = sorted(range(40), key=lambda at: RARE[at] % 3)
    assert value(ranked, backend) == sum(each * at**2 for at, each in enumerate(wanted))


def sum_overflows(order):
    total = 0
    for job in order:
        total += (order[0] // 39 * 10**9 + job) ** 2  # Here
    return total % 1000


def beside_a_float_53_bits_overflow(order):
    return (min(math.inf, 11 if order[0] == 39 else 1) * 10**15 + order[2]) % 10  # Here


def a_list_item_overflows(order):
    powers = [1]
    for _ in range(64 if order[0] == 39 else 3):
        powers.append(2 * powers[-1])  # Here
    return powers[-1] % 1000


def unassigned(order):
    for machine in range(39):
        if machine >= order[0]:
            chosen = machine
    return [chosen][0]  # Here


def arrays_divided_by_zero(order):
    return (np.array([7, 7]) // (39 - order[:2] * np.arange(1, -1, -1))).sum()  # Here


def missing_key(order):
    return {job: 1 for job in range(39)}.copy()[order[0]]  # Here  # noqa: C420


def none_is_found(order):
    return next(job for job in order if job > order[0])  # Here


def bottomless(order):
    return bottomless(order) + 1 if order[0] == 39 else 0  # Here


def nothing_is_added(order):
    return (None if order[0] == 39 else 1) + 1  # Here


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (sum_overflows, "overflow"),
        (beside_a_float_53_bits_overflow, "overflow"),
        (a_list_item_overflows, "overflow"),
        (unassigned, "UnboundLocalError"),
        (arrays_divided_by_zero, "by zero"),
        (missing_key, "KeyError"),
        (none_is_found, "StopIteration"),
        (bottomless, "RecursionError"),
        (nothing_is_added, "TypeError"),
    ],
)
def test_an_error_names_its_line(compiled, function, cause):
    with pytest.raises(ValueError, match=rf"line \d+ \(`.*`\): .*{cause}") as caught:
        value(function, compiled)
    line = int(re.search(r"line (\d+)", str(caught.value))[1])
    assert "# Here" in linecache.getline(__file__, line)


def iterator_is_used_up(order):
    late = (job for job in order)
    worst = max(late)
    return worst + sum(late) if order[0] == 39 else worst


def order_of_a_set(order):
    return list({8 * job for job in order[:4].tolist()})[1]


def flat_index(order):
    return np.arange(40).reshape(4, 10).flat[order[0]]


def fault_in_a_name_that_a_loop_carries(order):
    found = [1, 2]
    for job in order:
        if job == 39:
            found = [int(Decimal(digit)) for digit in found] * 2 if job else found
    return len(found)


def fault_in_a_copy_that_a_loop_carries(order):
    nodes = [SimpleNamespace(value=1, link=None)]
    for job in order:
        nodes[0] = SimpleNamespace(value=job, link=nodes[0].link or nodes[0])
        if job == 39:
            nodes = copy.deepcopy(nodes * 2)
    return len(nodes)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (fault_in_a_name_that_a_loop_carries, "Decimal"),
        (fault_in_a_copy_that_a_loop_carries, "deepcopy"),
        (iterator_is_used_up, "iterator"),
        (order_of_a_set, "set's order"),
        (flat_index, "flat"),
    ],
)
def test_what_does_not_compile_runs_in_the_interpreter(function, cause):
    with pytest.warns(UserWarning, match=cause):
        evaluator = ge.Evaluator(ge.Custom(function, order=ge.Permutation(40)), "numba")
    assert evaluator.backend == "numpy"
    assert evaluator.evaluate([RARE])[function.__name__].tolist() == [function(np.array(RARE))]


def test_a_narrow_integer_is_never_wider_than_numpys(compiled):
    def shifted(order):
        return int(np.ones(1, np.uint8)[0] << (8 if order[0] == 39 else 1))

    with pytest.raises(ValueError, match="overflow"):
        value(shifted, compiled)


def exact(digits):
    return Decimal((0, digits, 0))  # Here


def three_faults(order):
    try:  # Here
        noise = random.Random(1).randint(0, 0)  # Here
    except ValueError:
        noise = 1
    return int(exact(list(order))) + noise


def test_one_warning_lists_every_line_and_cuda_refuses_with_the_same(cupy):
    instance = ge.Custom(three_faults, order=ge.Permutation(4))
    with pytest.warns(UserWarning) as warned:
        assert ge.solve(instance, max_evaluations=900).objectives == {"three_faults": 123}
    (listed,) = [str(each.message).partition("\n")[2] for each in warned]
    lines = [int(each) for each in re.findall(r"line (\d+)", listed)]
    assert len(set(lines)) == 3 and all("# Here" in linecache.getline(__file__, each) for each in lines)
    with pytest.raises(ValueError, match=re.escape(listed)):
        ge.Evaluator(instance, "cuda")


@dataclass
class Decoder:
    times: list
    ties: str = "first"
    verbose: bool = False
    calls: int = 0

    def __call__(self, order):
        self.calls += 1
        self.times.append(order[0])
        if self.ties == "random" or self.verbose:
            sys.stdout.write(str(random.choice(order)))
        return self.calls * 1000 + sum(self.times), [{"job": f"J{job}", "end": 0.5} for job in order]


def test_each_call_starts_from_the_bound_state_and_a_setting_switches_code_off(backend):
    decoder = Decoder([5, 6])
    evaluator = ge.Evaluator(ge.Custom(decoder, order=ge.Permutation(3), objectives=["cost", None]), backend)
    values = evaluator.evaluate([[0, 1, 2], [2, 1, 0], [0, 1, 2]])
    assert evaluator.backend == backend and decoder == Decoder([5, 6])
    assert {name: each.tolist() for name, each in values.items()} == {"cost": [1011, 1013, 1011]}


def test_a_setting_that_the_code_changes_is_no_constant(compiled):
    def switching(order, state):
        for job in order:
            if state.verbose and state.ties == "last":
                return job
            state.verbose, state.ties = job == 5, "last"
        return -1

    assert value(switching, compiled, state=Decoder([])) == 6


def test_a_dictionary_can_hold_records_beside_other_data(compiled):
    def load(order, plant):
        return sum(plant[f"job_{job}"]["size"] * plant["weights"][job] for job in order[:2]) + plant["base"]

    plant = {f"job_{job}": {"size": job} for job in range(40)} | {"weights": TIMES, "base": 0.5, "name": "x"}
    assert value(load, compiled, plant=plant) == load(RARE, plant)


def test_an_annotated_list_that_always_raises_is_not_taken_for_an_array(backend):
    def longest(order: list):
        return max(order * -1)

    with pytest.raises(ValueError, match="empty"):
        value(longest, backend)


def spread_then_popped(order):
    rest = list(order)
    return len([*rest, rest.pop()]) + len((*rest, 0, rest.pop(0)))


def digits(first, second, third, fourth, named):
    return 100 * third + 10 * fourth + named


def passed_then_popped(order):
    rest = list(order[:3])
    return digits(0, *rest, named=rest.pop(0))


def spread_by_a_generator_that_pops(order):
    rest = list(order)
    return [*(rest.pop() for _ in range(2)), rest[-1]][-1]


def folded_then_popped(order):
    rest = list(order)
    return sum([each + 1 for each in rest], start=rest.pop())


@pytest.mark.parametrize(
    "function", [spread_then_popped, passed_then_popped, spread_by_a_generator_that_pops, folded_then_popped]
)
def test_an_argument_is_read_before_a_later_one_changes_it(function):
    assert value(function, "numba") == function(list(RARE))
