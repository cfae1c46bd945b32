"""Machine code on disk.

Each piece is one file, written atomically and named by a hash of all it depends on.
"""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path


def folder() -> Path:
    if chosen := os.environ.get("GPU_EVAL_CACHE"):
        return Path(chosen)
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "gpu-eval"


def _path(name: str, key: str) -> Path:
    return folder() / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"


def read(name: str, key: str) -> bytes | None:
    """A cache that cannot be read, or is damaged, only costs a compilation."""
    with suppress(OSError, RuntimeError):
        data = _path(name, key).read_bytes()
        if hashlib.sha256(data[32:]).digest() == data[:32]:
            return data[32:]
    return None


def write(name: str, key: str, data: bytes) -> None:
    with suppress(OSError, RuntimeError):
        folder().mkdir(parents=True, exist_ok=True)
        temporary = folder() / f".{uuid.uuid4().hex}.tmp"
        try:
            temporary.write_bytes(hashlib.sha256(data).digest() + data)
            temporary.replace(_path(name, key))
        finally:
            temporary.unlink(missing_ok=True)
