"""What a GPU would be asked to do, measured without one, and the ceilings that follow as estimates.

Machine code comes from NVRTC and nvdisasm; bytes and the host's time from the tests' device.
"""

import math
import re
import subprocess
import sysconfig
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import click
import numpy as np

import gpu_eval as ge
from algorithms.adaptive import planning, team
from benchmarks import models
from benchmarks.common import best_times, header, row
from benchmarks.search import started
from compiler.runtime import cuda
from compiler.runtime.cuda import source_of
from gpu_eval import diagnosis, sample_model
from gpu_eval.cuda.offline import compile_for
from tests import device

# Round figures for an A100: bytes a second, and instructions a second (108 multiprocessors, 64 lanes, 1.4
# GHz).
BUS, DEVICE_MEMORY, INSTRUCTIONS = 25e9, 1.5e12, 9.7e12
_POPULATION = 65_536


def occupancy(registers: int, shared: int, block: int) -> float:
    """On sm_80: 65,536 registers in units of 8 a thread, 164 KB with 1 KB reserved a block, 2,048 threads."""
    blocks = min(
        65_536 // (math.ceil(registers / 8) * 8 * block), (164 << 10) // (shared + 1024), 2048 // block
    )
    return blocks * block / 2048


def instructions_a_cell(shop: Any, architecture: int) -> float:
    """Of the flow shop kernel with checks. Every instruction counts, as often as the loops around it run."""
    program = diagnosis.program(shop, False, architecture)
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(
            compile_for(program.source(shop.gene_types, True), architecture).machine_code
        )
        tool = next(Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvdisasm"))
        lines = re.findall(
            r"^(\.L_x_\d+):|/\*[0-9a-f]{4}\*/\s+(.*?);",
            subprocess.check_output([tool, "-c", file.name], text=True),
            re.M,
        )
    labels, loops, count = {}, [], 0
    for label, text in lines:
        labels[label], count = count, count + (bool(text) and "NOP" not in text)
        if (jump := re.search(r"BRA.*(\.L_x_\d+)", text)) and jump[1] in labels:
            loops.append((labels[jump[1]], count))
    # The longest loop is over tiles, and the only one inside it over genes. Any other stages the table.
    tiles = max(loops, key=lambda loop: loop[1] - loop[0])
    (genes,) = [loop for loop in loops if tiles[0] < loop[0] < tiles[1]]
    inner, outer = genes[1] - genes[0], tiles[1] - tiles[0]
    total = count - outer + (outer - inner) * math.ceil(shop.jobs / 32) + inner * shop.jobs
    return total / shop.cells / (program.rows_a_block // program.block)


def host_seconds(shop: Any, resident: bool) -> tuple[float, float, float]:
    """For a child of `ga`: the host's time beside a GPU, that of Numba on one thread, and the bytes on the
    bus.
    """
    device.machine.reset()
    count = _POPULATION
    searches = {
        name: started(shop, name, 1, population=count, resident=resident) for name in ("cuda", "numba")
    }
    real = searches["cuda"].values.copy()

    def on_device() -> None:
        searches["cuda"].step()
        searches["cuda"].values = real  # Skipped kernels leave values of no meaning.

    searches["cuda"].run._bound, device.machine.skips_kernels = -math.inf, True
    on_device()
    device.machine.counts.clear()
    on_device()
    moved = device.machine.counts["bytes up"] + device.machine.counts["bytes down"]
    times = best_times({"cuda": on_device, "numba": searches["numba"].step})
    return times["cuda"] / count, times["numba"] / count, moved / count


def usage() -> None:
    header(
        "Kernel, sm_80, with checks",
        "Registers",
        "Spills",
        "Shared bytes",
        "Global state, bytes",
        "Calculated occupancy",
    )
    for shop in diagnosis.samples():
        for detail in dict.fromkeys([None, shop.detail]):
            program = diagnosis.program(shop, detail is not None)
            used = compile_for(program.source(shop.gene_types, True), 80)
            share = occupancy(used.registers, program.shared_bytes, program.block)
            name = f"{shop.name} {detail.name if detail else 'objectives'}"
            row(
                [
                    name,
                    used.registers,
                    used.spilled_bytes,
                    program.shared_bytes,
                    program.scratch_a_block // program.rows_a_block,
                    f"{share:.0%}",
                ]
            )
    header("ta081", "Machine instructions a cell")
    for architecture in (80, 90):
        row([f"sm_{architecture}", instructions_a_cell(ge.load("ta081"), architecture)])


def translated_kernels(model: Any, shared_bytes: int) -> Iterator[tuple[str, cuda.Source, float]]:
    """Scoring, walkers and a user's operator, each with its global accesses for an operation decoded."""
    sources = {}

    def noting(*given: Any) -> cuda.Source:
        source = source_of(*given)
        sources[source.name] = source
        return source

    def solved(algorithm: object, **parameters: int) -> int:
        with (
            mock.patch.object(team, "_SLICE_SECONDS", 1e9),
            mock.patch.object(planning, "_ROUNDS_OF_A_CROWD", 4),
        ):
            given = {"parameters": parameters, "max_evaluations": 400 * cuda.BLOCK}
            return ge.solve(model, algorithm, backend="cuda", **given).evaluations

    def scored() -> int:
        evaluator = ge.Evaluator(model, "cuda")
        population = evaluator.random_population(cuda.BLOCK, seed=1)
        device.machine.ran.clear()
        evaluator.evaluate(*population)
        return cuda.BLOCK

    tasks = {
        "scoring": scored,
        "walkers": lambda: solved("adaptive", walkers=planning.HANDFUL + 1),
        "a user's operator": lambda: solved(sample_model.descent),
    }
    for label, task in tasks.items():
        device.machine.reset()
        cuda._kernel.cache_clear()
        with mock.patch.multiple(cuda, source_of=noting, SHARED_BYTES=shared_bytes):
            evaluations, accesses = task(), Counter[str]()
        cuda._kernel.cache_clear()
        for each in device.machine.ran:
            accesses[each.kernel] += each.global_accesses
        ((name, most),) = accesses.most_common(1)
        yield label, sources[name], most / evaluations / model.genome[0].length


def translated() -> None:
    header(
        "Job shop model, 20 x 20",
        "Registers, sm_80",
        "Spills, sm_75 to sm_120",
        "Shared bytes",
        "Global accesses an operation",
        "Without shared memory",
        "Calculated occupancy",
    )
    rng = np.random.default_rng(1)
    jobs = [[[(int(at), int(rng.integers(1, 100)))] for at in rng.permutation(20)] for _ in range(20)]
    model = models.shop_model(models.appending, ge.FlexibleJobShop(jobs, 20))
    without = [accesses for _, _, accesses in translated_kernels(model, 0)]
    for (label, source, accesses), more in zip(
        translated_kernels(model, cuda.SHARED_BYTES), without, strict=True
    ):
        used = {each: compile_for(source.code, each) for each in (75, 80, 86, 89, 90, 100, 120)}
        share = occupancy(used[80].registers, source.shared_bytes, cuda.BLOCK)
        spilled = max(each.spilled_bytes for each in used.values())
        row([label, used[80].registers, spilled, source.shared_bytes, accesses, more, f"{share:.0%}"])


def ceilings() -> None:
    limits = "Host", "Bus", "Memory", "Instructions", "Least"
    header("ga on ta081", "Bytes a child, bus", "Host time ÷ Numba's", *(f"{each}, M/s" for each in limits))
    shop = ge.load("ta081")
    for resident in (True, False):
        seconds, numba, moved = host_seconds(shop, resident)
        # A resident child reads two parents and is written; any child is then read to be scored.
        rates = [1 / seconds, BUS / moved, DEVICE_MEMORY / (8 + shop.genes * (4 if resident else 1))]
        rates.append(INSTRUCTIONS / shop.cells / instructions_a_cell(shop, 80))
        row(
            [
                "resident" if resident else "streamed",
                round(moved),
                f"{seconds / numba:.1%}",
                *(f"{float(f'{rate / 1e6:.2g}'):g}" for rate in (*rates, min(rates))),
            ]
        )


@click.command(help=__doc__)
def main() -> None:
    device.install()
    usage()
    translated()
    ceilings()


if __name__ == "__main__":
    main()
