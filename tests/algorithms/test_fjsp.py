import csv
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_eval as ge
from algorithms.fjsp import annealer, operators, tabu
from algorithms.fjsp.dispatching import has_stages
from algorithms.fjsp.graph import NODE, TIME, new_graph
from algorithms.fjsp.ipso import Ipso
from algorithms.fjsp.ipso_multi import IpsoMulti
from algorithms.fjsp.neighbourhoods import OLD_MACHINE, OPERATION, OTHER_MACHINE, SAME_MACHINE
from algorithms.fjsp.operators import ECT
from algorithms.fjsp.prices import machine_prices
from algorithms.fjsp.tables import pack
from algorithms.run import Budget, Run
from compiler.numba.jit import aligned_copy
from cpu_fallback.fjsp.units import pack_units
from gpu_eval.scoring.engine import Engine
from tests.shops import flexible_shop, shop


def swarm(instance):
    instance = instance.renamed("endless")
    vars(instance)["lower_bound"] = -1
    search = Ipso(Run(Engine(instance, "numba"), Budget(), 1, False), Ipso.Parameters())
    search.start()
    return search


def makespan(instance, genome):
    return ge.Evaluator(instance, "numpy").evaluate([instance.job_of[genome[0]]], [genome[1]])["makespan"][0]


@pytest.mark.parametrize(("rule", "wanted"), [("machine", 13), ("job", 12)])
def test_a_setup_holds_up_the_machine_or_the_job(backend, rule, wanted):
    instance = ge.FlexibleJobShop(
        [[[(0, 4)], [(1, 5)]], [[(1, 5)]]], 2, setup=[[0, 3], [3, 0]], setup_on=rule
    )
    assert ge.Evaluator(instance, backend).evaluate([[0, 1, 0]], [[0, 1, 1]])["makespan"] == [wanted]


def test_the_unit_released_last_is_taken(backend):
    # Job 0 comes back at time 6 and must leave the unit that is free from 0 to job 1.
    jobs = [[[(0, 6)], [(1, 4)]], [[(2, 3)]]]
    instance = ge.FlexibleJobShop(jobs, 3, resources=[2], needs=[[0]] * 3)
    assert ge.Evaluator(instance, backend).start_times([[0, 0, 1]], [[0, 1, 2]]).tolist() == [[0, 6, 0]]


def test_ipox_and_mpx_make_complementary_children():
    search = swarm(shop("fjsp-resources"))
    children = search.crossed(np.arange(30), np.arange(30, 60))
    for pair in range(30):
        (a, b), (c, d) = (
            search.swarm.sequences[[pair, pair + 30]],
            children.sequences[2 * pair : 2 * pair + 2],
        )
        kept = [job for job in set(a) if np.array_equal(a == job, c == job)]
        assert np.array_equal(c[~np.isin(c, kept)], b[~np.isin(b, kept)])
        assert np.array_equal(d[~np.isin(b, kept)], b[~np.isin(b, kept)])
        parents, twins = search.swarm.machines[[pair, pair + 30]], children.machines[2 * pair : 2 * pair + 2]
        assert np.array_equal(np.sort(parents, axis=0), np.sort(twins, axis=0))


@pytest.mark.parametrize(
    ("rule", "wanted"), [(operators.SPT, 0), (operators.SSPT, 1), (operators.ECT, 2), (operators.SML, 3)]
)
def test_each_rule_chooses_its_own_machine(rule, wanted):
    jobs = [[[(0, 20)]], [[(1, 20)]], [[(4, 1)], [(0, 1), (1, 2), (2, 5), (3, 3)]]]
    instance = ge.FlexibleJobShop(jobs, 5, setup=[[0] * 5] * 4 + [[9, 0, 0, 9, 0]])
    genome = [aligned_copy([[0, 1, 2, 2]], np.int32), aligned_copy([[0] * 4], np.int32)]
    assert swarm(instance).assigned(genome, np.array([rule]), shuffled=False).machines[0, -1] == wanted


