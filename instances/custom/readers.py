"""Taking a problem or an algorithm from a .py file that the user names."""

import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from instances.base import Instance
from instances.errors import InputError, unknown


def split_model(source: str) -> tuple[Path, str] | None:
    """The file and the name in "model.py" or "model.py:name"; None for any other source."""
    found = re.fullmatch(r"(.*\.py)(?::(\w*))?", source, re.DOTALL)
    return (Path(found[1]), found[2] or "instance") if found else None


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """As a script would: beside its own modules. What it prints must not spoil our JSON."""
    sys.path.insert(0, folder := str(path.resolve().parent))
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:  # Whatever the user's file raises.
        lines = [
            line
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_code.co_filename == str(path)
        ]
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"line {lines[-1]}: {cause}" if lines else cause) from None
    finally:
        sys.path.remove(folder)


def named_in(path: Path, name: str) -> object:
    """Run the file, and take one of its names."""
    if not path.is_file():
        raise InputError("no such file")
    with _running(path):
        names = runpy.run_path(str(path), run_name=f"model_{path.stem}")
    if name not in names:
        raise unknown(
            "name",
            name,
            [
                key
                for key, each in names.items()
                if isinstance(each, Instance) or getattr(each, "__module__", "") == names["__name__"]
            ],
        )
    return names[name]


def open_model(path: Path, name: str) -> Callable[[Path | None], Instance]:
    """Run the file once. The result gives its instance, for a data file or for none."""
    found = named_in(path, name)

    def make(data: Path | None) -> Instance:
        made = found
        if callable(found):
            if data is not None and not data.exists():
                raise InputError(f"the data {data} does not exist")
            if data is None and getattr(getattr(found, "__code__", None), "co_argcount", 0) > len(
                getattr(found, "__defaults__", None) or ()
            ):
                raise InputError(f"{name} is a function; pass --data PATH for it to read")
            with _running(path):
                made = found() if data is None else found(data)
        elif data is not None:
            raise InputError(f"{name} is no function, so it takes no data; name one, as in {path.name}:read")
        if not isinstance(made, Instance):
            raise InputError(
                f"{name} gives {type(made).__name__}, not an instance such as gpu_eval.Custom(...)"
            )
        unnamed = made.name in (made.problem, getattr(getattr(made, "function", None), "__name__", None))
        return made.renamed(data.stem) if data and unnamed else made

    return make
