"""Building the device's own C++, once."""

import hashlib
import os
import shutil
import subprocess
import sys

from compiler.runtime.cache import folder

FOLDER = folder() / "test-device"
_FLAGS = ["-std=c++17", "-O1", "-shared", "-fPIC", "-ffp-contract=off", "-frounding-math"]


def library(source):
    """The path of `source` as a shared library. Without a compiler on the machine, PyPI's Zig is used."""
    built = FOLDER / f"{hashlib.sha256((source + str(_FLAGS)).encode()).hexdigest()[:24]}.so"
    if not built.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        partial = built.with_suffix(f".{os.getpid()}")
        (text := built.with_suffix(f".{os.getpid()}.cpp")).write_text(source)
        compiler = ["c++"] if shutil.which("c++") else [sys.executable, "-m", "ziglang", "c++"]
        done = subprocess.run([*compiler, *_FLAGS, text, "-o", partial], capture_output=True, text=True)
        text.unlink()
        assert done.returncode == 0, done.stderr[-4000:]
        partial.replace(built)
    return str(built)
