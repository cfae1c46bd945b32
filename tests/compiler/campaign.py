"""Compares many more generated programs with plain Python than the tests do.

    python -m tests.compiler.campaign COUNT [--first SEED] [--skip DONE] [--longest CHARACTERS] [--passes]

All differ from each other. Most have one statement, which may be a nest of loops, and take a short way: their
objective is taken to be a float, their genomes are not validated, and LLVM does not optimise them. Some are
longer and take the product's own way, with the line of each error, and some of those also run as PTX.

With `--passes`, the programs are mostly those of `lane_programs.py`, and what the passes make of them is
compared with the general program, for each width of vector and each set of switches.
"""

import gc
import itertools
import multiprocessing
import os
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import nullcontext
from functools import cached_property, partial
from unittest import mock

import click

import gpu_eval as ge
from compiler.ir import NUMBER, Frozen, Refused
from cpu_fallback import translated
from instances.custom.analysis import Analysis
from instances.decoder_function import decode
from tests import device
from tests.compiler import lane_programs, specialised
from tests.compiler.container_programs import source
from tests.compiler.differential import compare, container_program

WHOLE_EVERY, DEVICE_EVERY, CHUNK = 200, 1000, 250


class Unanalysed(ge.Custom):
    @cached_property
    def analysis(self):
        return Analysis(Frozen(self._decoder(self.trials.lists)), (NUMBER,), [])


def unoptimised():
    return mock.patch.dict(os.environ, GPU_EVAL_OPTIMISE="0")


def unvalidated(row, decoder, population, values, details, check):
    decode(decoder, (population[0][row], population[1][row]), values[row], None)


unvalidated.__module__ = translated.__name__  # Only the product's own functions may call a decoder.


def statements_of(seed):
    return 1 if seed % WHOLE_EVERY else 3


def distinct_seeds(first, skip=0, longest=None):
    seen = set()
    for seed in itertools.count(first):
        if longest and len(seen) >= skip and len(source(seed, 1)[0]) > longest:
            continue
        if (text := source(seed, statements_of(seed))[0]) not in seen:
            seen.add(text)
            yield seed


def outcomes(seed):
    if seed % WHOLE_EVERY == 0:
        on_device = seed % DEVICE_EVERY == 0
        return [compare(seed, statements_of(seed), on_device, True), "(optimised)", *["(as PTX)"] * on_device]
    try:
        with (
            unoptimised(),
            mock.patch.object(translated, "score", unvalidated),
        ):
            return [compare(seed, statements_of(seed), model=Unanalysed)]
    except Refused as refused:
        return [f"refused: {refused.faults[0].cause}"]


def outcomes_of_passes(seed):
    """Half have all passes on. LLVM optimises a third."""
    instance = container_program(seed, 2)[0] if seed % 7 == 0 else lane_programs.generated(seed)
    if instance.faults:
        return ["refused"]
    passes = specialised.SWITCHES[seed // 2 % len(specialised.SWITCHES) * (seed % 2)]
    with unoptimised() if seed // 3 % 3 else nullcontext():
        return specialised.compare(instance, seed, passes, specialised.WIDTHS[seed % 3])


def run_chunk(seeds, outcomes):
    counts = Counter()
    with (
        tempfile.TemporaryDirectory() as os.environ["GPU_EVAL_CACHE"],
        warnings.catch_warnings(action="ignore"),
    ):
        for seed in seeds:
            try:
                counts.update(outcomes(seed))
            except Exception:
                counts["WRONG"] += 1
                print(f"seed {seed}:", traceback.format_exc(limit=-3), flush=True)
    return counts


@click.command()
@click.argument("count", type=int)
@click.option("--first", default=0, help="The first seed.")
@click.option("--skip", default=0, help="Programs that an interrupted run has done.")
@click.option("--longest", type=int, help="After those, take only short programs, which are quicker.")
@click.option("--passes", is_flag=True, help="Try the passes, and not the front end.")
def main(count, first, skip, longest, passes):
    device.install()
    device.machine.reset()
    distinct = itertools.count(first) if passes else distinct_seeds(first, skip, longest)
    seeds, counts, chunk = list(itertools.islice(distinct, count)), Counter(), CHUNK // (5 if passes else 1)
    run = partial(run_chunk, outcomes=outcomes_of_passes if passes else outcomes)
    run(seeds[: chunk // 5])  # What is imported and parsed here serves every process.
    gc.freeze()
    gc.set_threshold(200_000)
    starts = range(skip, count, chunk)
    # Machine code is never freed, so each chunk has a process of its own.
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        for start, found in zip(
            starts, pool.imap(run, (seeds[at : at + chunk] for at in starts)), strict=True
        ):
            counts += found
            print(min(start + chunk, count), dict(counts), flush=True)
    sys.exit(
        bool(counts["WRONG"]) or counts["values"] + counts["scalar"] + counts["lanes"] < counts.total() / 2
    )


if __name__ == "__main__":
    main()
