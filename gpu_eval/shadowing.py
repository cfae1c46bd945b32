"""Our inner packages have common names, which a user's own files can hide."""

import importlib.util
import sys
from pathlib import Path


def refuse_shadowing() -> None:
    home = Path(__file__).resolve().parents[1]
    for name in ("instances", "cpu_fallback", "algorithms"):
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(importlib.util.find_spec(name), "origin", None)
        if not origin or Path(origin).resolve() != (home / name / "__init__.py").resolve():
            raise ImportError(
                f"{origin or f'a folder named {name}'} hides gpu-eval's own package {name!r}; "
                f"rename it, for example to my_{name}"
            )
