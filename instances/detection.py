"""From a file to an instance, by the layout that fits it."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from instances.base import Instance
from instances.errors import InputError, unknown
from instances.plain_json import from_plain_keys
from instances.reading import cells, text
from instances.reading.blocks import with_blocks
from instances.reading.layout import BUILD_IT, Layout, Section
from instances.reading.sections import sections
from instances.tables import twins
from instances.tables.roles import Stated

_ALIASES = {
    "vrf": "pairs",
    "orlib": "pairs",
    "csv": "table",
    "sftsp": "wu-chien",
    "jsp": "jobshop",
    "sdst": "job-major",
    "ssd": "pairs",
}


def split_source(source: str) -> tuple[Path, str | None]:
    """The file, and what follows # in the name, if that is no part of the file's own."""
    if os.path.exists(source) or "#" not in source:  # noqa: PTH110 - Path.exists raises on overlong names.
        return Path(source), None
    file, _, pick = source.rpartition("#")
    return Path(file), pick


def read_file(
    path: Path,
    pick: str | None,
    format: str | None,
    encoding: str | None,
    columns: Stated | None,
    layouts: Mapping[str, Layout],
    from_json: Callable[[object, str], Instance],
) -> Instance:
    format = _ALIASES.get(format or "", format)
    if format not in (None, "json", *layouts):
        raise unknown("format", format, ["json", *layouts])
    data = text.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        found = [
            replace(section, name=title)
            for title, rows in cells.workbook_sheets(data).items()
            for section in sections(rows)
        ]
    else:
        content = text.decode(data, encoding)
        if format == "json" or (not format and text.is_json(content)):
            if pick is not None:
                raise InputError(f"a JSON file holds one instance; remove #{pick}")
            return from_json(_document(content, path, format), path.stem)
        found = sections(cells.text_rows(content))
    if pick is None and format in (None, "table") and (both := twins.joined(found)):
        found, format = [both], "table"
    try:
        section = replace(_pick(found, pick), columns=columns, told=bool(format))
        layout = layouts[format or "table"] if format or columns else _detect(section, layouts)
        instance = layout.read(section)
    except InputError as error:
        if format or pick or re.search(r"--(format|columns) [^(]", str(error)):
            raise
        raise InputError(f"{error}. {BUILD_IT}") from None
    if columns and not instance.reading:
        raise InputError(f"--columns is for tables, and not for the layout {layout.name}")
    instance = with_blocks(instance, section.blocks) if section.blocks else instance
    name = path.stem if len(found) == 1 else section.name or f"{path.stem}#{pick}"
    return instance.renamed(name)


def _document(content: str, path: Path, format: str | None) -> object:
    """In our own format, or job-shop-lib's."""
    is_sound = False
    try:
        document, is_sound = text.parse_json(content), True
        is_known = isinstance(document, dict) and (
            document.keys() & {"format", "duration_matrix"} or isinstance(document.get("problem"), str)
        )
        return document if is_known else from_plain_keys(document)
    except InputError as error:
        if not is_sound and (format or path.suffix.lower() == ".json"):
            raise
        raise InputError(f"{error}. {BUILD_IT}") from None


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


def _detect(section: Section, layouts: Mapping[str, Layout]) -> Layout:
    fits = {name: layout.fit(section) for name, layout in layouts.items()}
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
            f"file is whole, or pass --format ({', '.join(layouts)}) for a closer message"
        )
    return layouts[nearest]
