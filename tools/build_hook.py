"""Puts the inner packages under `gpu_eval` in the wheel, so that nothing else is installed.

In the repository they are top-level folders, which editors, mypy and the import rules follow as they are.
"""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

INNER = ("algorithms", "cpu_fallback", "instances", "compiler")
# An import, or a home in the table of exports.
_NAMED = re.compile(rf"""(^ *from |^    "\w+": ")(?=({"|".join(INNER)})(\.\w| import ))""", re.MULTILINE)


class Nest(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staged = Path(tempfile.mkdtemp())
        if version == "editable":
            return
        package = self._staged / "gpu_eval"
        for name, target in {"gpu_eval": package, **{name: package / name for name in INNER}}.items():
            shutil.copytree(Path(self.root, name), target, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        for path in package.rglob("*.py"):
            path.write_text(_NAMED.sub(r"\1gpu_eval.", path.read_text("utf-8")), "utf-8")
        build_data["force_include"][str(package)] = "gpu_eval"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._staged)
