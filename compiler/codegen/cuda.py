"""A translated program as a kernel in CUDA C++: one thread takes one row."""

import struct

import numpy as np
from numpy.typing import DTypeLike

from compiler.ir import (
    ADDRESS,
    BOOL,
    FLOATS,
    INT,
    NUMBER,
    REAL,
    SHARED,
    WORD,
    Access,
    Narrowed,
    Operation,
    Part,
    Program,
    Scalar,
)
from compiler.passes.shared_memory import Placement

_TYPES = {BOOL: "bool", INT: "int64", WORD: "uint64", REAL: "double", NUMBER: "double", ADDRESS: "char *"}
_TYPES[SHARED] = "unsigned"
_SIGNS = {
    **{
        "add": "+",
        "sub": "-",
        "mul": "*",
        "div": "/",
        "rem": "%",
        "and": "&",
        "or": "|",
        "xor": "^",
        "offset": "+",
        "distance": "-",
    },
    **{
        "lt": "<",
        "le": "<=",
        "gt": ">",
        "ge": ">=",
        "eq": "==",
        "ne": "!=",
        "rshift": ">>",
        "lshift": "<<",
        "below": "<",
    },
}
_WHOLE = {1: "char", 2: "short", 4: "int", 8: "long long"}
# Only the first row that stops is reported, so later ones need not start. They might each take long.
_OVERTAKEN = "*(volatile uint64 *)status < (uint64)(offset + first)"
_FENCE = 'asm volatile("" ::: "memory");'
_HEADER = """
typedef long long int64;
typedef unsigned long long uint64;
__device__ inline bool add_fits(int64 a, int64 b) {
    const int64 c = (uint64)a + b;
    return ((a ^ c) & (b ^ c)) >= 0;
}
__device__ inline bool sub_fits(int64 a, int64 b) {
    const int64 c = (uint64)a - b;
    return ((a ^ b) & (a ^ c)) >= 0;
}
__device__ inline bool mul_fits(int64 a, int64 b) { return __mul64hi(a, b) == (int64)((uint64)a * b) >> 63; }
__device__ inline void copy_words(char *to, const char *from, int64 bytes) {
    #pragma unroll 1
    for (int64 at = 0; at < bytes; at += 8) *(int64 *)(to + at) = *(const int64 *)(from + at);
}
"""


def c_type(dtype: DTypeLike) -> str:
    kind = np.dtype(dtype)
    if kind.kind in "iu":
        return f"{'un' * (kind.kind == 'u')}signed {_WHOLE[kind.itemsize]}"
    return {"b1": "bool", "f8": "double"}[kind.str[1:]]


def _text(value: Scalar) -> str:
    if value.constant is None:
        return f"r{value.register}"
    if value.kind in FLOATS:
        return f"__longlong_as_double(0x{struct.pack('>d', value.constant).hex()}ull)"
    whole = int(value.constant)
    return f"({_TYPES[value.kind]})" + (str(whole) if abs(whole) < 2**31 else f"{whole % 2**64}ull")


