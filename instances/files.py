"""Writing files so that none is ever half written, or replaced by accident."""

import csv
import io
import json
import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from instances.errors import InputError


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists; choose another name, or pass --force to replace it")


def write(path: Path, content: str | bytes, *, replace: bool = False) -> None:
    """Write the whole file or nothing."""
    if not replace:
        refuse_existing(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def probe(folder: Path) -> None:
    """Find out before a run, and not after it, that its files cannot be written."""
    write(path := folder / f".{uuid.uuid4().hex}.tmp", "")
    path.unlink(missing_ok=True)


def json_text(document: dict[str, object]) -> str:
    """JSON with a line for each key, and for each row of a table."""

    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def rows(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], list | dict):
            return "[\n  " + ",\n  ".join(map(text, value)) + "\n ]"
        return text(value)

    return "{\n" + ",\n".join(f" {text(key)}: {rows(value)}" for key, value in document.items()) + "\n}\n"


def as_text(value: object) -> object:
    """A cell that a spreadsheet does not take for a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def csv_text(rows: Iterable[Iterable[object]], safe: bool = False) -> str:
    """CSV that a spreadsheet reads in any script. Unless they are `safe`, its cells go through `as_text`."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(rows if safe else (map(as_text, row) for row in rows))
    text = buffer.getvalue()
    # Excel assumes the local code page unless a byte-order mark says otherwise.
    return text if text.isascii() else "\ufeff" + text
