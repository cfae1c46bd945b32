"""Compiles a kernel's source with g++ and runs it on the host."""

import ctypes
import hashlib
import os
import subprocess
import threading
from functools import cache
from pathlib import Path

from cpu_fallback.cache import folder

HERE = Path(__file__).parent
# An unaligned access would fault on a device, and a bad shift or conversion would differ there.
FLAGS = [
    "-std=c++17",
    "-O1",
    "-shared",
    "-fPIC",
    "-ffp-contract=off",
    "-fno-strict-aliasing",
    "-fno-gnu-unique",
]
FLAGS += ["-fsanitize=alignment,shift,bounds,float-cast-overflow", "-fsanitize-undefined-trap-on-error"]
_one_at_a_time = threading.Lock()


@cache
def build(source):
    text = "\n".join([(HERE / "host.h").read_text(), source, (HERE / "launch.h").read_text()])
    built = folder() / "host" / f"{hashlib.sha256((text + str(FLAGS)).encode()).hexdigest()[:24]}.so"
    if not built.exists():
        built.parent.mkdir(parents=True, exist_ok=True)
        partial = built.with_suffix(f".{os.getpid()}.{threading.get_ident()}")
        done = subprocess.run(
            ["g++", *FLAGS, "-x", "c++", "-", "-o", partial], input=text, text=True, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        partial.replace(built)
    library = ctypes.CDLL(str(built))
    library.launch.restype = ctypes.c_char_p
    return library


def signature(library):
    """Each parameter as NumPy spells its type, after a star for a pointer."""
    text = ctypes.create_string_buffer(1024)
    library.signature(text)
    return text.value.decode().split()


def run(library, blocks, threads, shared_bytes, words, backward):
    with _one_at_a_time:
        given = (ctypes.c_longlong * len(words))(*words)
        fault = library.launch(blocks, threads, shared_bytes, given, ctypes.c_bool(backward))
    assert not fault, fault.decode()
