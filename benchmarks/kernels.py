"""What a GPU would be asked to do, measured without one, and the ceilings that follow as estimates.

Machine code comes from NVRTC and nvdisasm; bytes and the host's time from the tests' device.
"""

import math
import re
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

import click

import gpu_eval as ge
from benchmarks.common import best_times, header, row
from benchmarks.search import started
from gpu_eval import diagnosis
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
    ceilings()


if __name__ == "__main__":
    main()