@pytest.mark.parametrize("kind", [SAME_MACHINE, OTHER_MACHINE])
@pytest.mark.parametrize("rule", ["machine", "job"])
def test_critical_moves_take_an_operation_whose_delay_would_delay_all(kind, rule):
    instance = flexible_shop(12, 4, longest=50, setups=True, setup_on=rule, seed=4)
    search = swarm(instance)
    made, children, moves = search.neighbours(search.swarm, np.arange(60), np.full(60, kind))
    assert len(made) > 20 and not instance.invalid(children.sequences, children.machines).any()
    for parent, child, move in zip(made, children.machines, moves, strict=True):
        sequence, machines, values, _ = search.swarm.take(parent)
        assert np.flatnonzero(child != machines).tolist() == [move[OPERATION]] * (kind == OTHER_MACHINE)
        model, (job, step) = instance.model(), instance.locate(move[OPERATION])
        model["jobs"][job][step] = [
            [move[OLD_MACHINE], instance.durations[move[OPERATION], move[OLD_MACHINE]] + 1]
        ]
        assert (
            ge.Evaluator(ge.FlexibleJobShop(**model), "numpy").evaluate([sequence], [machines])["makespan"]
            == values[0] + 1
        )


def test_two_particles_meet_only_once():
    search = swarm(shop("fjsp-resources"))
    pairs = [tuple(sorted(pair)) for _ in range(20) for pair in search._pairs().tolist()]
    assert len(set(pairs)) == len(pairs) == 400


@pytest.mark.parametrize("algorithm", ["ipso", "ipso-multi", "mopso", "nsga2"])
def test_every_decode_counts_against_the_budget(algorithm, monkeypatch):
    decoded, decode = [], Engine.decode
    monkeypatch.setattr(
        Engine,
        "decode",
        lambda self, rows, **how: (
            decoded.append(len(rows[0]) * self.instance.has_resources),
            decode(self, rows, **how),
        )[1],
    )
    result = ge.solve(ge.generate("fjsp", jobs=30, seed=2), algorithm, max_evaluations=3000)
    assert sum(decoded[:-1]) == result.evaluations  # The last only confirms the result.


@pytest.mark.parametrize("longest", [1, 30])
def test_tabu_search_keeps_its_graph_true_even_with_times_of_zero(longest):
    for seed in range(25):
        instance = flexible_shop(8, 4, longest=longest, seed=seed)
        walk = tabu.new_walk(
            np.arange(instance.operations),
            instance.choice_machine[instance.first_choice[:-1]],
            0.5,
            aligned_copy([seed], np.uint64),
        )
        tabu.advance(
            pack(instance),
            new_graph(instance),
            walk,
            aligned_copy(np.zeros(instance.operations)),
            4,
            10**6,
            2**60,
            500,
        )
        assert (
            makespan(instance, walk.best)
            == tabu.State(walk.numbers).makespan
            <= makespan(instance, walk.current)
        )
        assert (np.diff(walk.current[0].argsort())[np.diff(instance.job_of) == 0] > 0).all()


@pytest.mark.parametrize("name", ["fjsp-plain", "fjsp-setups-on-job", "fjsp-resources", "fjsp-many-units"])
def test_decoding_from_the_first_change_equals_a_full_decode(name):
    instance = shop(name)
    units, genome = (
        pack_units(instance),
        (np.arange(instance.operations), instance.choice_machine[instance.first_choice[:-1]]),
    )
    walk, scratch = (
        annealer.new_walk(*genome, makespan(instance, genome), aligned_copy([1], np.uint64)),
        annealer.new_scratch(instance, units),
    )
    for temperature in (10.0, 0.1):
        annealer.advance(
            pack(instance),
            units,
            None,
            walk,
            scratch,
            annealer.Heat(temperature, 0.0, machine_prices(instance)),
            2**60,
            2000,
        )
        schedule = ge.Evaluator(instance, "numpy").schedule(instance.job_of[walk.current[0]], walk.current[1])
        assert np.array_equal(scratch.ends[0, :-1], schedule.table["end"])
        assert makespan(instance, walk.best) == walk.makespan[0]


