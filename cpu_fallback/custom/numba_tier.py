"""A function that is beyond the language, compiled by Numba for the CPU."""

import re
import warnings
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils, runtime
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload
from numba.np import arrayobj

from compiler.frontend.calls import IGNORED
from compiler.frontend.sources import is_users
from compiler.ir import Location, Unsupported
from compiler.numba.cache import cached
from instances.decoder_function import DecoderFunction

_alive: dict[str, Any] = {}  # Machine code lasts as long as its dispatcher.


@intrinsic
def _array(_: Any, address: Any, shape: Any, like: Any, writable: Any) -> Any:
    kind = types.Array(like.instance_type, len(shape), "C", readonly=isinstance(writable, types.NoneType))

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        made = context.make_array(kind)(context, builder)
        size = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        sizes, strides = cgutils.unpack_tuple(builder, arguments[1]), [size]
        for length in sizes[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        arrayobj.populate_array(
            made, builder.inttoptr(arguments[0], made.data.type), sizes, strides, size, None
        )
        return made._getvalue()

    return kind(types.int64, types.UniTuple(types.int64, len(shape)), like, writable), build


def _store(found: object, values: object) -> bool:
    raise NotImplementedError


@overload(_store)
def _store_any(found, values):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 - Numba compares signatures.
    def one(found, values):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        values[:] = found
        return (len(values) == 1 or found == np.inf) and (not whole or int(values[0]) == found)

    def several(found, values):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return len(found) == len(values) and _store(found[0], values[:1]) and _store(found[1:], values[1:])

    whole = isinstance(found, types.Integer)
    if isinstance(found, types.Optional):
        return lambda found, values: found is not None and _store(found + 0, values)
    if isinstance(found, types.BaseTuple):
        return several if len(found) else lambda found, values: True
    return one


def _jitted(thing: object, done: dict[int, object]) -> object:
    """`thing`, with Numba's versions of the user's functions in it."""
    if hasattr(thing, IGNORED):
        return numba.njit(lambda job, machine, start, end: None)
    if id(thing) not in done:
        if isinstance(thing, ModuleType) and not hasattr(thing, "__file__") and thing.__spec__ is None:
            done[id(thing)] = module = ModuleType(thing.__name__)
            vars(module).update({name: _jitted(each, done) for name, each in vars(thing).items()})
        elif isinstance(thing, FunctionType) and is_users(thing):
            cells = tuple(CellType() for _ in thing.__closure__ or ())
            copy = FunctionType(
                thing.__code__, {"__name__": "user"}, thing.__name__, thing.__defaults__, cells
            )
            done[id(thing)] = numba.njit(boundscheck=True)(copy)
            copy.__globals__.update({name: _jitted(each, done) for name, each in thing.__globals__.items()})
            for cell, old in zip(cells, thing.__closure__ or (), strict=True):
                cell.cell_contents = _jitted(old.cell_contents, done)
    return done.get(id(thing), thing)


def _caller(
    decoder_function: DecoderFunction, order: list[str], lengths: list[int], width: int
) -> tuple[str, tuple[np.ndarray, ...]]:
    """The source of a function of addresses alone, and the arrays that those belong to."""
    data = [np.asarray(each) for each in decoder_function.data]
    # The sizes are passed too, so that other data of the same types needs no new machine code.
    sizes = [*np.cumsum([0, *lengths]), *(size for each in data for size in each.shape)]
    given, at = [f"genes[sizes[{at}] : sizes[{at + 1}]]" for at in range(len(lengths))], len(lengths) + 1
    for index, each in enumerate(data):
        shape = "".join(f"sizes[{at + axis}], " for axis in range(each.ndim)) or "1, "
        given.append(
            f"_array(data{index}, ({shape}), np.{each.dtype.name.replace('bool', 'bool_')}, None)"
            + "[0]" * (not each.ndim)
        )
        at += each.ndim
    source = f"""
def call(first, sized, {"".join(f"data{index}, " for index in range(len(data)))}last):
    sizes = _array(sized, ({len(sizes)},), np.int64, None)
    genes = _array(first, (sizes[{len(lengths)}],), np.int64, None)
    try:
        found = function({", ".join(given[decoder_function.names.index(name)] for name in order)})
    except Exception:
        return 1
    return 0 if _store(found, _array(last, ({width},), np.float64, True)) else 1
"""
    return source, (np.array(sizes, np.int64), *(np.atleast_1d(each) for each in data))


def compile_with_numba(
    decoder_function: DecoderFunction, lengths: list[int], width: int, key: str, refusal: Unsupported
) -> DecoderFunction:
    """The same formula as machine code. `key` stands for the function's code and constants."""
    function = decoder_function.function
    assert isinstance(function, FunctionType)
    code = function.__code__
    order = [
        name
        for name in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        if name in decoder_function.names
    ]
    source, data = _caller(decoder_function, order, lengths, width)
    if (key := key + source) not in _alive:
        names: dict[str, Any] = {
            "__name__": __name__,
            "np": np,
            "_array": _array,
            "_store": _store,
            "function": _jitted(function, {}),
        }
        exec(source, names)
        dispatcher = cached(numba.njit(no_cpython_wrapper=True)(names["call"]), key)
        _alive[key] = dispatcher, _address(dispatcher, len(data) + 2, refusal)
    return decoder_function._replace(
        function=None, data=data, address=np.int64(_alive[key][1]), genes=sum(lengths)
    )


def _address(dispatcher: Any, count: int, refusal: Unsupported) -> int:
    cpu_target.target_context.refresh()  # Unlike our own kernels, this one calls into Numba's runtime.
    runtime.rtsys.initialize(cpu_target.target_context)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            dispatcher.compile((types.int64,) * count)
    except Exception as error:  # Numba fails with many kinds, and pages of text.
        raise _shortened(str(error), refusal) from None
    (compiled,) = dispatcher.overloads.values()
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)


def _shortened(report: str, refusal: Unsupported) -> Unsupported:
    """Numba may fail on a later line than the first that is beyond the language."""
    report = re.sub(r"\x1b\[\d*m", "", report)
    found = re.search(r'File "(?!<string>)([^"]+)", line (\d+):\n(?:.*\n){1,2}?\s*(.*)\n\s*\^', report)
    if not found or (refusal.place and int(found[2]) == refusal.place.line) or "site-packages" in found[1]:
        return refusal
    writes = "setitem(readonly" in report
    error = Unsupported(
        "genes and data cannot be written to; work on a .copy()"
        if writes
        else "Numba cannot compile this; write it as loops over arrays of numbers"
    )
    error.place = Location(found[1], int(found[2]), found[3].strip()[:70])
    return error
