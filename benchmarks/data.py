"""Lay out the public instances from clones of the repositories that hold them, or say what to clone.

Files are recognised by their contents, so a clone's own layout and names do not matter.
"""

import csv
import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import click

from instances import files

_LARGEST = 4 << 20


class Wanted(NamedTuple):
    path: str
    repository: str
    digest: str


def manifest() -> list[Wanted]:
    with Path(__file__).with_name("data.csv").open(newline="") as file:
        return [Wanted(**each) for each in csv.DictReader(file)]


def digest(content: bytes) -> str:
    """Git may have changed the line endings."""
    return hashlib.sha256(b" ".join(content.split())).hexdigest()[:16]


def _small_files(clones: Iterable[Path]) -> Iterator[Path]:
    for clone in clones:
        for folder, folders, names in os.walk(clone):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            paths = (Path(folder, name) for name in sorted(names))
            yield from (path for path in paths if path.is_file() and path.stat().st_size <= _LARGEST)


def lay_out(wanted: Iterable[Wanted], clones: Iterable[Path], data: Path) -> list[Wanted]:
    """Returns what is still missing. A file that is there with other contents is an error."""
    missing = defaultdict(list)
    for each in wanted:
        if not (path := data / each.path).exists():
            missing[each.digest].append(each)
        elif digest(path.read_bytes()) != each.digest:
            raise click.ClickException(f"{path} is not the file of {each.repository}; remove it")
    for path in _small_files(clones if missing else ()):
        for each in missing.pop(digest(content := path.read_bytes()), ()):
            (data / each.path).parent.mkdir(parents=True, exist_ok=True)
            files.write(data / each.path, content)
    return [each for same in missing.values() for each in same]


@click.command(help=__doc__)
@click.argument("clones", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--data", type=click.Path(file_okay=False, path_type=Path), default="data", show_default=True)
def main(clones: tuple[Path, ...], data: Path) -> None:
    lacking = defaultdict(list)
    for each in lay_out(manifest(), clones, data):
        lacking[each.repository].append(each.path)
    if lacking:
        lines = [
            f"git clone --depth 1 https://github.com/{name} clones/{name}  # {len(paths)}, such as {paths[0]}"
            for name, paths in lacking.items()
        ]
        raise click.ClickException("\n".join(["files are missing. Run:", *lines, "make data CLONES=clones"]))
    click.echo(f"{data} is complete")


if __name__ == "__main__":
    main()
