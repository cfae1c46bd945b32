"""Checking the shape of documents, parameters and constructor arguments."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, overload

import msgspec
import numpy as np

from instances.errors import InputError, unknown

Count = Annotated[int, msgspec.Meta(ge=1, le=2**62)]
Natural = Annotated[int, msgspec.Meta(ge=0, le=2**62)]
Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Positive = Annotated[float, msgspec.Meta(gt=0, le=1e300)]
Amount = Annotated[float, msgspec.Meta(ge=0, le=1e300)]
Number = int | float
DEEPEST = 16
Parsed = TypeVar("Parsed")

# A JSON object or a set of keywords, whose values are validated where they are used.
Document = dict[str, Any]


class Record(msgspec.Struct, forbid_unknown_fields=True, frozen=True):
    """A set of named, typed values in which an unknown name is an error."""


def is_frame(value: object) -> bool:
    """Of pandas or polars."""
    return hasattr(value, "columns") and (hasattr(value, "itertuples") or hasattr(value, "iter_rows"))


def plain(value: object, depth: int = 0) -> object:
    """`value` with NumPy objects made built-in, and 12.0 made 12."""
    if type(value) in (int, str):
        return value
    if depth > DEEPEST:
        raise InputError(f"values are nested more than {DEEPEST} deep")
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), depth + 1)
    if hasattr(value, "to_list"):  # A column of pandas or polars.
        return plain(value.to_list(), depth + 1)
    if is_frame(value):
        raise InputError(
            "a DataFrame is not taken here, since its labels would be lost; pass its numbers alone"
        )
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, float) and math.isfinite(value) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    return value


@overload
def parse(value: object, kind: type[Parsed], key: str = "", *, from_text: bool = False) -> Parsed: ...
@overload
def parse(value: object, kind: object, key: str = "", *, from_text: bool = False) -> Any: ...
def parse(value: object, kind: object, key: str = "", *, from_text: bool = False) -> object:
    """Convert `value` to the type `kind`, or name the key at which it differs."""
    value = plain(value)
    _refuse_unknown_keys(value, kind, key)
    try:
        return msgspec.convert(value, kind, strict=not from_text)
    except msgspec.ValidationError as error:
        cause, _, path = str(error).partition(" - at `$")
        place = (key + path.rstrip("`")).lstrip(".")
        cause = cause[0].lower() + cause[1:].replace("`", "")
        raise InputError(f"{place}: {cause}" if place else cause) from None


def _refuse_unknown_keys(value: object, kind: object, key: str) -> None:
    if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, Record):
        for name in value:
            if name not in kind.__struct_fields__:
                error = unknown("key", name, kind.__struct_fields__)
                raise InputError(f"{key}: {error}") if key else error


def versioned(document: object, kind: str) -> Document:
    """The keys of a stored document, if this release can read its format."""
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f'this is no {kind}: it has no key "format"; add "format": 1')
    if document["format"] != 1 or isinstance(document["format"], bool):
        raise InputError(f"format {document['format']!r} is not known; this gpu-eval reads format 1")
    return document
