"""From a name or a path to an instance."""

import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from instances import cells, text
from instances.base import Instance
from instances.errors import InputError, located, unknown
from instances.layout import Layout, Section, sections
from instances.problem import PROBLEMS, problem
from instances.schema import Natural, parse, versioned

_ALIASES = {"vrf": "pairs", "orlib": "pairs", "csv": "table", "sftsp": "wu-chien", "jsp": "jobshop"}


@cache
def builtins() -> dict[str, Callable[[], Instance]]:
    return {name: build for each in PROBLEMS for name, build in problem(each).builtins.items()}


@cache
def layouts() -> dict[str, Layout]:
    return {layout.name: layout for each in PROBLEMS for layout in problem(each).layouts}


def load(
    source: str | os.PathLike[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    setup_on: str | None = None,
    no_resources: bool = False,
    maintenance: str | None = None,
) -> Instance:
    """Load a built-in instance by name, or a file in any layout of docs/formats.md.

    "file#3" (from 0) or "file#car1" picks one of several in a file. `format` and `encoding` override
    detection. The other keywords change the model of the problems that have them.
    """
    if isinstance(source, str) and source in builtins():
        instance = builtins()[source]()
    else:
        with located(source):
            instance = _read(os.fspath(source), format, encoding)
    changes: dict[str, Any] = {}
    for option, value in {
        "setup_on": setup_on,
        "no_resources": no_resources,
        "maintenance": maintenance,
    }.items():
        if value:
            if option not in problem(instance.problem).options:
                raise InputError(
                    f"{source}: the option {option} does not apply to a {instance.problem} instance"
                )
            changes |= problem(instance.problem).options[option](value)
    return instance.replace(**changes) if changes else instance


def from_dict(document: Any, name: str | None = None) -> Instance:
    """An instance from a document in our JSON format."""
    arguments: dict[str, Any] = {"name": name} | versioned(document, "instance")
    del arguments["format"]
    if "problem" not in arguments:
        raise InputError(f'the key "problem" is missing; give one of {", ".join(PROBLEMS)}')
    kind = problem(arguments.pop("problem")).instance
    keys = inspect.signature(kind).parameters
    for key in arguments:
        if key not in keys:
            raise unknown("key", key, keys)
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f"the key {key!r} is missing")
    return kind(**arguments)


def generate(name: str, /, *, seed: int = 1, **sizes: Any) -> Instance:
    """A seeded random instance of a problem, by its paper's scheme. `gpu-eval list` shows the sizes."""
    kind = problem(name)
    return kind.generate(parse(sizes, kind.sizes, from_text=True), parse(seed, Natural, "seed"))


def _read(source: str, format: str | None, encoding: str | None) -> Instance:
    path, pick = Path(source), None
    if not os.path.exists(path) and "#" in source:  # noqa: PTH110 - Path.exists raises on overlong names.
        file, _, pick = source.rpartition("#")
        path = Path(file)
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"no such file, and an {unknown('built-in instance', source, builtins())}")
    format = _ALIASES.get(format or "", format)
    if format not in (None, "json", *layouts()):
        raise unknown("format", format, ["json", *layouts()])
    data = text.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        found = [
            Section(section.rows, section.heading, title)
            for title, rows in cells.workbook_sheets(data).items()
            for section in sections(rows)
        ]
    else:
        content = text.decode(data, encoding)
        if format == "json" or (not format and text.is_json(content)):
            if pick is not None:
                raise InputError(f"a JSON file holds one instance; remove #{pick}")
            return from_dict(text.parse_json(content), path.stem)
        found = sections(cells.text_rows(content))
    section = _pick(found, pick)
    instance = (
        layouts()[format].read(replace(section, told=True)) if format else _detect(section).read(section)
    )
    name = path.stem if len(found) == 1 else section.name or f"{path.stem}#{pick}"
    return instance.renamed(name)


def _pick(found: list[Section], pick: str | None) -> Section:
    if not found:
        raise InputError("there are no rows of numbers in it; docs/formats.md shows the layouts")
    if pick is None and len(found) == 1:
        return found[0]
    for index, section in enumerate(found):
        if pick is not None and pick.lower() in (str(index), (section.name or "\0").lower()):
            return section
    starts = ", ".join(str(section.rows[0].line) for section in found[:3])
    example = f", or by name, as in #{found[0].name}" if found[0].name else ""
    raise InputError(
        f"the file holds {len(found)} instance(s), from lines {starts}{', ...' * (len(found) > 3)}; "
        f"pick one by adding #0 to #{len(found) - 1} to the path{example}. "
        "If it should hold one, remove the text among its rows"
    )


def _detect(section: Section) -> Layout:
    fits = {name: layout.fit(section) for name, layout in layouts().items()}
    exact = [name for name, fit in fits.items() if fit >= 1]
    if len(exact) > 1:
        raise InputError(
            "the layout cannot be told from the numbers; pass " + " or ".join(f"--format {n}" for n in exact)
        )
    nearest = max(fits, key=lambda name: fits[name])
    if fits[nearest] <= 0.2:
        if section.claimed(2, 3, 5):
            section.counts()
        raise section.rows[0].error(
            "the rows from here fit no known layout. Check that the counts match the data and that the "
            f"file is whole, or pass --format ({', '.join(layouts())}) for a closer message"
        )
    return layouts()[nearest]
