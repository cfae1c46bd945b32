"""Replacing functions of CuPy's two wrapper modules.

CuPy's compiled modules take C pointers to those functions when they are imported. So each replacement
gets a small C function of the same signature, which calls it and passes on its exception.
"""

import ctypes
import importlib
import re

from tests.device.compiler import library

_PYTHON = """
#include <stddef.h>
#include <stdint.h>
struct PyObject;
extern "C" {
PyObject *PyObject_CallFunction(PyObject *, const char *, ...);
long long PyLong_AsLongLong(PyObject *);
double PyFloat_AsDouble(PyObject *);
void Py_DecRef(PyObject *);
PyObject *replacements[100];
}
static long long whole(PyObject *result, long long failure) {
    if (!result) return failure;
    const long long value = PyLong_AsLongLong(result);
    Py_DecRef(result);
    return value;
}
static double real(PyObject *result) {
    if (!result) return 0;
    const double value = PyFloat_AsDouble(result);
    Py_DecRef(result);
    return value;
}
"""
_kept = []


def _trampoline(index, name, signature):
    result, listed = re.fullmatch(r"(.*?)\((.*)\)", signature).groups()
    # Cython's own parameters come last, and are left unread.
    kinds = [kind for kind in listed.split(", ") if "__pyx_" not in kind and kind != "void"]
    letters = "".join("O" if "PyObject" in kind else "L" for kind in kinds)
    given = "".join(f", {'(long long)' * (letter == 'L')}a{at}" for at, letter in enumerate(letters))
    call = f'PyObject_CallFunction(replacements[{index}], "({letters})"{given})'
    if "float" in result:
        call = f"real({call})"
    elif "PyObject" not in result:
        call = f"whole({call}, {0 if 'intptr' in result else -1})"
    parameters = ", ".join(f"{kind} a{at}" for at, kind in enumerate(kinds))
    return f'extern "C" {result} call_{name}({parameters}) {{ return {call}; }}\n'


def replace(wrapper, answers):
    module = importlib.import_module(f"cupy_backends.cuda.api.{wrapper}")
    exported = module.__pyx_capi__
    signatures = {name: repr(exported[name]).split('"')[1] for name in vars(answers) if name in exported}
    source = "".join(_trampoline(index, *entry) for index, entry in enumerate(signatures.items()))
    compiled = ctypes.PyDLL(library(_PYTHON + source))
    table = (ctypes.py_object * 100).in_dll(compiled, "replacements")
    capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
        ("PyCapsule_New", ctypes.pythonapi)
    )
    for index, (name, signature) in enumerate(signatures.items()):
        table[index] = getattr(answers, name)
        setattr(module, name, table[index])
        _kept.append(text := signature.encode())  # A capsule does not copy its name.
        exported[name] = capsule(ctypes.cast(compiled[f"call_{name}"], ctypes.c_void_p), text, None)
