"""Dates, changeovers, breaks, flows and objectives: what they mean, on every backend."""

import csv
import pickle
from itertools import permutations, product

import numpy as np
import pytest

import gpu_eval as ge
from gpu_eval.files.loading import from_dict
from instances.terms import LOADS, OBJECTIVES
from tests.instances.test_checkers import changed, schedule_of
from tests.shops import flexible_shop, flow_shop, shop, table, with_terms

TIMES = [[3, 2, 4], [1, 5, 1], [2, 1, 2]]
CHANGEOVERS = np.tile([[0, 1, 2], [3, 0, 4], [5, 6, 0]], (3, 1, 1))
MIXES = {
    **{
        flow: lambda flow=flow: with_terms(flow_shop(9, 4), "changeovers", flow=flow, objectives=OBJECTIVES)
        for flow in ("buffered", "blocking", "no-wait", "no-idle")
    },
    "breaks": lambda: with_terms(flow_shop(9, 4, 6), "breaks", "changeovers"),
    "pauses": lambda: with_terms(flow_shop(9, 4, 6), "breaks", resumable=True),
    "lanes, blocking": lambda: with_terms(flow_shop(19, 22), flow="blocking", objectives=OBJECTIVES[::-1]),
    "lanes, groups": lambda: with_terms(flow_shop(19, 11, 10**5), objectives=OBJECTIVES),
    "lanes, decimals": lambda: ge.FlowShop(flow_shop(6, 3).times / 10, due=[9.25] * 6, objectives=OBJECTIVES),
    "odd dates": lambda: ge.FlowShop(TIMES, due=[-4, None, 7], objectives=OBJECTIVES),
    "fjsp": lambda: with_terms(
        flexible_shop(9, 4, setups=True, units=2), "breaks", "changeovers", objectives=OBJECTIVES + LOADS
    ),
    "fjsp, pauses": lambda: with_terms(
        flexible_shop(9, 4, longest=2, setups=True, setup_on="job"), "breaks", "changeovers", resumable=True
    ),
}


@pytest.mark.parametrize(
    ("terms", "starts"),
    [
        ({"release": [0, 5, 0]}, [0, 3, 5, 5, 6, 11, 6, 11, 12]),
        ({"changeovers": CHANGEOVERS}, [0, 3, 5, 4, 6, 11, 9, 15, 16]),
        ({"flow": "blocking"}, [0, 3, 5, 3, 5, 10, 5, 10, 11]),
        ({"flow": "no-wait"}, [0, 3, 5, 4, 5, 10, 8, 10, 11]),
        ({"flow": "no-idle"}, [0, 3, 6, 3, 5, 10, 4, 10, 11]),
        ({"breaks": [[[3, 4]], [[6, 7], [7, 8]], []]}, [0, 3, 5, 4, 8, 13, 5, 13, 14]),
        ({"breaks": [[], [[6, 8], [9, 10]], []], "resumable": True}, [0, 3, 5, 3, 5, 13, 4, 13, 14]),
    ],
)
def test_worked_by_hand(terms, starts):
    schedule = ge.Evaluator(ge.FlowShop(TIMES, **terms), "numpy").schedule([0, 1, 2])
    assert [row["start"] for row in schedule.operations] == starts and ge.check(schedule) == []


def test_objectives_by_hand():
    instance = ge.FlowShop(TIMES, due=[10, 8, -1], weights=[5, 2, 3], objectives=OBJECTIVES)
    assert list(ge.Evaluator(instance, "numpy").schedule([0, 1, 2]).objectives.values()) == [
        13,
        106,
        48,
        14,
        5,
    ]


@pytest.mark.bounds
@pytest.mark.parametrize("name", MIXES)
def test_backends_agree_on_any_mix(backend, name):
    evaluator, reference = ge.Evaluator(MIXES[name](), backend), ge.Evaluator(MIXES[name](), "numpy")
    population = evaluator.random_population(70, seed=1)
    assert np.array_equal(table(evaluator.evaluate(*population)), table(reference.evaluate(*population)))
    if "fjsp" in name:
        assert np.array_equal(evaluator.start_times(*population), reference.start_times(*population))


@pytest.mark.parametrize("name", MIXES)
def test_schedules_are_feasible_tight_and_survive_json(name):
    instance = MIXES[name]()
    schedule = schedule_of(instance)
    assert ge.check(schedule) == []
    for row in range(len(schedule.table["job"]) * ("fjsp" not in name)):
        assert ge.check(changed(schedule, row, start=-1, end=-1)) and ge.check(changed(schedule, row, end=-1))
    for copy in (from_dict(instance.to_dict()), pickle.loads(pickle.dumps(instance))):
        assert (
            copy.fingerprint == instance.fingerprint and schedule_of(copy).objectives == schedule.objectives
        )


