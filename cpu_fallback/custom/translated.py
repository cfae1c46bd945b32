"""Which way a user's function is compiled, and the comparison with Python before its first use."""

import time
import weakref
from typing import NamedTuple

import numpy as np

from compiler.ir import Frozen, Unsupported
from cpu_fallback.batches import VALID, Decoder
from cpu_fallback.translated import DecoderSpec
from instances.custom.model import Custom
from instances.errors import InputError

_SAMPLES, _SAMPLING_SECONDS = 12, 0.25
_SLOWER_IN_PYTHON = 200


def refused(refusal: Unsupported) -> InputError:
    return InputError(f"{refusal.place}: {refusal}. Any Python runs, slowly, with backend='numpy'")


class _Sample(NamedTuple):
    genome: list[np.ndarray]
    values: list[float] | InputError


_prepared: "weakref.WeakKeyDictionary[Custom, tuple[DecoderSpec, list[_Sample]]]" = (
    weakref.WeakKeyDictionary()
)


def _prepare(shop: Custom) -> tuple[DecoderSpec, list[_Sample]]:
    if shop in _prepared:
        return _prepared[shop]
    decoder_function, _, refusal, key = shop.analysis
    if refusal and refusal.final:
        raise refused(refusal)
    if refusal:
        from cpu_fallback.custom.numba_tier import compile_with_numba

        try:
            decoder_function = compile_with_numba(
                decoder_function, [vector.length for vector in shop.genome], shop.value_width, key, refusal
            )
        except Unsupported as error:
            raise refused(error) from None
    samples, began = [], time.perf_counter()
    for genome in zip(*shop.random_population(_SAMPLES, np.random.default_rng(0)), strict=True):
        try:
            samples.append(_Sample(list(genome), shop.call(*genome)))
        except InputError as error:
            samples.append(_Sample(list(genome), InputError(str(error))))
        if (seconds := time.perf_counter() - began) > _SAMPLING_SECONDS and len(samples) > 1:
            break
    _prepared[shop] = (
        DecoderSpec(Frozen(decoder_function), 1e9 * seconds / len(samples) / _SLOWER_IN_PYTHON),
        samples,
    )
    return _prepared[shop]


def decoder_spec(shop: Custom) -> DecoderSpec:
    return _prepare(shop)[0]


def compare_with_python(shop: Custom, decoder: Decoder) -> None:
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
            shop.compare(found[0], np.array(wanted, shop.value_type), "a random genome")
