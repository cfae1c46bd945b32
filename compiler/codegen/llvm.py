"""A translated program as LLVM's assembly."""

import struct

import numpy as np

from compiler.codegen.llvm_vectors import Vectors
from compiler.ir import (
    ADDRESS,
    BOOL,
    FLOATS,
    INT,
    INT32,
    NUMBER,
    REAL,
    WORD,
    Access,
    Operation,
    Program,
    Scalar,
    Tile,
)

_TYPES = {BOOL: "i1", INT: "i64", WORD: "i64", REAL: "double", NUMBER: "double", ADDRESS: "ptr", INT32: "i32"}
# For signed integers, unsigned ones and floats.
_BINARY = {
    **{name: (name, name, f"f{name}") for name in ("add", "sub", "mul", "and", "or", "xor")},
    **{name: (f"s{name}", f"u{name}", f"f{name}") for name in ("div", "rem")},
    **{name: (f"icmp s{name}", f"icmp u{name}", f"fcmp o{name}") for name in ("lt", "le", "gt", "ge")},
    "eq": ("icmp eq", "icmp eq", "fcmp oeq"),
    "ne": ("icmp ne", "icmp ne", "fcmp une"),
    "below": ("icmp ult",) * 3,
    "lshift": ("shl",) * 3,
    "rshift": ("ashr", "lshr", ""),
}
_PROMISES: dict[object, str] = {"exact": " nsw", "whole": " exact"}  # No overflow, and no remainder.
_INTRINSICS = ("fabs", "floor", "ceil", "rint", "sqrt", "copysign", "fma")


def _bare(value: Scalar) -> str:
    if value.constant is None:
        return f"%r{value.register}"
    if value.kind is ADDRESS:
        return "null"
    text = (
        "0x" + struct.pack(">d", value.constant).hex() if value.kind in FLOATS else str(int(value.constant))
    )
    return f"splat ({_TYPES[value.kind]} {text})" if value.lanes > 1 else text


def _shaped(element: str, lanes: int) -> str:
    return f"<{lanes} x {element}>" if lanes > 1 else element


def _type(value: Scalar) -> str:
    return _shaped(_TYPES[value.kind], value.lanes)


def _typed(value: Scalar) -> str:
    return f"{_type(value)} {_bare(value)}"


def _suffix(value: Scalar) -> str:
    """Of an intrinsic's name."""
    return f"v{value.lanes}" * (value.lanes > 1) + _TYPES[value.kind].replace("double", "f64")


def _element(dtype: np.dtype) -> str:
    return "double" if dtype.kind == "f" else f"i{8 * dtype.itemsize}"


def _resizing(source: str, target: str, signed: bool) -> str:
    if source == target:
        return "bitcast"
    return "trunc" if int(source[1:]) > int(target[1:]) else "sext" if signed else "zext"


