"""What each CUDA kernel uses, and an estimated ceiling on its throughput. No GPU is needed."""

import math

import click
import numpy as np

from benchmarks.common import header, row
from gpu_eval.cuda.offline import compile_for
from gpu_eval.cuda.program import host_gene_types
from gpu_eval.scoring import diagnosis

# Round figures for a recent card, in bytes a second.
BUS, DEVICE_MEMORY = 25e9, 1e12


@click.command(help=__doc__)
def main() -> None:
    columns = (
        "Registers",
        "Spills",
        "Shared bytes",
        "Threads a block",
        "Global state, bytes",
        "Bytes a genome, bus",
        "Bytes a genome, device",
    )
    header(
        "Kernel, sm_80, with checks",
        *columns,
        "Estimated ceiling, host input, M/s",
        "Estimated ceiling, device input, M/s",
    )
    for shop in diagnosis.samples():
        for detail in dict.fromkeys([None, shop.detail]):
            program, narrow = diagnosis.program(shop, detail is not None), shop.gene_types
            usage, state = (
                compile_for(program.source(narrow, True), 80),
                program.scratch_a_block // program.rows_a_block,
            )
            output = 8 * shop.value_width + (
                math.prod(detail.shape) * np.dtype(detail.dtype).itemsize if detail else 0
            )
            sent = output + sum(
                vector.length * kind.itemsize for vector, kind in zip(shop.genome, narrow, strict=True)
            )
            # On the device: int32 genes read, and the state written and read once.
            moved = output + 4 * shop.genes + 2 * state
            ceilings = (
                f"{float(f'{rate / 1e6:.2g}'):g}"
                for rate in (min(BUS / sent, DEVICE_MEMORY / moved), DEVICE_MEMORY / moved)
            )
            name = f"{shop.name} {detail.name if detail else 'objectives'}"
            row(
                [
                    name,
                    usage.registers,
                    usage.spilled_bytes,
                    program.shared_bytes,
                    program.block,
                    state,
                    sent,
                    moved,
                    *ceilings,
                ]
            )


if __name__ == "__main__":
    main()
