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
from cpu_fallback.terms.translated import breaks_of
from instances.flowshop.model import FLOWS
from instances.terms import OBJECTIVES

Decode = Callable[..., np.ndarray]


@cache
def _library(problem: str, *defined: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name(f"{problem}.c"), f"{folder}/{problem}.so"
        # Fused multiply-add would change the last bit of a time, and with it a tie between machines.
        flags = ["-O3", "-march=native", "-ffp-contract=off", "-shared", "-fPIC", *defined]
        subprocess.run(["gcc", *flags, source, "-o", built, "-lm"], check=True)
        return ctypes.CDLL(built)


def bind(
    shop: Any, name: str, constant: list[Any], detailed: bool = False, library: ctypes.CDLL | None = None
) -> Decode:
    function = getattr(library or _library(shop.problem), name)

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


def with_terms(shop: Any) -> Decode:
    terms, breaks = shop.terms, breaks_of(shop)
    defined = {
        "FLOW": FLOWS.index(getattr(shop, "flow", FLOWS[0])),
        "GOAL": OBJECTIVES.index(shop.objectives[0]),
    }
    defined |= {
        "RELEASE": terms.has_release,
        "CHANGEOVERS": terms.has_changeovers,
        "BREAKS": terms.has_breaks,
    }
    tables = terms.release, terms.due, terms.families, shop.changeovers.transpose(1, 2, 0), *breaks[:2]
    given = [shop.changeovers.shape[2], *_int32(*(each.clip(max=2**30) for each in tables))]
    own = (
        _int32(shop.ticks)
        if shop.problem == "flowshop"
        else [shop.operations, shop.value_width, *_int32(shop.first_operation, shop.durations)]
    )
    library = _library("terms", *(f"-D{name}={value:d}" for name, value in defined.items()))
    return bind(shop, shop.problem, [shop.jobs, shop.machines, *own, *given], library=library)


def decoder(shop: Any) -> Decode:
    return globals()[shop.problem](shop)
