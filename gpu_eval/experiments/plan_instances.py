"""The instances that an entry of a plan names."""

import fnmatch
import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path

import msgspec

from gpu_eval.experiments.levels import grid, plain
from gpu_eval.files.loading import builtins, generate, load
from instances.base import Instance
from instances.errors import InputError, unknown
from instances.schema import Document, Record, parse


class _Source(Record, frozen=True):
    source: str
    label: str = "{}"
    format: str | None = None
    encoding: str | None = None
    columns: str | list[str] | dict[str, str] | None = None
    setup_on: str | None = None
    no_resources: bool = False
    maintenance: str | None = None
    objectives: list[str] | str | None = None
    flow: str | None = None
    data: str | None = None
    group: str | None = None


class _Generated(Record, frozen=True):
    generate: str
    sizes: Document = {}
    seed: int | list[int] = 1
    group: str | None = None


class _Given(Record, frozen=True):
    source: object
    label: str = "{}"
    group: str | None = None


def instances_of(item: object, folder: Path) -> Iterator[tuple[str, tuple[Instance, str | None]]]:
    """Each label, with its instance and any group."""
    item = plain(item if isinstance(item, Mapping) else {"source": item})
    if isinstance(item, dict) and isinstance(source := item.get("source"), Instance):
        given = parse(item, _Given)
        yield given.label.replace("{}", source.name), (source, given.group)
        return
    if isinstance(item, dict) and isinstance(item.get("source"), os.PathLike):
        item["source"] = os.fspath(item["source"])
    if isinstance(item, dict) and "generate" in item:
        wanted = parse(item, _Generated)
        for sizes in grid(wanted.sizes | {"seed": wanted.seed}):
            yield (
                " ".join([wanted.generate, *(f"{key}={value}" for key, value in sizes.items())]),
                (generate(wanted.generate, **sizes), wanted.group),
            )
        return
    entry = msgspec.structs.asdict(parse(item, _Source))
    source, label = entry.pop("source"), entry.pop("label")
    data, group = entry.pop("data"), entry.pop("group")
    for each, path in product(_sources(source, folder), _paths(data, folder) if data else [None]):
        instance = load(each, data=path, **entry)
        yield label.replace("{}", instance.name), (instance, group)


def _sources(source: str, folder: Path) -> Sequence[str | Path]:
    """A built-in name, a range or a pattern of them, or a path or a pattern of paths."""
    names = list(builtins())
    if source in names:
        return [source]
    if (ends := re.fullmatch(r"([\w-]+)\.\.([\w-]+)", source)) and not (folder / source).exists():
        for end in ends.groups():
            if end not in names:
                raise unknown("built-in instance", end, names)
        if not (chosen := names[names.index(ends[1]) : names.index(ends[2]) + 1]):
            raise InputError(f"the range {source} is empty; write the earlier name first")
        return chosen
    try:
        return _paths(source, folder)
    except InputError:
        if matches := fnmatch.filter(names, source):
            return matches
        raise


def _paths(pattern: str, folder: Path) -> list[Path]:
    """A pattern finds no plan, and no file to run unless it asks for those."""
    if not re.search(r"[*?\[]", pattern) or (folder / pattern).exists():
        return [folder / pattern]
    paths = [folder / match for match in sorted(glob.glob(pattern, root_dir=folder, recursive=True))]  # noqa: PTH207
    skipped = (".toml",) if pattern.endswith(".py") else (".toml", ".py")
    if not (
        matches := [
            path
            for path in paths
            if path.is_file() and path.suffix not in skipped and ".py:" not in path.name
        ]
    ):
        raise InputError(f"nothing matches {pattern} in {folder.resolve()}")
    return matches