@pytest.mark.parametrize(
    ("flow", "objective"), [*product(("buffered", "blocking", "no-wait", "no-idle"), OBJECTIVES)]
)
def test_bounds_hold_for_every_sequence(flow, objective):
    for seed in range(8):
        plain = flow_shop(5, 1 + seed % 4, seed=seed)
        instance = with_terms(
            plain,
            *["changeovers"] * (seed % 2),
            seed=seed,
            longest=300,
            flow=flow,
            objectives=[objective, *{"makespan"} - {objective}],
        )
        values = ge.Evaluator(instance, "numpy").evaluate(list(permutations(range(5))))
        assert (
            instance.lower_bound <= values[objective].min() and values["makespan"].max() <= instance.horizon
        )


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (
            {"flow": "blocking", "breaks": [[[1, 2]], [], []]},
            "breaks cannot be combined with the flow blocking",
        ),
        ({"objectives": "total_tardiness"}, "needs due dates"),
        ({"objectives": "max_load"}, "unknown objective"),
        ({"flow": "nowait"}, "Did you mean 'no-wait'"),
        ({"due": [1, 2]}, "due has 2 entries for 3 jobs"),
        ({"release": [1, -2, 0]}, r"release\[1\]"),
        ({"due": [1, float("nan"), 0]}, r"due\[1\]"),
        ({"weights": [1, 0.5, 1]}, r"weights\[1\]"),
        ({"breaks": [[], [[0, 1], [5, 4]], []]}, r"breaks\[1\]\[1\] ends before"),
        ({"changeovers": -CHANGEOVERS}, r"changeovers\[0\]\[0\]\[1\]"),
        ({"changeovers": CHANGEOVERS, "families": [1, 2, 3]}, "3 is outside 0..2"),
        ({"changeovers": CHANGEOVERS[:, :2, :2]}, "without families it needs 3"),
        ({"families": [0, 0, 1]}, "only serve changeovers"),
        ({"weights": [2**61] * 3, "objectives": "total_completion"}, "could pass"),
        ({"machine_names": ["saw"]}, "1 names for 3 machines"),
    ],
)
def test_what_cannot_be_is_refused_by_name(terms, message):
    with pytest.raises(ValueError, match=message):
        ge.FlowShop(TIMES, **terms)


def test_defaults_keep_the_fingerprint_and_a_best_known_value_keeps_to_its_objective():
    plain = ge.load("ta001")
    assert (
        plain.replace(objectives="makespan", weights=[1] * 20, release=[0] * 20).fingerprint
        == plain.fingerprint
    )
    found = [
        plain.replace(**changes).best_known
        for changes in (
            {"due": [9] * 20},
            {"objectives": ["total_completion", "makespan"]},
            {"flow": "no-wait"},
            {"flow": "no-idle"},
            {"flow": "blocking", "objectives": "total_completion"},
        )
    ]
    assert found == [1278, 14033, 1486, None, None]


def test_insertions_says_where_it_does_not_apply():
    with pytest.raises(ValueError, match="does not apply to a flow shop with no-wait flow"):
        ge.Evaluator(shop("flowshop-no-wait"), "numpy").insertions([range(14)])


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        ("flowtime", {"objectives": "total_completion"}),
        ("tardiness", {"objectives": "total_tardiness"}),
        ("blocking", {"flow": "blocking"}),
        ("nowait", {"flow": "no-wait"}),
        ("noidle", {"flow": "no-idle"}),
        ("sdst", {}),
    ],
)
def test_published_permutations_score_exactly(data, folder, options):
    folder = data / "variants" / folder
    for row in csv.DictReader((folder / "solutions.csv").read_text().splitlines()):
        path = folder / f"{row['instance']}.txt"
        instance = ge.load(path if path.exists() else row["instance"], **options)
        assert table(
            ge.Evaluator(instance, "numba").evaluate([list(map(int, row["permutation"].split()))])
        ) == int(row["value"])


def test_the_filler_of_impossible_changeovers_widens_nothing(data):
    for row in csv.DictReader((data / "variants/fjsp_sdst/solutions.csv").read_text().splitlines()):
        instance = ge.load(data / "variants/fjsp_sdst" / f"{row['instance']}.fjs")
        machines, starts = (np.array(row[key].split(), int) for key in ("machines", "starts"))
        schedule = ge.Evaluator(instance, "numpy").schedule(
            instance.job_of[starts.argsort(kind="stable")], machines
        )
        assert (
            instance.horizon < 2**15
            and schedule.objectives["makespan"] == int(row["value"])
            and not ge.check(schedule)
        )


@pytest.mark.parametrize("resumable", [False, True])
@pytest.mark.parametrize(
    "make", [lambda: flow_shop(9, 3, 8), lambda: flexible_shop(5, 3)], ids=["flow", "flexible"]
)
def test_periodic_breaks_are_those_listed_one_by_one(make, resumable):
    plain = make()
    unit = int(plain.terms.times.max()) / plain.scale
    shifts = [[[0, unit, 3 * unit], [2 * unit, 3 * unit, 3 * unit]], [[1, 2], [5, 5.5, 2 * unit]], []]
    listed = [
        [
            [a + turn * (period or [0])[0], b + turn * (period or [0])[0]]
            for a, b, *period in own
            for turn in range(999)
        ]
        for own in shifts
    ]
    periodic, wanted = (plain.replace(breaks=each, resumable=resumable) for each in (shifts, listed))
    population = ge.Evaluator(plain).random_population(50, seed=1)
    found = [table(ge.Evaluator(each, "numpy").evaluate(*population)) for each in (periodic, wanted, plain)]
    assert np.array_equal(found[0], found[1]) and not np.array_equal(found[0], found[2])
    assert (
        periodic.to_dict()["breaks"] == shifts
        and from_dict(periodic.to_dict()).fingerprint == periodic.fingerprint
    )


@pytest.mark.parametrize(
    ("breaks", "error"),
    [
        ([[0, 5, 5]], "no shorter than its period"),
        ([[0, 2, 4]], "longer than every gap"),
        ([[0, 2, 4], [2, 4, 4]], "no time"),
    ],
)
def test_periodic_breaks_must_leave_room(breaks, error):
    with pytest.raises(ValueError, match=rf"breaks\[0\].*{error}"):
        ge.FlowShop(TIMES, breaks=[breaks, [], []])
