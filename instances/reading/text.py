"""The one way text is read, for instances, genomes, results and plans."""

import codecs
import json
import re
import warnings
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.limits import LIMITS, within

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["gb18030", "big5", "cp932", "cp949", "cp1250", "cp1251", "cp1252", "cp1253"]


def read_bytes(path: Path) -> bytes:
    try:
        within(path.stat().st_size, "bytes", least=0)
        with path.open("rb") as file:
            # A pipe has no size, so the limit is also kept while reading.
            data = file.read() if path.is_file() else file.read(LIMITS["bytes"] + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    within(len(data), "bytes", least=0)
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, with plain line endings and spaces."""
    encoding = encoding or _encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is not a text file; save it as UTF-8 text, CSV or .xlsx")
    text = re.sub("\r+\n|[\r\x85\u2028\u2029]", "\n", text)
    return re.sub("[\xa0\u202f\u3000]", " ", re.sub("[\ufeff\u200b]", "", text))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    if _decodes(data, "utf-8") or b"\0" in data:
        return "utf-8"
    guess = _code_page(data)
    warnings.warn(
        f"the file is not UTF-8 and was read as {guess}; if names look wrong, save it as UTF-8 "
        "or pass --encoding",
        stacklevel=2,
    )
    return guess


def _code_page(data: bytes) -> str:
    # Statistical detectors need prose, and a table has a few short names, so the two common cases go
    # first: accents inside Latin words, and whole words of common Chinese characters.
    runs = re.findall(rb"[\x80-\xff]+", data)
    accents = all(len(run) <= 2 for run in runs) and (
        any(len(run) == 1 for run in runs) or re.search(rb"[a-z][\x80-\xff]+[a-z]", data)
    )
    if accents and _decodes(data, "cp1252"):
        return "cp1252"
    if _decodes(data, "gb2312"):
        return "gb18030"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"\S*[\x80-\xff]\S*", data[: 1 << 16]))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def is_json(text: str) -> bool:
    return bool(re.match(r"(\s|(//|#).*)*+(\{|\[\s*[\[{]|/\*)", text))


def parse_json(text: str) -> object:
    """JSON in which comments and trailing commas are passed over, and a repeated key is an error."""

    def pairs(items: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in items:
            if key in found:
                raise InputError(f"the key {key!r} appears twice; keep one")
            found[key] = value
        return found

    def blank(match: re.Match[str]) -> str:
        return match[0] if match[0][0] == '"' else re.sub(r"[^\n]", " ", match[0])

    string = r'"(?:[^"\\\n]|\\.)*+"?'
    text = re.sub(rf"{string}|(?://|#).*|/\*[\s\S]*?(?:\*/|\Z)", blank, text)
    text = re.sub(rf"{string}|,(?=\s*[\]}}])", blank, text)
    try:
        return json.loads(text, object_pairs_hook=pairs)
    except json.JSONDecodeError as error:
        cut = "; the file seems cut short" if error.pos >= len(text.rstrip()) else ""
        raise InputError(f"line {error.lineno}, column {error.colno}: bad JSON: {error.msg}{cut}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def read_json(path: Path) -> Any:
    return parse_json(decode(read_bytes(path)))
