"""A translated program as LLVM's assembly."""

import struct

from compiler.ir import (
    ADDRESS,
    BOOL,
    FLOATS,
    INT,
    NUMBER,
    REAL,
    WORD,
    Access,
    Kind,
    Operation,
    Program,
    Scalar,
)

_TYPES = {BOOL: "i1", INT: "i64", WORD: "i64", REAL: "double", NUMBER: "double", ADDRESS: "ptr"}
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
_INTRINSICS = ("fabs", "floor", "ceil", "rint", "sqrt", "copysign", "fma")


def _bare(value: Scalar) -> str:
    if value.constant is None:
        return f"%r{value.register}"
    if value.kind is ADDRESS:
        return "null"
    return (
        "0x" + struct.pack(">d", value.constant).hex() if value.kind in FLOATS else str(int(value.constant))
    )


def _typed(value: Scalar) -> str:
    return f"{_TYPES[value.kind]} {_bare(value)}"


class _Printer:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.declared: dict[str, None] = {}
        self.regions: dict[frozenset[str], int] = {}
        self.prologue = [f"%v{at} = alloca {_TYPES[kind]}" for at, kind in enumerate(program.variables)]
        self.prologue += [
            f"store {_TYPES[kind]} zeroinitializer, ptr %v{at}" for at, kind in enumerate(program.variables)
        ]

    def _call(self, result: str, name: str, *given: str) -> str:
        self.declared[f"declare {result} @{name}({', '.join(each.split()[0] for each in given)})"] = None
        return f"call {result} @{name}({', '.join(given)})"

    def _memory(self, access: Access) -> tuple[str, str]:
        """The type in memory, and what LLVM may assume of the access."""
        notes = f", align {access.dtype.itemsize}"
        if len(access.regions) == 1:
            notes += f", !tbaa !{3 + 2 * self.regions.setdefault(access.regions, len(self.regions)) + 1}"
        return "double" if access.dtype.kind == "f" else f"i{8 * access.dtype.itemsize}", notes

    def _effect(self, name: str, operands: tuple[Scalar, ...], detail: object, unique: str) -> str:
        match name, detail:
            case "set", _:
                return f"store {_typed(operands[0])}, ptr %v{detail}"
            case "store", Access() as access:
                (stored, notes), (address, value) = self._memory(access), operands
                if stored == _TYPES[value.kind]:
                    return f"store {_typed(value)}, {_typed(address)}{notes}"
                narrowed = (
                    f"%s{unique} = {'zext' if value.kind is BOOL else 'trunc'} {_typed(value)} to {stored}"
                )
                return f"{narrowed}\nstore {stored} %s{unique}, {_typed(address)}{notes}"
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

    def line(self, operation: Operation, unique: str) -> str:
        name, target, operands, detail = operation
        if target is None:
            return self._effect(name, operands, detail, unique)
        to, kind, given = _bare(target), _TYPES[target.kind], list(map(_typed, operands))
        match name, detail:
            case "input", _:
                return f"{to} = freeze {kind} %{detail}"
            case "parameter", _:
                word = f"{to}.at = getelementptr i64, ptr %words, i64 {detail}\n"
                if target.kind is BOOL:
                    return f"{word}{to}.word = load i64, ptr {to}.at\n{to} = trunc i64 {to}.word to i1"
                return f"{word}{to} = load {kind}, ptr {to}.at"
            case "get", _:
                return f"{to} = load {kind}, ptr %v{detail}"
            case "local", _:
                self.prologue.append(f"{to} = alloca i64")
                return ""
            case "offset", _:
                return f"{to} = getelementptr i8, {', '.join(given)}"
            case "distance", _:
                both = "".join(f"{to}.{at} = ptrtoint {each} to i64\n" for at, each in enumerate(given))
                return f"{both}{to} = sub i64 {to}.0, {to}.1"
            case "load", Access() as access:
                stored, notes = self._memory(access)
                load = f"load {stored}, {given[0]}{notes}" + ", !invariant.load !0" * access.unchanging
                widen = "trunc" if target.kind is BOOL else "sext" if access.dtype.kind == "i" else "zext"
                return (
                    f"{to} = {load}"
                    if stored == kind
                    else f"{to}.as = {load}\n{to} = {widen} {stored} {to}.as to {kind}"
                )
            case "select", _:
                return f"{to} = select {', '.join(given)}"
            case "convert", _:
                return f"{to} = {self._conversion(operands[0], target.kind)}"
            case "call", _:
                return f"{to} = " + self._call(
                    kind, f"llvm.{detail}.f64" if detail in _INTRINSICS else str(detail), *given
                )
            case "fits", _:
                both = self._call("{i64, i1}", f"llvm.s{detail}.with.overflow.i64", *given)
                return (
                    f"{to}.both = {both}\n{to}.over = extractvalue {{i64, i1}} {to}.both, 1\n"
                    + f"{to} = xor i1 {to}.over, 1"
                )
        instruction = _BINARY[name][2 if operands[0].kind in FLOATS else operands[0].kind is WORD]
        return f"{to} = {instruction}{' nsw' * (detail == 'exact')} {given[0]}, {_bare(operands[1])}"

    def _conversion(self, value: Scalar, kind: Kind) -> str:
        if value.kind in FLOATS:  # Unlike the plain instruction, this is defined for any number.
            return self._call("i64", "llvm.fptosi.sat.i64.f64", _typed(value))
        if kind in FLOATS:
            return f"{'sitofp' if value.kind is INT else 'uitofp'} {_typed(value)} to double"
        return f"{'zext' if value.kind is BOOL else 'bitcast'} {_typed(value)} to i64"


def assembly(program: Program) -> str:
    printer, body = _Printer(program), []
    for number, operations in program.blocks.items():
        body += [f"b{number}:", *(printer.line(each, f"{number}.{at}") for at, each in enumerate(operations))]
    notes = ["!0 = !{}", '!1 = !{!"branch_weights", i32 100000, i32 1}', '!2 = !{!"regions"}']
    for at in range(3, 3 + 2 * len(printer.regions), 2):
        notes += [f'!{at} = !{{!"region {at}", !2, i64 0}}', f"!{at + 1} = !{{!{at}, !{at}, i64 0}}"]
    header = "define i64 @rows(ptr %words, i64 %first, i64 %last, ptr %arena, i64 %arena_bytes) nounwind"
    header += ' "prefer-vector-width"="256" "min-legal-vector-width"="0" {'  # Wider ones slow the clock.
    return "\n".join([*printer.declared, header, *printer.prologue, "br label %b0", *body, "}", *notes])
