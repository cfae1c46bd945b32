"""Users' operators: both tiers, on every problem, within the budget."""

import itertools
import random

import numpy as np
import pytest

import gpu_eval as ge
from examples.algorithms.greedy import greedy
from examples.algorithms.memetic import memetic
from examples.algorithms.wolves import descend, wolves
from examples.custom import job_shop
from tests.gpu_eval.cuda.test_residents import moved
from tests.shops import flow_shop, with_terms

pytestmark = pytest.mark.filterwarnings("error")
LINE = flow_shop(8, 3)


def outcome(result):
    return result.solutions, result.evaluations, result.iterations, result.stopped


def applied(operator, instance=LINE, backend="numba", count=40, **data):
    """The parents and their children."""
    found = []

    def once(run):
        found.append(pack := run.score(run.random(count)))
        found.append(run.apply(operator, pack, **data))
        found[:] = [{each.name: pack[each.name].tolist() for each in instance.genome} for pack in found]

    ge.solve(instance, once, backend=backend, max_iterations=1)
    return found


@pytest.mark.parametrize(
    ("algorithm", "instance"),
    [
        (wolves, flow_shop(12, 4)),
        (greedy, flow_shop(12, 4).replace(objectives=["total_completion"], flow="no-wait")),
        (memetic, job_shop.instance),
        (memetic, ge.generate("fjsp", jobs=5, machines=3)),
        (memetic, ge.generate("reentrant", jobs=5)),
        (memetic, ge.generate("mopj")),
    ],
    ids=["flowshop", "no-wait", "custom", "fjsp", "reentrant", "mopj"],
)
def test_one_seed_gives_one_result_everywhere_and_ends_within_a_row(cupy, algorithm, instance):
    size = {"walkers" if algorithm is greedy else "size": 6}
    found = [
        ge.solve(instance, algorithm, parameters=size, max_evaluations=311, backend=backend, threads=threads)
        for backend, threads in (("numpy", 1), ("numba", 1), ("numba", 2), ("cuda", 1))
    ]
    assert found[0].evaluations == 311 and found[0].schedules(instance)
    assert all(outcome(each) == outcome(found[0]) for each in found)


def test_what_score_finds_reaches_the_archive_though_the_child_forgets_it(backend):
    instance = with_terms(flow_shop(5, 3), objectives=["makespan", "total_completion", "total_tardiness"])
    every = np.array(list(itertools.permutations(range(5))))

    def look(genome, score, orders):
        for order in orders:
            genome.sequence[:] = order.tolist()
            score(genome)

    result = ge.solve(instance, lambda run: run.apply(look, run.random(2), orders=every), backend=backend)
    whole = ge.solve(instance, lambda run: run.score(run.population(sequence=every)))
    assert result.solutions == whole.solutions and len(result.solutions) > 1 and result.evaluations == 240


@pytest.mark.parametrize("flow", ["buffered", "blocking", "no-wait", "no-idle"])
def test_the_schedule_is_the_references_and_a_critical_path_has_no_gap(compiled, flow):
    instance = LINE.replace(flow=flow)
    wanted = ge.Evaluator(instance).schedule(order := [3, 1, 4, 0, 5, 7, 2, 6]).operations

    def look(genome, score, order, starts, is_tight):
        genome.sequence[:] = order
        listed, path = score.schedule(genome), score.critical_path(genome)
        assert len(listed) == 24 and path[-1].end == score(genome)
        for each in listed:
            assert each.start == starts[each.job, each.machine] and order[each.place] == each.job
        assert not is_tight or sum(each.end - each.start for each in path) == path[-1].end

    starts = np.zeros((8, 3), int)
    for each in wanted:
        starts[each["job"], each["machine"]] = each["start"]
    children = applied(look, instance, compiled, 1, order=order, starts=starts, is_tight=flow == "buffered")[
        1
    ]
    assert children == {"sequence": [order]}


def draws(genome):
    from random import shuffle

    shuffle(items := [0, 1, 2])
    genome.keys[:] = [
        random.random(),
        random.uniform(1, 3),
        random.randint(1, 4),
        random.randrange(0, 10, 3),
        random.choice([2, 6]),
        sum(random.sample(range(9), 2)) + sum(random.sample(items, 3)),
        random.choices([0, 10], [3, 1])[0],
        random.gauss(1, 2) ** 2,
        random.expovariate(0.5),
        items[0],
        np.random.rand(2).sum(),  # noqa: NPY002
        np.random.randint(1, 4),  # noqa: NPY002
        np.random.choice(3, 2, replace=False, p=[0.5, 0.0, 0.5]).sum(),  # noqa: NPY002
        np.random.permutation(5)[0] + np.random.normal(0, 1, 2)[1],  # noqa: NPY002
    ]


def test_draws_have_their_means_and_are_the_same_everywhere(cupy):
    instance = ge.Custom(lambda keys: keys[0], keys=ge.Reals(14, -999, 999))
    found = [applied(draws, instance, backend, 1500)[1]["keys"] for backend in ("numpy", "numba", "cuda")]
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-14)
    np.testing.assert_allclose(
        np.mean(found[0], axis=0), [0.5, 2, 2.5, 4.5, 4, 11, 2.5, 5, 2, 1, 1, 2, 2, 2], rtol=0.12
    )


