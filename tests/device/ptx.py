"""Reading PTX. Nothing here knows what an instruction does.

Constants and addresses become registers that start with their value. No function may be recursive, so
each has one place for its registers, and one in local memory for its parameters.
"""

import re
from typing import NamedTuple

import numpy as np

from tests.device.hardware import DeviceFault

SPECIAL = ("%tid.x", "%ctaid.x", "%ntid.x", "%nctaid.x")  # The first registers, which a launch sets.
_FIXED = {
    f"%{name}.{axis}": int(name[0] == "n") for name in ("tid", "ctaid", "ntid", "nctaid") for axis in "yz"
}
_FUNCTION = re.compile(r"\.(entry|func)\s+(?:\(([^)]*)\)\s*)?([\w$]+)\s*\(([^)]*)\)([^{;]*)\{(.*?)\n\}", re.S)
_VARIABLE = re.compile(
    r"\.(global|const|shared|local|param)\s+(?:\.align (\d+)\s+)?\.[busf](\d+)\s+(?:\.\w+\s+(?:\d+\s+)?)*"
    r"([\w$]+)(?:\[(\d*)\])?(?:\s*=\s*(\{[^}]*\}|[^;]*))?"
)
# Hints about caches and branches, which change no value.
_HINTS = re.compile(r"\.(nc|uni|ca|cg|cs|lu|cv|wb|wt|volatile)\b")
_POISON = 0xA5A5A5A5A5A5A5A5


class Instruction(NamedTuple):
    opcode: str
    operands: list  # Registers.
    offset: int = 0  # That of an address.
    guard: int = -1
    negated: bool = False


def number(text):
    if re.fullmatch(r"0[fFdD][0-9a-fA-F]+", text):
        return int(text[2:], 16)
    return int(text.rstrip("U"), 0) % 2**64


class Program:
    def __init__(self, text):
        text = re.sub(r"//.*", "", text)
        self.registers, self.instructions = [0] * len(SPECIAL), []
        self.variables, self.entries = {}, {}
        self.local_bytes = self.shared_bytes = 0
        self._names = {name: at for at, name in enumerate(SPECIAL)}
        self._dynamic = self._register(0)
        for match in _VARIABLE.finditer(_FUNCTION.sub("", text)):
            if match[1] != "param":
                self._names[match[4]] = self._declare(match)[0]
        functions = _FUNCTION.findall(text)
        self._callees = {name: self._header(results, listed) for _, results, name, listed, _, _ in functions}
        for kind, _, name, _, limits, body in functions:
            start, back, slots = self._callees[name]
            self.registers[start] = len(self.instructions)
            self._body(body, {key: slot[0] for key, slot in slots.items()}, back if kind == "func" else None)
            if kind == "entry":
                most = re.search(r"maxntid (\d+)", limits)
                places = [(self.registers[register], size) for register, size in slots.values()]
                self.entries[name] = self.registers[start], places, int(most[1]) if most else 1024
        self.shared_bytes += -self.shared_bytes % 16
        self.registers[self._dynamic] = self.shared_bytes

    def _register(self, value=_POISON):
        self.registers.append(value)
        return len(self.registers) - 1

    def _declare(self, match):
        """The register that holds a variable's address, and its size."""
        space, _, bits, name, count, initial = match.groups()
        if count == "" and space == "shared":
            return self._dynamic, 0
        size = int(bits) // 8 * int(count or 1)
        if space in ("global", "const"):
            self.variables[name] = memory = np.zeros(size + 16, np.uint8)
            self.variables[name] = memory = memory[-memory.ctypes.data % 16 :][:size]
            values = np.array([number(each) for each in re.findall(r"[^{},\s]+", initial or "")], np.uint64)
            memory.view(f"u{int(bits) // 8}")[: len(values)] = values
            return self._register(memory.ctypes.data), size
        counter = "shared_bytes" if space == "shared" else "local_bytes"
        start = getattr(self, counter) + -getattr(self, counter) % 16
        setattr(self, counter, start + size)
        return self._register(start), size

    def _header(self, results, parameters):
        """Registers for where a function starts and where it returns to, and its parameters, then results."""
        slots = {match[4]: self._declare(match) for match in _VARIABLE.finditer(f"{parameters} {results}")}
        return self._register(), self._register(), slots

    def _body(self, body, names, back):
        names = self._names | names

        def register(text):
            if text not in names:
                if (
                    text[0] == "%"
                    and not text[-1].isdigit()
                    and text not in (*_FIXED, "%SP", "%SPL", "%temp")
                ):
                    raise DeviceFault(f"the test device does not know the PTX register {text}")
                names[text] = self._register(
                    number(text) if text[0] in "-0123456789" else _FIXED.get(text, _POISON)
                )
            return names[text]

        for statement in re.sub(r"(?m)^\s*([\w$]+):", r"\1:;", body).split(";"):
            statement = statement.lstrip("{} \t\n").strip()
            if statement.endswith(":"):
                self.registers[register(statement[:-1])] = len(self.instructions)
            elif match := _VARIABLE.match(statement):
                names[match[4]] = self._declare(match)[0]
            elif statement and not statement.startswith((".reg", ".pragma", ".loc")):
                self._statement(statement, register, back)
        self.instructions.append(Instruction("exit", []))

    def _statement(self, statement, register, back):
        negated, guard, opcode, rest = re.fullmatch(
            r"(?:@(!?)(\S+)\s+)?(\S+)\s*(.*)", statement, re.S
        ).groups()
        opcode, guarded = _HINTS.sub("", opcode), (register(guard) if guard else -1, bool(negated))
        if opcode == "call":
            self._call(rest, register, guarded)
        elif opcode == "ret":
            self.instructions.append(Instruction("exit" if back is None else "bra", [back or 0], 0, *guarded))
        else:
            if opcode.startswith("mov") and (vector := re.search(r"\{.*\}", rest)):
                opcode += f".{'pack' if vector.start() else 'unpack'}{vector[0].count(',') + 1}"
            offset = re.search(r"\+(-?\d+)\]", rest)
            operands = re.findall(r"[^\s,{}\[\]]+", re.sub(r"\+-?\d+\]", "]", rest))
            self.instructions.append(
                Instruction(opcode, list(map(register, operands)), int(offset[1]) if offset else 0, *guarded)
            )

    def _call(self, rest, register, guarded):
        results, name, given = re.fullmatch(r"(?:\((.*?)\),)?\s*([\w$]+),\s*\((.*)\)", rest, re.S).groups()
        if name not in self._callees:
            self.instructions.append(Instruction(f"call {name}", []))
            return
        start, back, slots = self._callees[name]
        given, results = (list(map(register, re.findall(r"[\w$]+", each or ""))) for each in (given, results))
        pairs = list(zip(given + results, slots.values(), strict=True))
        steps = [("copy", [theirs, ours], size) for ours, (theirs, size) in pairs[: len(given)]]
        steps.append(("mov.u64", [back, self._register(len(self.instructions) + len(steps) + 2)], 0))
        steps.append(("bra", [start], 0))
        steps += [("copy", [ours, theirs], size) for ours, (theirs, size) in pairs[len(given) :]]
        self.instructions += [Instruction(*step, *guarded) for step in steps]
