"""Start-up time, and how time and memory grow. Each figure comes from a process of its own (Linux)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

from benchmarks.common import best_times, header, row

# Peak memory is reset after `setup`, so that only what `work` adds is counted.
_MEASURE = """
import pathlib, re, time, numpy as np, gpu_eval as ge
def memory(key):
    return int(re.search(key + r":\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]) / 1024
{setup}
pathlib.Path("/proc/self/clear_refs").write_text("5")
before, began = memory("VmRSS"), time.perf_counter()
{work}
print(time.perf_counter() - began, memory("VmHWM") - before)
"""


def command(*words: str, **environment: str) -> str:
    done = subprocess.run(
        [sys.executable, *words], check=True, capture_output=True, text=True, env=os.environ | environment
    )
    return done.stdout


def measured(setup: str, work: str) -> list[str]:
    seconds, megabytes = map(float, command("-c", _MEASURE.format(setup=setup, work=work)).split())
    return [f"{seconds:.2f}", f"{megabytes:.0f}"]


def start_up() -> None:
    header("Command", "Seconds")
    for words in (["--help"], ["solve", "ta001", "--algorithm", "neh"]):
        row([" ".join(words), best_times({"": lambda words=words: command("-m", "gpu_eval", *words)}, 0)[""]])
    for source in ("ta051", "fjsp-example", "rhfs-10x3x2", "mopj-7x50"):
        with tempfile.TemporaryDirectory() as cache:
            began = time.perf_counter()
            command("-m", "gpu_eval", "solve", source, "--max-iterations", "1", GPU_EVAL_CACHE=cache)
            row([f"solve {source}, compiling", time.perf_counter() - began])


def populations() -> None:
    header("100×20", "Genomes", "Seconds", "MB added")
    for backend, kind in (("numba", "int32"), ("numba", "int64"), ("numpy", "int32")):
        setup = f"e = ge.Evaluator(ge.load('ta081'), '{backend}'); e.evaluate(*e.random_population(9))\n"
        setup += f"p = np.tile(e.random_population(1000)[0].astype('{kind}'), (1000, 1))"
        row([f"evaluate, {backend}, {kind}", "1,000,000", *measured(setup, "e.evaluate(p)")])
    for count in (100_000, 1_000_000):
        setup = "s = ge.load('ta081'); ge.solve(s, 'ga', max_iterations=1)"
        row(
            [
                "ga, 5 generations",
                f"{count:,}",
                *measured(setup, f"ge.solve(s, 'ga', population={count}, max_iterations=5)"),
            ]
        )


def sizes() -> None:
    header("Load a file and score 1,000 genomes", "Seconds", "MB added")
    usual = {
        "flowshop": ("jobs", 500, {"machines": 20}),
        "fjsp": ("jobs", 100, {}),
        "reentrant": ("jobs", 100, {"stages": 4, "passes": 4}),
        "mopj": ("orders", 150, {}),
    }
    with tempfile.TemporaryDirectory() as folder:
        for problem, (key, size, others) in usual.items():
            for factor in (1, 10):
                path = Path(folder, f"{problem}{factor}.json")
                flags = [f"--{k}={v}" for k, v in (others | {key: size * factor}).items()]
                command("-m", "gpu_eval", "generate", problem, *flags, "--out", str(path))
                work = f"e = ge.Evaluator(ge.load({str(path)!r})); e.evaluate(*e.random_population(1000))"
                row([f"{problem}, {size * factor} {key}", *measured(work.replace("1000)", "2)"), work)])


@click.command(help=__doc__)
def main() -> None:
    start_up()
    populations()
    sizes()


if __name__ == "__main__":
    main()
