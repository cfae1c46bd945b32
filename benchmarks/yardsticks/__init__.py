"""The scalar C decoders that speed is measured against. Each gives rows of objective values."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cpu_fallback.reentrant.plain import constants

Decode = Callable[..., np.ndarray]


@cache
def _library(problem: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name(f"{problem}.c"), f"{folder}/{problem}.so"
        # Fused multiply-add would change the last bit of a time, and with it a tie between machines.
        flags = ["-O3", "-march=native", "-ffp-contract=off", "-shared", "-fPIC"]
        subprocess.run(["gcc", *flags, source, "-o", built, "-lm"], check=True)
        return ctypes.CDLL(built)


def bind(shop: Any, name: str, constant: list[Any], detailed: bool = False) -> Decode:
    function = getattr(_library(shop.problem), name)

    def argument(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.c_double(value) if isinstance(value, float) else ctypes.c_long(value)

    def decode(*vectors: np.ndarray) -> np.ndarray:
        shape, kind = (
            (shop.detail.shape, shop.detail.dtype) if detailed else ([shop.value_width], shop.value_type)
        )
        out = np.empty((len(vectors[0]), *shape), kind)
        function(*map(argument, [len(out), *constant, *vectors, out]))
        return out

    return decode


def _int32(*arrays: Any) -> list[np.ndarray]:
    return [np.ascontiguousarray(array, np.int32) for array in arrays]


def flowshop(shop: Any) -> Decode:
    return bind(shop, "makespans", [shop.jobs, shop.machines, *_int32(shop.ticks)])


def insertions(shop: Any) -> Decode:
    return bind(shop, "insertions", [shop.jobs, shop.machines, *_int32(shop.ticks)], detailed=True)


def fjsp(shop: Any) -> Decode:
    sizes, tables = [shop.jobs, shop.machines, shop.operations], _int32(shop.first_operation, shop.durations)
    if not shop.has_resources:
        return bind(shop, "plain", [*sizes, *tables])
    needs = np.append(0, shop.uses.sum(1).cumsum()), np.nonzero(shop.uses)[1], np.cumsum([0, *shop.units])
    return bind(shop, "with_resources", [*sizes, len(shop.units), *tables, *_int32(shop.setup_ticks, *needs)])


def reentrant(shop: Any) -> Decode:
    sizes = [shop.jobs, shop.steps, shop.stages, float(shop.deterioration)]
    return bind(
        shop, "objectives", [*sizes, shop.first_machine, constants(shop), shop.times, shop.forgetting_table]
    )


def mopj(shop: Any) -> Decode:
    sizes = [shop.orders, shop.carriers, shop.families]
    return bind(shop, "completions", [*sizes, *_int32(shop.sizes, shop.family_of), shop.family_table])


def decoder(shop: Any) -> Decode:
    return globals()[shop.problem](shop)
