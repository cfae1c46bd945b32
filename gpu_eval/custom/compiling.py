"""Which way a user's function is compiled, and the comparison with Python before its first use."""

import time
import weakref
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cpu_fallback.batches import VALID, Decoder
from cpu_fallback.custom.formula import Formula, outcome
from cpu_fallback.custom.tuned import Decoding
from cpu_fallback.toolkit.language.arguments import Fixed, is_large, take_apart
from cpu_fallback.toolkit.language.ir import BOOL, INT, NUMBER, Kind, Scalar, Unsupported
from cpu_fallback.toolkit.language.program import result_of
from cpu_fallback.toolkit.language.values import Array, Group, describe
from gpu_eval.custom import plain
from instances.errors import InputError

if TYPE_CHECKING:
    from gpu_eval.custom.model import Custom

_SAMPLES, _SAMPLING_SECONDS = 12, 0.25
_SLOWER_IN_PYTHON = 200


class Analysis(NamedTuple):
    formula: Formula
    kinds: tuple[Kind, ...]  # Of the objectives.
    refusal: Unsupported | None  # Why it is beyond the language.
    key: str


def analyse(shop: "Custom", key: str) -> Analysis:
    names = *(vector.name for vector in shop.genome), *shop.data
    formula = Formula(
        shop.function,
        names,
        tuple(shop.data.values()),
        shop.spaces,
        True,
        any(map(is_large, shop.data.values())),
    )
    count = len(shop.objectives)
    # Vectors come in any width, so a name that may hold either of two, or a copy, needs them widened.
    genes = tuple(np.empty(1, (np.uint8, np.uint16, np.uint32)[at % 3]) for at in range(len(shop.genome)))
    for widens in (len(genes) > 3, True):
        formula = formula._replace(widens=widens)
        try:
            found = result_of(outcome, take_apart((Fixed(formula), genes, ()), [], False))
            break
        except Unsupported as error:
            refusal = error
            refusal.place = refusal.place or shop.place
    else:
        return Analysis(formula, (NUMBER,) * count, refusal, key)
    values = (
        list(found.items)
        if isinstance(found, Group)
        else [found.element] * count
        if isinstance(found, Array)
        else [found]
    )
    if found is None or (isinstance(found, Scalar) and found.constant == np.inf):
        return Analysis(formula, (NUMBER,) * count, None, key)
    kinds = tuple(INT if each.kind is BOOL else each.kind for each in values if isinstance(each, Scalar))
    if len(kinds) == len(values) == count and not (isinstance(found, Array) and len(found.shape) > 1):
        return Analysis(formula, kinds, None, key)
    refusal = Unsupported(
        f"it returns {describe(found)} for {count} objective(s); return a number, or a tuple with a name "
        f"for each in objectives=[...]",
        True,
    )
    refusal.place = shop.place
    return Analysis(formula, (NUMBER,) * count, refusal, key)


def refused(refusal: Unsupported) -> InputError:
    return InputError(f"{refusal.place}: {refusal}. Any Python runs, slowly, with backend='numpy'")


def off_the_gpu(shop: "Custom") -> str | None:
    refusal = shop.analysis.refusal
    return f"{refusal.place} keeps it off the GPU: {refusal}" if refusal else None


class _Sample(NamedTuple):
    genome: list[np.ndarray]
    values: list[float] | InputError


_prepared: "weakref.WeakKeyDictionary[Custom, tuple[Decoding, list[_Sample]]]" = weakref.WeakKeyDictionary()


def _prepare(shop: "Custom") -> tuple[Decoding, list[_Sample]]:
    if shop in _prepared:
        return _prepared[shop]
    formula, _, refusal, key = shop.analysis
    if refusal and refusal.final:
        raise refused(refusal)
    if refusal:
        from cpu_fallback.custom.beyond import compile_with_numba

        try:
            formula = compile_with_numba(
                formula, [vector.length for vector in shop.genome], shop.value_width, key, refusal
            )
        except Unsupported as error:
            raise refused(error) from None
    samples, began = [], time.perf_counter()
    for genome in zip(*shop.random_population(_SAMPLES, np.random.default_rng(0)), strict=True):
        try:
            samples.append(_Sample(list(genome), plain.call(shop, *genome)))
        except InputError as error:
            samples.append(_Sample(list(genome), InputError(str(error))))
        if (seconds := time.perf_counter() - began) > _SAMPLING_SECONDS and len(samples) > 1:
            break
    _prepared[shop] = Decoding(Fixed(formula), 1e9 * seconds / len(samples) / _SLOWER_IN_PYTHON), samples
    return _prepared[shop]


def decoding(shop: "Custom") -> Decoding:
    return _prepare(shop)[0]


def compare_with_python(shop: "Custom", decoder: Decoder) -> None:
    """Where both fail, the error is left to a genome of the caller's."""
    for genome, wanted in _prepare(shop)[1]:
        found: np.ndarray = np.zeros((1, shop.value_width), shop.value_type)
        failed = (
            decoder.decode(
                [genes[None].astype(kind) for genes, kind in zip(genome, shop.gene_types, strict=True)],
                found,
                None,
                True,
            )
            != VALID
        )
        if isinstance(wanted, InputError):
            if not failed:
                raise InputError(f"on a random genome: {wanted}")
        elif failed:
            raise shop.failure(*genome)
        else:
            _compare(shop, found[0], np.array(wanted, shop.value_type), "a random genome")


def confirmed(shop: "Custom", genomes: list[np.ndarray], values: np.ndarray, evaluations: int) -> np.ndarray:
    """Python's values of the solutions that a search is about to report."""
    if np.isinf(values).any():
        raise InputError(
            f"{shop.place}: all {evaluations:,} genomes tried were infeasible; give more time, or return a "
            f"penalty that grows with the violation"
        )
    wanted: np.ndarray = np.array(
        [plain.call(shop, *genome) for genome in zip(*genomes, strict=True)], shop.value_type
    )
    for pair in zip(values, wanted, strict=True):
        _compare(shop, pair[0], pair[1], "a solution")
    return wanted


def _compare(shop: "Custom", found: np.ndarray, wanted: np.ndarray, what: str) -> None:
    if not shop.agree(found, wanted):
        raise InputError(
            f"{shop.place} gave {found.tolist()} for {what}, and in plain Python gives {wanted.tolist()}; "
            "look for an overflow, an np.empty that is read unset, or state that changes between calls"
        )