def _line(operation: Operation, lanes: int) -> str:
    name, target, operands, detail = operation
    given = list(map(_text, operands))
    match name, detail:
        case "set", _:
            return f"v{detail} = {given[0]};"
        case "store", Access(dtype):
            return f"*({c_type(dtype)} *){given[0]} = {given[1]};"
        case "store", Narrowed(dtype, shift):
            kind, (address, value) = c_type(dtype), given
            check = f"if (({kind}){value} != {value}) {{ outcome = {dtype.itemsize}; goto end; }} "
            return f"{check if shift else ''}*({kind} *)(shared + ({address} >> {shift})) = {value};"
        case "prefetch", _:
            return ""
        case "copy", _:
            return f"{_FENCE} copy_words({', '.join(given)}); {_FENCE}"
        case "fence", _:  # Memory is about to be used as another type.
            return _FENCE
        case "jump", _:
            return f"goto b{detail};"
        case "leave", _:
            return f"outcome = {given[0]}; goto end;"
        case "branch" | "expect", (holds, fails):
            return f"if ({given[0]}) goto b{holds}; else goto b{fails};"
    assert target
    match name, detail:
        case "input", _:
            value = str(detail)
        case "parameter", _:
            value = f"({_TYPES[target.kind]})p{detail}"
        case "row", _:
            value = given[0]
        case "get", _:
            value = f"v{detail}"
        case "local", _:
            value = f"(char *)&{_text(target)}_cell"
        case "load", Access(dtype, _, unchanging):
            pointer = f"(const {c_type(np.uint8 if dtype.kind == 'b' else dtype)} *){given[0]}"
            value = f"__ldg({pointer})" if unchanging else f"*{pointer}"
        case "load", Narrowed(dtype, shift):
            value = f"*({c_type(dtype)} *)(shared + ({given[0]} >> {shift}))"
        case "reserved", Part(_, itemsize, _, start):
            value = f"arena + {start * lanes}ll + lane * {itemsize}"
        case "shared", _:
            value = f"{given[0]} + threadIdx.x * {detail}"
        case "select", _:
            value = "{} ? {} : {}".format(*given)
        case "convert", _:
            value = f"({_TYPES[target.kind]}){given[0]}"
        case "call" | "fits", _:
            value = f"{detail}{'_fits' * (name == 'fits')}({', '.join(given)})"
        case _:
            # A signed overflow is undefined, so it is only left to the compiler where there is none.
            wraps = name == "below" or (
                target.kind is INT and name in ("add", "sub", "mul", "lshift") and detail != "exact"
            )
            value = f"{'(uint64)' * wraps}{given[0]} {_SIGNS[name]} {given[1]}"
    return f"{_text(target)} = {value};"


def _staging(placement: Placement, lanes: int) -> list[str]:
    if not placement.shared_bytes:
        return []
    lines = [f"__shared__ __align__(8) char shared[{placement.shared_bytes}];"]
    for parameter, length, dtype, start in placement.staged:
        lines += [
            "#pragma unroll 1",
            f"for (int at = lane; at < {length}; at += {lanes})",
            f"    (({c_type(dtype)} *)(shared + {start}))[at] = p{parameter}[at];",
        ]
    return lines + ["__syncthreads();"] * bool(placement.staged)


def source(program: Program, placement: Placement, name: str, lanes: int) -> str:
    """`status` gets the least row that stops, from `offset`, and the complement of what was too small.

    That is the width of an integer in shared memory, or else the bytes that the arena needs.
    """
    parameters = "".join(
        f", {c_type(dtype)} {'*' * is_array}p{at}" for at, (dtype, is_array) in enumerate(program.parameters)
    )
    operations = [each for block in placement.blocks.values() for each in block]
    declared = [f"{_TYPES[kind]} v{at} = 0;" for at, kind in enumerate(placement.variables)]
    declared += [f"{_TYPES[each.target.kind]} {_text(each.target)};" for each in operations if each.target]
    declared += [
        f"uint64 {_text(each.target)}_cell;" for each in operations if each.target and each.name == "local"
    ]
    body = [
        line
        for number, block in placement.blocks.items()
        for line in (f"b{number}:;", *(_line(each, lanes) for each in block))
    ]
    staging = "\n    ".join(_staging(placement, lanes))
    lines = "\n    ".join(declared + body)
    # Unless it is told that one block at a time will do, NVRTC spills registers to make room for more.
    return f"""{_HEADER}
extern "C" __global__ void __launch_bounds__({lanes}, 1) {name}(
    int64 count, int64 start, int64 offset, unsigned char *scratch, int64 arena_bytes,
    uint64 *status{parameters}) {{
    const int64 lane = threadIdx.x, index = (int64)blockIdx.x * {lanes} + lane;
    const int64 first = start + index, last = first + 1;
    {staging}
    if (index >= count{" || " * program.may_stop}{_OVERTAKEN * program.may_stop}) return;
    char *const arena = (char *)scratch + (int64)blockIdx.x * {lanes} * arena_bytes;
    int64 outcome;
    {lines}
end:
    if (outcome) atomicMin(status, (uint64)(offset + first));
    if (outcome > 0) atomicMin(status + 1, ~(uint64)outcome);
}}
"""
