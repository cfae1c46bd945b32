"""The table of problems. A row names a problem's part in each layer, and no lower layer looks one up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from compiler.runtime import compilation
from cpu_fallback.batches import Decoder, Reference, SingleOrBatch
from cpu_fallback.translated import DecoderSpec, TranslatedDecoder
from gpu_eval.cuda.program import Kernel
from gpu_eval.plots.bars import Chart
from instances.base import Instance, Shop
from instances.catalogue import Catalogue
from instances.dated import Dated
from instances.errors import unknown
from instances.schedule import Schedule

if TYPE_CHECKING:
    from algorithms.search import Searches


class Compiled(NamedTuple, Generic[Shop]):
    """The parts that need Numba."""

    tuned: Callable[[Shop, int], Decoder]  # For an instance and a number of threads.
    searches: "Searches[Shop]"  # Operators and algorithms.


@dataclass(frozen=True)
class Problem(Generic[Shop]):
    catalogue: Catalogue[Shop, Any] | None  # The model, and where its instances come from.
    reference: Reference[Shop]
    check: Callable[[Shop, Schedule], list[str]]
    kernel: Callable[[Shop, bool], Kernel | DecoderSpec]  # For the objectives, or with the detail too.
    chart: Callable[[Shop, Schedule], Chart]
    compiled: Callable[[], Compiled[Shop]]  # Put off, since Numba is optional and slow to import.
    # The decoder as one function, which walkers and operators are compiled with.
    decoder_spec: Callable[[Shop], DecoderSpec] | None = None
    # What each compiled decoder must pass before its first use, in place of the check of a GPU alone.
    self_check: Callable[[Shop, Decoder], None] | None = None


def _flowshop() -> Problem:
    from cpu_fallback.flowshop.plain import REFERENCE
    from cpu_fallback.flowshop.translated import decoder_spec
    from gpu_eval.cuda.flowshop import kernel
    from gpu_eval.plots.flowshop import chart
    from instances.flowshop.catalogue import CATALOGUE
    from instances.flowshop.checker import check

    def compiled() -> Compiled:
        from algorithms.flowshop import SEARCHES
        from cpu_fallback.flowshop.objectives import fits_lanes
        from cpu_fallback.flowshop.tuned import Decoder

        return Compiled(_tuned_or_translated(fits_lanes, Decoder, decoder_spec), SEARCHES)

    return Problem(
        CATALOGUE,
        REFERENCE,
        check,
        _kernel_or_translated(kernel, decoder_spec),
        chart,
        compiled,
        decoder_spec,
    )


def _fjsp() -> Problem:
    from cpu_fallback.fjsp.plain import REFERENCE
    from cpu_fallback.fjsp.translated import decoder_spec
    from gpu_eval.cuda.fjsp import kernel
    from gpu_eval.plots.fjsp import chart
    from instances.fjsp.catalogue import CATALOGUE
    from instances.fjsp.checker import check

    def compiled() -> Compiled:
        from algorithms.fjsp import SEARCHES
        from cpu_fallback.fjsp.tuned import Decoder

        return Compiled(_tuned_or_translated(lambda shop: shop.is_plain, Decoder, decoder_spec), SEARCHES)

    return Problem(
        CATALOGUE,
        REFERENCE,
        check,
        _kernel_or_translated(kernel, decoder_spec),
        chart,
        compiled,
        decoder_spec,
    )


def _tuned_or_translated(
    fits: Callable[[Shop], bool],
    tuned: Callable[[Shop, int], Decoder],
    translated: Callable[[Shop], DecoderSpec],
) -> Callable[[Shop, int], Decoder]:
    def decoder(shop: Shop, threads: int) -> Decoder:
        def by_rows() -> Decoder:
            return TranslatedDecoder(translated(shop), threads)

        return SingleOrBatch(by_rows, tuned(shop, threads)) if fits(shop) else by_rows()

    return decoder


def _kernel_or_translated(
    kernel: Callable[[Dated, bool], Kernel], translated: Callable[[Dated], DecoderSpec]
) -> Callable[[Dated, bool], Kernel | DecoderSpec]:
    return lambda shop, detailed: kernel(shop, detailed) if shop.is_plain else translated(shop)


def _reentrant() -> Problem:
    from cpu_fallback.reentrant.plain import REFERENCE
    from cpu_fallback.reentrant.translated import decoder_spec
    from gpu_eval.cuda.reentrant import kernel
    from gpu_eval.plots.reentrant import chart
    from instances.reentrant.catalogue import CATALOGUE
    from instances.reentrant.checker import check

    def compiled() -> Compiled:
        from algorithms.reentrant import SEARCHES
        from cpu_fallback.reentrant.tuned import Decoder

        return Compiled(Decoder, SEARCHES)

    return Problem(CATALOGUE, REFERENCE, check, kernel, chart, compiled, decoder_spec)


def _mopj() -> Problem:
    from cpu_fallback.mopj.plain import REFERENCE
    from cpu_fallback.mopj.translated import decoder_spec
    from gpu_eval.cuda.mopj import kernel
    from gpu_eval.plots.mopj import chart
    from instances.mopj.catalogue import CATALOGUE
    from instances.mopj.checker import check

    def compiled() -> Compiled:
        from algorithms.mopj import SEARCHES
        from cpu_fallback.mopj.tuned import Decoder

        return Compiled(Decoder, SEARCHES)

    return Problem(CATALOGUE, REFERENCE, check, kernel, chart, compiled, decoder_spec)


def _custom() -> Problem:
    from cpu_fallback.custom.plain import REFERENCE
    from cpu_fallback.custom.translated import compare_with_python, decoder_spec
    from gpu_eval.plots.custom import chart
    from instances.custom.checker import check

    def compiled() -> Compiled:
        from algorithms.custom import SEARCHES

        return Compiled(lambda shop, threads: TranslatedDecoder(decoder_spec(shop), threads), SEARCHES)

    return Problem(
        None,
        REFERENCE,
        check,
        lambda shop, _: decoder_spec(shop),
        chart,
        compiled,
        decoder_spec,
        compare_with_python,
    )


# The table is open: a row that is added here at run time works like any other.
PROBLEMS: dict[str, Callable[[], Problem]] = {
    "flowshop": _flowshop,
    "fjsp": _fjsp,
    "reentrant": _reentrant,
    "mopj": _mopj,
    "custom": _custom,
}


@cache
def _imported(build: Callable[[], Any]) -> Any:
    with compilation.lock:
        return build()


def problem(name: str) -> Problem:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return _imported(PROBLEMS[name])


def problem_of(instance: Instance) -> Problem:
    return problem(instance.problem)


def compiled_parts(name: str) -> Compiled:
    return _imported(problem(name).compiled)


def searches(name: str) -> "Searches":
    return compiled_parts(name).searches


def keeps_front(problem_name: str, algorithm: str, code: str | None) -> bool:
    """Whether a result's search kept the non-dominated set. One with `code` is not ours, and all those do."""
    known = searches(problem_name).algorithms
    return bool(code) or (algorithm in known and known[algorithm].search.front)


def catalogues() -> dict[str, Catalogue]:
    """Of the problems whose instances are data alone."""
    return {name: found for name in PROBLEMS if (found := problem(name).catalogue)}