def test_no_result_or_bound_of_ours_passes_a_published_bound(data):
    with (data / "fjsp/best_known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] in ("brandimarte", "kacem", "fattahi")]
    for row in rows:
        result = ge.solve(ge.load(data / "fjsp" / row["file"]), max_iterations=2)
        assert result.objectives["makespan"] >= int(row["lower_bound"]) and result.lower_bound <= int(
            row["upper_bound"]
        )
    with (data / "sftsp/reference.csv").open() as file:
        for row in csv.DictReader(file):
            for rule in ("machine", "job"):
                result = ge.solve(ge.load(data / f"sftsp/{row['name']}.txt", setup_on=rule), max_iterations=3)
                assert result.objectives["makespan"] >= int(row[f"bound_setup_on_{rule}"])
                assert result.lower_bound <= int(row[f"found_setup_on_{rule}"])


def test_the_earliest_completion_rule_waits_for_resources_and_a_relaxed_decode_is_free():
    # The second job would end sooner on machine 1, if that did not share the first job's only tester.
    jobs = [[[(0, 9)]], [[(1, 1), (2, 4)]]]
    instance = ge.FlexibleJobShop(jobs, 3, resources=[1], needs=[[0], [0], []])
    search = IpsoMulti(run := Run(Engine(instance, "numba"), Budget(), 1, False), IpsoMulti.Parameters())
    run._bound, genomes = 0, [np.array([[0, 1]], np.int32), np.array([[0, 1]], np.int32)]
    assert search.assigned(genomes, np.array([ECT]), shuffled=False).machines.tolist() == [[0, 2]]
    run.decode(genomes, detailed=True, relaxed=search._relaxed)
    assert run.evaluations == 1


@pytest.mark.parametrize("network", ["random", "scale-free", "block-diagonal"])
def test_every_network_has_as_many_edges_and_no_loops(network):
    settings = IpsoMulti.Parameters(network=network, connection=1.0)
    search = IpsoMulti(Run(Engine(ge.load("fjsp-example"), "numba"), Budget(), 1, False), settings)
    one, other = search._network(np.arange(12))
    assert len(one) == 66 and (one != other).all()
    assert (np.bincount(one).max() > 12) == (network == "scale-free")
    assert ((one // 4 == other // 4).mean() > 0.7) == (network == "block-diagonal")


def test_a_shop_in_stages_is_shaped_first_and_gains_by_it():
    rng = np.random.default_rng(1)

    def job_shop(route):
        return ge.FlexibleJobShop([[[(at, rng.integers(1, 200))] for at in route()] for _ in range(40)], 14)

    staged = job_shop(lambda: [*rng.permutation(7), *7 + rng.permutation(7)])
    assert has_stages(staged) and not has_stages(job_shop(lambda: rng.permutation(14)))
    shaped, bare = (ge.solve(staged, parameters={"shaping": n}, max_iterations=20) for n in (500, 0))
    assert shaped.schedules(staged)[0].objectives["makespan"] < bare.objectives["makespan"]


@pytest.mark.parametrize("later", [False, True])
def test_moves_in_a_block_are_priced_as_the_longest_path_through_what_they_change(monkeypatch, later):
    """The routines have no Python entry, so their Python source is run."""
    priced, rng, count = {}, np.random.default_rng(3), 7
    behind, ahead, job_behind, job_ahead, head, tail = tabu._fields.py_func(later)
    monkeypatch.setattr(tabu, "raw", np.ravel)
    monkeypatch.setattr(tabu, "_fields", tabu._fields.py_func)
    monkeypatch.setattr(tabu, "_consider_passing", lambda *given: priced.update({given[3:5]: given[5]}))
    # A block between two more operations, each with a job's operation before and after it.
    nodes, line = rng.integers(1, 99, (3 * (count + 2), NODE)), np.arange(count + 2)
    nodes[line, behind], nodes[line, ahead] = (line - 1) * NODE, (line + 1) * NODE
    nodes[line, job_behind], nodes[line, job_ahead] = (line + count + 2) * NODE, (line + 2 * count + 4) * NODE
    nodes[:, [head, tail]] *= 3
    graph, walk = SimpleNamespace(nodes=nodes), SimpleNamespace(numbers=np.full(8, 2**62))
    path = line[:: 1 if later else -1] * NODE
    first, last = (1, count) if later else (count, 1)
    tabu._edge_inward.py_func(graph, walk, path, first, last, 1, later)
    tabu._inner_to_edge.py_func(graph, walk, path, first, last, later)
    assert len(priced) == 2 * count - 3
    for (at, to), estimate in priced.items():
        moved, passed = path[at] // NODE, path[to] // NODE
        free, longest = nodes[moved - 1, head], 0
        for node in [*range(moved + 1, passed + 1), moved]:
            free = max(free, nodes[nodes[node, job_behind] // NODE, head]) + nodes[node, TIME]
            longest = max(longest, free + nodes[nodes[node, job_ahead] // NODE, tail])
        assert estimate == max(longest, free + nodes[passed + 1, tail])
