"""Compares a generated program with plain Python, which is run apart from the product."""

import copy
import linecache
import sys
import traceback
import types
import warnings

import numpy as np

import gpu_eval as ge
from cpu_fallback.batches import VALID
from cpu_fallback.custom.translated import decoder_spec
from cpu_fallback.translated import TranslatedDecoder
from tests.compiler.container_programs import HEADER, source

GENES = {"order": ge.Permutation(5), "picks": ge.Choices([4] * 5)}


def run_as_file(name, text, names):
    linecache.cache[name] = len(text), None, text.splitlines(True), name
    exec(compile(text, name, "exec"), names)


helpers = sys.modules["generated"] = types.ModuleType("generated")
run_as_file("header.py", HEADER, vars(helpers))


def in_python(function, data, genome):
    """The value, or the line that raises."""
    helpers.SCRATCH[:] = [1, 2, 3]
    try:
        with np.errstate(all="raise"), warnings.catch_warnings(action="error"):
            return float(function(*(genes.tolist() for genes in genome), **copy.deepcopy(data)))
    except Exception as error:
        lines = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        return [each for each in lines if each[0].startswith(("program", "header"))][-1]


def container_program(seed, statements, model=ge.Custom):
    """The instance, its source and its data."""
    text, wanted = source(seed, statements)
    run_as_file(f"program{seed}.py", text, vars(helpers))
    helpers.SCRATCH[:] = [1, 2, 3]
    data = {name: each for name, each in helpers.data().items() if name in wanted}
    return model(helpers.program, **GENES, **data), text, data


def compare(seed, statements, on_device=False, lines=False, model=ge.Custom):
    """Returns what became of the program. Any disagreement raises."""
    instance, text, data = container_program(seed, statements, model)
    if instance.faults:
        return f"refused: {instance.faults[0].cause}"
    decoders = [TranslatedDecoder(decoder_spec(instance), 1)]
    if on_device:
        from gpu_eval.cuda.decoder import CudaDecoder

        decoders.append(CudaDecoder(instance, lambda shop, _: decoder_spec(shop), None, 1))
    population = instance.narrowed(instance.random_population(16, np.random.default_rng(seed)))
    expected = [in_python(helpers.program, data, genome) for genome in zip(*population, strict=True)]
    good = [row for row, each in enumerate(expected) if isinstance(each, float)]
    for decoder in decoders:
        values = np.zeros((len(good), 1), instance.value_type)
        # Together, so that each starts in the memory that the one before has left.
        failed = decoder.decode([rows[good] for rows in population], values, None, True) if good else VALID
        why = failed != VALID and instance.diagnosis(*(rows[good[failed]] for rows in population))
        if why and "overflow" in why[0].cause:  # NumPy's arrays wrap in silence, and Python's integers grow.
            return "overflows"
        assert failed == VALID, f"{why}\n{text}"
        assert values[:, 0].tolist() == [expected[row] for row in good], text
        for row in [row for row in range(16) if row not in good][:4]:
            genome = [rows[row : row + 1] for rows in population]
            assert decoder.decode(genome, np.zeros((1, 1), instance.value_type), None, True) == 0, (
                expected[row],
                text,
            )
            if lines:
                assert instance.diagnosis(*(rows[0] for rows in genome))[0].location[:2] == expected[row], (
                    text
                )
    return "values" if len(good) == 16 else "values and errors" if good else "errors"
