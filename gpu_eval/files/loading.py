"""From a name or a path to an instance."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from gpu_eval.problems import catalogues
from instances.base import Instance
from instances.catalogue import Catalogue
from instances.custom.readers import open_model, split_model
from instances.detection import read_file, split_source
from instances.errors import InputError, located, unknown
from instances.fjsp.matrices import from_job_shop_lib
from instances.reading.layout import Layout
from instances.schema import Document, Natural, is_frame, parse, versioned
from instances.tables.frames import read_frame
from instances.tables.layouts import build
from instances.tables.reading import TOLD
from instances.tables.roles import Stated


def builtins() -> dict[str, Callable[[], Instance]]:
    return {name: build for each in catalogues().values() for name, build in each.builtins.items()}


def layouts() -> dict[str, Layout]:
    return {layout.name: layout for each in catalogues().values() for layout in each.layouts}


def load(
    source: str | os.PathLike[str] | object,
    *,
    format: str | None = None,
    encoding: str | None = None,
    columns: Stated | None = None,
    setup_on: str | None = None,
    no_resources: bool = False,
    maintenance: str | None = None,
    objectives: Sequence[str] | str | None = None,
    flow: str | None = None,
    data: str | os.PathLike[str] | None = None,
) -> Instance:
    """Load a built-in instance by name, a file in any layout of docs/formats.md, or a DataFrame.

    "file#3" (from 0) or "file#car1" picks one of several in a file. `format` and `encoding` override
    detection, and `columns` states the roles in a table.

    "model.py" runs that file and takes its `instance`, and "model.py:name" another of its
    names, which if it is a function is called with the path `data`. The other keywords change
    the model of the problems that have them.
    """
    if is_frame(frame := source):
        with located(source := "the DataFrame"):
            if format not in (None, "table", *TOLD):
                raise unknown("format", format, TOLD)
            instance = build(read_frame(frame, None if format == "table" else format, columns))
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"load takes a name, a path or a DataFrame, not {type(source).__name__}")
    elif model := split_model(os.fspath(source)):
        with located(source):
            instance = open_model(*model)(None if data is None else Path(data))
    elif data is not None:
        raise InputError(f"{source}: data is for a function in a model's file, as in model.py:read")
    elif isinstance(source, str) and source in builtins():
        instance = builtins()[source]()
    else:
        with located(source):
            instance = _read(os.fspath(source), format, encoding, columns)
    options = {
        "setup_on": setup_on,
        "no_resources": no_resources,
        "maintenance": maintenance,
        "objectives": objectives,
        "flow": flow,
    }
    with located(source):
        return with_options(instance, options)


def with_options(instance: Instance, options: Mapping[str, object]) -> Instance:
    """The instance under those keywords of `load` that change a model."""
    changes: dict[str, object] = {}
    for option, value in options.items():
        if value:
            if instance.problem not in catalogues() or option not in _catalogue(instance.problem).options:
                raise InputError(f"the option {option} does not apply to a {instance.problem} instance")
            changes |= _catalogue(instance.problem).options[option](value)
    return instance.replace(**changes) if changes else instance


def from_dict(document: object, name: str | None = None) -> Instance:
    """An instance from a document in our JSON format."""
    if isinstance(document, dict) and "duration_matrix" in document:
        document = from_job_shop_lib(document)
    arguments: Document = {"name": name} | versioned(document, "instance")
    del arguments["format"]
    if "problem" not in arguments:
        raise InputError(f'the key "problem" is missing; give one of {", ".join(catalogues())}')
    kind = _catalogue(arguments.pop("problem")).model
    keys = inspect.signature(kind).parameters
    for key in arguments:
        if key not in keys:
            raise unknown("key", key, keys)
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f"the key {key!r} is missing")
    return kind(**arguments)


def generate(name: str, /, *, seed: int = 1, **sizes: object) -> Instance:
    """A seeded random instance of a problem, by its paper's scheme. `gpu-eval list` shows the sizes."""
    kind = _catalogue(name)
    return kind.generate(parse(sizes, kind.sizes, from_text=True), parse(seed, Natural, "seed"))


def _catalogue(name: str) -> Catalogue:
    if not isinstance(name, str) or name not in catalogues():
        raise unknown("problem", name, catalogues())
    return catalogues()[name]


def _read(source: str, format: str | None, encoding: str | None, columns: Stated | None) -> Instance:
    path, pick = split_source(source)
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on overlong names.
        raise InputError(f"no such file, and an {unknown('built-in instance', source, builtins())}")
    return read_file(path, pick, format, encoding, columns, layouts(), from_dict)
