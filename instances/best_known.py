"""Published best values, found by an instance's fingerprint. Only reports read them, never a search."""

import csv
from functools import cache
from importlib import resources


@cache
def table(name: str) -> list[dict[str, str]]:
    text = resources.files(__package__).joinpath("data", name).read_text(encoding="utf-8")
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def lookup(fingerprint: str) -> int | None:
    rows = table("best_known.csv")
    return next((int(row["best_known"]) for row in rows if row["fingerprint"] == fingerprint), None)