@pytest.mark.optimised
def test_vectors_are_lists_or_arrays_as_the_operator_needs(backend):
    def rotate(genome):
        genome.sequence = genome.sequence[1:] + genome.sequence[:1]

    def mirror(genome):
        genome.sequence[:] = genome.sequence.max() - genome.sequence

    parents, rotated = applied(rotate, backend=backend)
    assert rotated["sequence"] == np.roll(parents["sequence"], -1, axis=1).tolist()
    assert applied(mirror, backend=backend)[1]["sequence"] == (7 - np.array(parents["sequence"])).tolist()


def test_an_operator_sees_what_the_loop_has_changed():
    def loop(run):
        def front(genome):
            genome.sequence.remove(jobs[0])
            genome.sequence.insert(0, jobs[0])

        pack, jobs = run.score(run.random(3)), [0]
        for jobs[0] in range(7):
            assert run.apply(front, pack)["sequence"][:, 0].tolist() == jobs * 3

    with pytest.warns(UserWarning, match="keeps changing; pass that to apply"):
        ge.solve(LINE, loop)


@pytest.mark.optimised
def test_a_decoder_starts_afresh_within_an_operator_that_keeps_its_own_lists(compiled):
    def waiting(sequence, log):
        log["seen"].extend(sequence)
        return sum(place * job for place, job in enumerate(log["seen"]))

    def remember(genome, score):
        seen = []
        for _ in range(30):
            random.shuffle(genome.sequence)
            seen.append((score(genome), genome.sequence[:]))
        genome.sequence = min(seen)[1]

    instance = ge.Custom(waiting, sequence=ge.Permutation(6), log={"seen": [9]})
    assert applied(remember, instance, compiled) == applied(remember, instance, "numpy")


def repeats(genome, rare):
    genome.sequence[0] = genome.sequence[genome.sequence[:2] == rare]


def shortens(genome, rare, score):
    del genome.sequence[: int(genome.sequence[:2] == rare)]
    score(genome)


def divides(genome, rare):
    return 1 // (genome.sequence[:2] != rare) and None


def returns(genome, rare):
    return genome.sequence[::-1]


@pytest.mark.parametrize(
    ("operator", "cause"),
    [
        (repeats, r"`repeats`\) gives an invalid child in row \d+: sequence repeats 6"),
        (
            shortens,
            r"`score\(genome\)`\): score is given an invalid genome: sequence must have 8 genes, and has 7",
        ),
        (divides, r"`return 1 //.*ZeroDivisionError.*row \d+"),
        (returns, "returns its child; change its first argument"),
        (descend, "unknown parameter 'rare'"),
    ],
)
def test_a_mistake_names_the_operator_and_keeps_the_best(backend, operator, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        applied(operator, backend=backend, count=400, rare=[7, 6])
    assert caught.value.result.stopped == "error" and caught.value.result.schedules(LINE)


def test_what_does_not_compile_is_interpreted_or_refused(cupy):
    def careful(genome):
        try:
            random.shuffle(genome.sequence)
        except ValueError:
            return

    with pytest.warns(UserWarning, match="(?s)careful runs in the interpreter.*`try`"):
        assert applied(careful) == applied(careful, backend="numpy")
    with pytest.raises(ValueError, match="careful cannot run on the cuda backend"):
        applied(careful, backend="cuda")


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_time_limit_ends_a_local_search_that_would_not(backend):
    result = ge.solve(
        flow_shop(30, 10), wolves, parameters={"tries": 10**15}, time_limit=0.3, backend=backend
    )
    assert result.stopped == "time_limit" and result.iterations == 0 and result.evaluations > 100


def test_a_child_costs_the_bus_few_bytes(device):
    def traffic(iterations):
        before = moved(device)
        ge.solve(
            flow_shop(30, 2),
            wolves,
            parameters={"size": 1024, "tries": 1},
            max_iterations=iterations,
            backend="cuda",
        )
        return moved(device) - before

    traffic(1)
    assert (traffic(5) - traffic(3)) / 2048 <= 32


@pytest.mark.parametrize(
    "instance", [LINE, job_shop.instance, ge.generate("mopj")], ids=["line", "shop", "mopj"]
)
def test_a_mutation_that_shares_the_crossovers_pass_gives_the_same_children(compiled, instance):
    def children(looks):
        found = []

        def once(run):
            pack = run.random(50)
            crossed = run.crossover(pack, pack[::-1], 0.8)
            early = looks and crossed[instance.genome[0].name]
            for each in (run.mutate(run.mutate(crossed, 0.7)), crossed):
                found.extend(run.score(each)[vector.name].tolist() for vector in instance.genome)
            assert not looks or early.tolist() == found[len(instance.genome)]

        ge.solve(instance, once, backend=compiled)
        return found

    assert children(looks=True) == children(looks=False)


def overwrite(genome, score, changes):
    score(genome)
    kept = genome.sequence[:]
    genome.sequence[:] = sorted(kept)
    score(genome)
    for place, gene in changes:
        genome.sequence[place] = gene
    score(genome)
    genome.sequence[:] = kept


@pytest.mark.parametrize(
    "changes",
    [[(0, 1)], [(0, 1), (1, 1), (6, 0)], [(0, 1), (6, 2), (12, 3)], [(0, 6)], [(0, -1)], [(0, 2**32)]],
)
def test_score_sees_any_change_that_spoils_a_sequence(compiled, changes):
    assert applied(overwrite, job_shop.instance, compiled, changes=np.array([(0, 1), (6, 2), (12, 0)]))
    with pytest.raises(ValueError, match="score is given an invalid genome"):
        applied(overwrite, job_shop.instance, compiled, changes=np.array(changes))
