import csv
import json
import os
import signal

import numpy as np
import pytest

import gpu_eval as ge
from tests.commands import finish, run, start, wait_until
from tests.instances.reading.test_readers import fuzzed
from tests.shops import EXAMPLES

FJSP = EXAMPLES / "fjsp_resources.json"


def test_solve_prints_a_checked_makespan_and_its_gap():
    out = run("solve", "ta001", "--algorithm", "neh").stdout
    assert "1286" in out and "1278 (gap 0.63%)" in out and "feasible" in out


def test_json_is_the_whole_output_and_settings_arrive():
    result = json.loads(
        run(
            "solve",
            "ta001",
            "-a",
            "ga",
            "--set",
            "mutation=0.25",
            "--population",
            9,
            "--max-evaluations",
            50,
            "--json",
        ).stdout
    )
    assert (
        result["format"],
        result["evaluations"],
        result["parameters"]["mutation"],
        result["parameters"]["population"],
    ) == (1, 50, 0.25, 9)


@pytest.mark.parametrize(
    ("source", "extra", "plot"),
    [
        ("ta081", [], "convergence"),
        (FJSP, ["--setup-on", "job"], "convergence"),
        (FJSP, ["-a", "mopso"], "front"),
        ("minifab", [], "front"),
        ("mopj-7x50", [], "convergence"),
    ],
)
def test_out_writes_files_that_check_and_evaluate_read_back(tmp_path, source, extra, plot):
    solve = ("solve", source, *extra, "--max-evaluations", 300, "--out", tmp_path)
    run(*solve)
    assert all((tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in ("gantt", plot))
    path = tmp_path / "result.json"
    saved, result = path.read_bytes(), json.loads(path.read_text())
    assert "already exists" in run(*solve, "--seed", 2, code=2).stderr and path.read_bytes() == saved
    assert "OK" in run("check", source, path).stdout
    values = json.loads(run("evaluate", source, path, *extra[: 2 * ("job" in extra)], "--json").stdout)[
        "objectives"
    ]
    assert {name: column[0] for name, column in values.items()} == result["solutions"][0]["objectives"]
    for part, name in (("objectives", next(iter(values))), ("genome", "sequence")):
        broken = json.loads(saved)
        broken["solutions"][0][part][name] = (np.array(broken["solutions"][0][part][name]) + 1).tolist()
        path.write_text(json.dumps(broken))
        assert f"solutions[0]: {name}" in run("check", source, path, code=1).stdout


def test_names_stay_text_in_the_schedule_and_the_chart(tmp_path):
    (tmp_path / "$x^$.csv").write_text(
        "job,M1,M2\n=1+1,5,3\n$\\frac$,2,4\n\U00020bb7件,1,1\n", encoding="utf-8"
    )
    run("solve", tmp_path / "$x^$.csv", "-a", "neh", "--out", tmp_path)
    with (tmp_path / "schedule.csv").open(encoding="utf-8-sig") as file:
        assert {row["name"] for row in csv.DictReader(file)} == {"'=1+1", "$\\frac$", "\U00020bb7件"}
    assert (tmp_path / "gantt.png").exists()


def test_evaluate_reads_every_kind_of_genome_file(tmp_path):
    evaluator = ge.Evaluator(ge.load(FJSP), "numpy")
    sequence, machines = evaluator.random_population(3, seed=1)
    both = np.hstack([sequence, machines])
    np.save(tmp_path / "a.npy", both.astype(float))
    np.savez(tmp_path / "b.npz", machines=machines, sequence=sequence)
    np.savez(tmp_path / "c.npz", sequence, machines)
    np.savetxt(tmp_path / "d.csv", both, "%d", ",")
    np.savetxt(
        tmp_path / "e.csv", both, "%.1f", ";", "\r\n", header="my genomes", comments="", encoding="utf-16"
    )
    wanted = [
        "makespan,max_load",
        *(f"{a},{b}" for a, b in zip(*evaluator.evaluate(sequence, machines).values(), strict=True)),
    ]
    for path in list(tmp_path.iterdir()):
        assert run("evaluate", FJSP, path).stdout.split() == wanted
    run("evaluate", FJSP, tmp_path / "d.csv", "--out", tmp_path / "values.npz")
    assert np.array_equal(
        np.load(tmp_path / "values.npz")["makespan"], evaluator.evaluate(sequence, machines)["makespan"]
    )
    np.savetxt(tmp_path / "f.csv", both + 1, "%d", ",", header="genomes")
    assert (
        "f.csv: line 2, row 0: sequence"
        in (message := run("evaluate", FJSP, tmp_path / "f.csv", code=2).stderr)
        and "count from 1" in message
    )


@pytest.mark.parametrize("name", ["genomes.csv", "genomes.npy", "genomes.npz", "result.json"])
def test_a_damaged_genome_file_never_gives_a_traceback(tmp_path, name, rounds=80):
    path, rng = tmp_path / name, np.random.default_rng(1)
    save = {
        ".csv": lambda: np.savetxt(path, [range(20)] * 2, "%d", ","),
        ".npy": lambda: np.save(path, np.array([range(20)], np.int8)),
        ".npz": lambda: np.savez_compressed(path, [range(20)]),
        ".json": lambda: path.write_text(
            json.dumps(
                {
                    "format": 1,
                    "solutions": [
                        {"genome": {"sequence": list(range(20))}, "objectives": {"makespan": 1448}}
                    ],
                }
            )
        ),
    }
    save[path.suffix]()
    content = path.read_bytes()
    for turn in range(rounds):  # Windows cannot write a file that the last result still has mapped.
        (path := tmp_path / f"{turn}-{name}").write_bytes(fuzzed(content, rng))
        for command in (["evaluate", "--backend", "numpy"], ["check"])[: 1 + (path.suffix == ".json")]:
            result = run(*command, "ta001", path, code=None)
            assert result.exit_code < 2 or name in result.stderr


@pytest.mark.parametrize("problem", ["flowshop", "fjsp", "reentrant", "mopj"])
def test_generate_is_seeded_and_convert_keeps_all(tmp_path, problem):
    run("generate", problem, "--seed", 5, "--out", tmp_path / "a.json")
    run("convert", tmp_path / "a.json", tmp_path / "b.json")
    assert (
        (tmp_path / "b.json").read_text()
        == run("generate", problem, "--seed", 5).stdout
        != run("generate", problem).stdout
    )
    assert "already exists" in run("convert", "ta001", tmp_path / "b.json", code=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "nowhere.txt"], "no such file"),
        (["solve", "ta001", "-a", "ipso"], "unknown flowshop algorithm"),
        (["solve", "ta001", "--set", "removed"], "KEY=VALUE"),
        (["solve", "ta001", "--set", "removed=many"], "parameters.removed"),
        (["solve", "ta001", "--time-limit", "-1"], "time_limit"),
        (["solve", "ta001", "--out", FJSP / "below"], "fjsp_resources.json"),
        (["generate", "flowshop", "--orders", 3], "unknown key 'orders'"),
        (["generate", "flowshop", "--jobs", 10**9], "beyond the limit"),
        (["check", "ta001", FJSP], "unknown key"),
        (["report", EXAMPLES], "holds no experiment"),
    ],
)
def test_a_mistake_is_one_message_and_exit_code_2(words, message):
    result = run(*words, code=2)
    assert message in result.stderr and not result.stdout


def test_list_shows_instances_and_parameters():
    assert all(
        text in run("list").stdout for text in ("ta001 to ta120", "minifab", "tabu_length=8", "hiwo-detl")
    )


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    ("number", "code", "stopped"), [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 143, "terminated")]
)
def test_a_signal_ends_the_process_with_its_best_and_a_checkpoint(tmp_path, number, code, stopped):
    words = ("solve", "ta051", "-a", "ga", "--time-limit", 600, "--checkpoint", tmp_path / "run", "--json")
    process = start("-m", "gpu_eval", *words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until((tmp_path / "run").exists)
    process.send_signal(number)
    result = json.loads(finish(process, code)[0])
    assert result["stopped"] == stopped and result["solutions"]