class _Printer:
    def __init__(self, program: Program) -> None:
        self.declared: dict[str, None] = {}
        self.regions: dict[frozenset[str], int] = {}
        self.prologue: list[str] = []
        self.lines: list[str] = []
        self._vectors = Vectors(self._new)
        variables = {
            each.detail: _type(each.target or each.operands[0])
            for block in program.blocks.values()
            for each in block
            if each.name in ("get", "set")
        }
        for at, kind in variables.items():
            self.prologue += f"%v{at} = alloca {kind}", f"store {kind} zeroinitializer, ptr %v{at}"

    def _new(self, instruction: str) -> str:
        self.lines.append(f"{(name := f'%t{len(self.lines)}')} = {instruction}")
        return name

    def _call(self, result: str, name: str, *given: str) -> str:
        kinds = (each[: each.index(">") + 1] if each[0] == "<" else each.split()[0] for each in given)
        self.declared[f"declare {result} @{name}({', '.join(kinds)})"] = None
        return f"call {result} @{name}({', '.join(given)})"

    def _notes(self, access: Access) -> str:
        """What LLVM may assume of an access."""
        notes = f", align {access.dtype.itemsize}"
        if len(access.regions) == 1:
            notes += f", !tbaa !{3 + 2 * self.regions.setdefault(access.regions, len(self.regions)) + 1}"
        return notes

    def _addresses(self, address: Scalar, offsets: Scalar) -> list[str]:
        each_lane = self._vectors.apart(_bare(offsets), _TYPES[offsets.kind], offsets.lanes)
        return [self._new(f"getelementptr i8, {_typed(address)}, {each}") for each in each_lane]

    def _load(self, target: Scalar, access: Access, address: Scalar, offsets: Scalar | None = None) -> str:
        """With `offsets`, each lane has its own address. Plain loads are as fast as a processor's gather."""
        element, notes = (
            _element(access.dtype),
            self._notes(access) + ", !invariant.load !0" * access.unchanging,
        )
        stored = _shaped(element, target.lanes)
        if offsets is not None:
            each_lane = [
                self._new(f"load {element}, ptr {each}{notes}") for each in self._addresses(address, offsets)
            ]
            loaded = self._vectors.together(each_lane, element)
        elif stored == _type(target):
            return f"load {stored}, {_typed(address)}{notes}"
        else:
            loaded = self._new(f"load {stored}, {_typed(address)}{notes}")
        resizing = _resizing(element, _TYPES[target.kind], access.dtype.kind == "i")
        return f"{resizing} {stored} {loaded} to {_type(target)}"

    def _store(self, access: Access, address: Scalar, value: Scalar, offsets: Scalar | None = None) -> str:
        element, notes, narrowed = _element(access.dtype), self._notes(access), _bare(value)
        if (stored := _shaped(element, value.lanes)) != _type(value):
            resizing = _resizing(_TYPES[value.kind], element, value.kind is not BOOL)
            narrowed = self._new(f"{resizing} {_typed(value)} to {stored}")
        if offsets is None:
            return f"store {stored} {narrowed}, {_typed(address)}{notes}"
        pairs = zip(
            self._vectors.apart(narrowed, element, value.lanes),
            self._addresses(address, offsets),
            strict=True,
        )
        return "\n".join(f"store {each}, ptr {at}{notes}" for each, at in pairs)

    def _transpose(self, tile: Tile, address: Scalar, offsets: Scalar, buffer: Scalar) -> str:
        stored, stores = _shaped(_element(tile.stored), offsets.lanes), []
        for at, column in enumerate(self._vectors.columns(self._addresses(address, offsets), tile)):
            to = self._new(f"getelementptr {stored}, {_typed(buffer)}, i64 {at}")
            stores.append(f"store {stored} {column}, ptr {to}, align 8")
        return "\n".join(stores)

    def _effect(self, name: str, operands: tuple[Scalar, ...], detail: object) -> str:
        match name, detail:
            case "set", _:
                return f"store {_typed(operands[0])}, ptr %v{detail}"
            case "store", Access() as access:
                return self._store(access, *operands)
            case "transpose", Tile() as tile:
                return self._transpose(tile, *operands)
            case "prefetch", _:
                return self._call("void", "llvm.prefetch.p0", _typed(operands[0]), "i32 0", "i32 2", "i32 1")
            case "copy", _:
                return self._call("void", "llvm.memcpy.p0.p0.i64", *map(_typed, operands), "i1 0")
            case "fence", _:
                return ""
            case "jump", _:
                return f"br label %b{detail}"
            case "leave", _:
                return f"ret {_typed(operands[0])}"
            case _, (holds, fails):
                return f"br {_typed(operands[0])}, label %b{holds}, label %b{fails}" + ", !prof !1" * (
                    name == "expect"
                )
        raise AssertionError(name)

    def _value(self, name: str, target: Scalar, operands: tuple[Scalar, ...], detail: object) -> str:
        kind, given = _type(target), list(map(_typed, operands))
        match name, detail:
            case "input", _:
                return f"freeze {kind} %{detail}"
            case "parameter", _:
                word = self._new(f"getelementptr i64, ptr %words, i64 {detail}")
                if target.kind is BOOL:
                    return f"trunc i64 {self._new(f'load i64, ptr {word}')} to i1"
                return f"load {kind}, ptr {word}"
            case "row", _:
                return f"add {given[0]}, 0"
            case "get", _:
                return f"load {kind}, ptr %v{detail}"
            case "offset", _:
                return f"getelementptr i8, {', '.join(given)}"
            case "distance", _:
                return "sub i64 {}, {}".format(*(self._new(f"ptrtoint {each} to i64") for each in given))
            case "load", Access() as access:
                return self._load(target, access, *operands)
            case "select", _:
                return f"select {', '.join(given)}"
            case "convert", _:
                return self._conversion(operands[0], target)
            case "call", _:
                return self._library(str(detail), target, operands)
            case "fits", _:
                pair = f"{{{_type(operands[0])}, {kind}}}"
                both = self._new(
                    self._call(pair, f"llvm.s{detail}.with.overflow.{_suffix(operands[0])}", *given)
                )
                return f"icmp eq {kind} {self._new(f'extractvalue {pair} {both}, 1')}, zeroinitializer"
            case "lane", _:
                numbers = ", ".join(f"{_TYPES[target.kind]} {lane}" for lane in range(target.lanes))
                return f"add {kind} <{numbers}>, zeroinitializer"
            case "spread", _:
                first = self._new(f"insertelement {kind} poison, {given[0]}, i32 0")
                return f"shufflevector {kind} {first}, {kind} poison, <{target.lanes} x i32> zeroinitializer"
            case "any" | "greatest", _:
                fold = "or" if name == "any" else "smax"
                return self._call(kind, f"llvm.vector.reduce.{fold}.{_suffix(operands[0])}", *given)
        instruction = _BINARY[name][2 if operands[0].kind in FLOATS else operands[0].kind is WORD]
        return f"{instruction}{_PROMISES.get(detail, '')} {given[0]}, {_bare(operands[1])}"

    def _library(self, name: str, target: Scalar, operands: tuple[Scalar, ...]) -> str:
        if name in _INTRINSICS:
            return self._call(_type(target), f"llvm.{name}.{_suffix(target)}", *map(_typed, operands))
        # LLVM would put other functions in its place for some constants, and those round differently.
        if target.lanes == 1:
            return self._call("double", name, *map(_typed, operands)) + " nobuiltin"
        each_lane = zip(
            *(self._vectors.apart(_bare(each), "double", each.lanes) for each in operands), strict=True
        )
        found = [self._new(self._call("double", name, *given) + " nobuiltin") for given in each_lane]
        return f"freeze {_type(target)} {self._vectors.together(found, 'double')}"

    def _conversion(self, value: Scalar, target: Scalar) -> str:
        if value.kind in FLOATS:  # Unlike the plain instruction, this is defined for any number.
            return self._call(
                _type(target), f"llvm.fptosi.sat.{_suffix(target)}.{_suffix(value)}", _typed(value)
            )
        signed = value.kind in (INT, INT32)
        if target.kind in FLOATS:
            return f"{'sitofp' if signed else 'uitofp'} {_typed(value)} to {_type(target)}"
        return (
            f"{_resizing(_TYPES[value.kind], _TYPES[target.kind], signed)} {_typed(value)} to {_type(target)}"
        )

    def add(self, operation: Operation) -> None:
        name, target, operands, detail = operation
        if target is None:
            line = self._effect(name, operands, detail)
        elif name == "local":
            self.prologue.append(f"{_bare(target)} = alloca i64")
            return
        else:
            line = f"{_bare(target)} = {self._value(name, target, operands, detail)}"
        self.lines.append(line)


def assembly(program: Program) -> str:
    printer = _Printer(program)
    for number, operations in program.blocks.items():
        printer.lines.append(f"b{number}:")
        for operation in operations:
            printer.add(operation)
    notes = ["!0 = !{}", '!1 = !{!"branch_weights", i32 100000, i32 1}', '!2 = !{!"regions"}']
    for at in range(3, 3 + 2 * len(printer.regions), 2):
        notes += [f'!{at} = !{{!"region {at}", !2, i64 0}}', f"!{at + 1} = !{{!{at}, !{at}, i64 0}}"]
    header = "define i64 @rows(ptr %words, i64 %first, i64 %last, ptr %arena, i64 %arena_bytes) nounwind"
    # Wider vectors slow the clock, so only a program that has little else uses them.
    header += f' "prefer-vector-width"="256" "min-legal-vector-width"="{512 * (program.lanes > 16)}" {{'
    return "\n".join(
        [*printer.declared, header, *printer.prologue, "br label %b0", *printer.lines, "}", *notes]
    )
