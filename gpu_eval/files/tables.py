"""Rows of values as a CSV table."""

from collections.abc import Iterator

from instances import files
from instances.schema import Document


def table_text(rows: list[Document], intervals: bool) -> str:
    """CSV with two columns for an interval, and spaces between the items of any other list."""

    def cells(row: dict[str, object]) -> Iterator[tuple[str, object]]:
        for key, value in row.items():
            if not isinstance(value, list):
                yield key, value
            elif intervals:
                yield from zip((f"{key}_low", f"{key}_high"), value, strict=True)
            else:
                yield (
                    key,
                    " ".join(
                        "{}#{}".format(*item) if isinstance(item, tuple) else str(item) for item in value
                    ),
                )

    flat = [dict(cells(row)) for row in rows]
    header = list(dict.fromkeys(key for row in flat for key in row))
    return files.csv_text([header, *([row.get(key, "") for key in header] for row in flat)])
