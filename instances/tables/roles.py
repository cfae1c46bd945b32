"""A role for every column, from its header and its values. Where two readings remain, it refuses.

This holds what is stated or plain from a header; `long.py` and `wide.py` settle the rest.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence

from instances.errors import InputError, unknown
from instances.reading import words
from instances.reading.cells import folded
from instances.reading.words import DUE, JOB, MACHINE, OPERATION, RELEASE, ROLES, SKIP, TIME, WEIGHT
from instances.tables.grid import Column

Stated = str | Sequence[str] | Mapping[str, str]
_LETTERS = {"d": DUE, "r": RELEASE, "w": WEIGHT}
_READINGS = {
    JOB: "job numbers",
    TIME: "a machine's times",
    DUE: "due dates",
    RELEASE: "release dates",
    WEIGHT: "weights",
    SKIP: "something to leave out",
}


def parse_stated(given: Stated | None) -> list[tuple[str | None, str]]:
    """Pairs of a label, or None for the next column, and a role."""
    if isinstance(given, Mapping):
        given = [f"{label}={role}" for label, role in given.items()]
    items = (
        [each.strip() for each in given.split(",")] if isinstance(given, str) else list(map(str, given or ()))
    )
    found = [
        (label.strip() if sign else None, role.strip().lower())
        for label, sign, role in (each.rpartition("=") for each in items)
    ]
    for _, role in found:
        if role not in ROLES:
            raise unknown("role", role, ROLES)
    return found


def option(pairs: Sequence[tuple[str | None, str]]) -> str:
    return "--columns " + shlex.quote(",".join(f"{label}={role}" if label else role for label, role in pairs))


def is_named(column: Column, label: str) -> bool:
    return folded(label) in (folded(column.header or "\0"), column.place)


class Roles:
    def __init__(
        self, columns: list[Column], stated: list[tuple[str | None, str]], told: str | None = None
    ) -> None:
        """`told` is the --format of a table that has no header."""
        self.columns, self._stated, self.told = columns, stated, told
        self.is_guided = bool(stated or told)  # Whether the user has said anything about it.
        self.of: dict[Column, str] = {}
        self.reasons: dict[Column, str] = {}  # Why a column is left out, where the user did not ask for that.
        self.assumed: dict[Column, str] = {}  # Why a column's role is in doubt.
        self.revisits: list[str] = []  # The rows that are taken for a job's return to a step.
        if in_order := [role for label, role in stated if label is None]:
            if len(in_order) != len(columns):
                raise InputError(
                    f"--columns lists {len(in_order)} roles for {len(columns)} columns; give one for each"
                )
            self.of = dict(zip(columns, in_order, strict=True))
        for label, role in stated:
            if label is not None:
                if not (named := [each for each in columns if is_named(each, label)]):
                    raise unknown("column", label, [each.header or str(each) for each in columns])
                self.of |= dict.fromkeys(named, role)
        self._by_headers()

    def having(self, role: str) -> list[Column]:
        return [each for each in self.columns if self.of.get(each) == role]

    @property
    def unsettled(self) -> list[Column]:
        return [each for each in self.columns if each not in self.of]

    def leave_out(self, column: Column, reason: str) -> None:
        self.of[column], self.reasons[column] = SKIP, reason

    def option(self, changes: Mapping[Column, str], skipped: Sequence[str] = ()) -> str:
        """The whole option, with what the user has stated already, and the rows that are to be `skipped`."""
        changed = [(self._label(each), role) for each, role in changes.items()]
        return option([*self._stated, *changed, *((place, SKIP) for place in skipped)])

    def _label(self, column: Column) -> str:
        twins = sum(is_named(each, column.label) for each in self.columns)
        return column.label if twins == 1 else column.place

    def either(self, column: Column, why: str, *roles: str) -> InputError:
        ways = "; ".join(f"{self.option({column: role})} for {_READINGS[role]}" for role in roles)
        return column.error(0, f"{why}. Say what it is: {ways}")

    def _by_headers(self) -> None:
        others = [each.header or "" for each in self.unsettled if folded(each.header or "") not in _LETTERS]
        symbols = any(folded(each)[:1] == "p" and len(each) < 5 for each in others) and not {"a", "b"} <= set(
            map(folded, others)
        )
        for column in self.unsettled:
            meaning = (
                _LETTERS.get(folded(column.header or ""))
                if symbols and len(column.header or "") == 1
                else column.meaning
            )
            if not any(column.texts) and not column.header:
                self.of[column] = SKIP
            elif (
                meaning in (DUE, RELEASE, WEIGHT)
                and not self.having(meaning)
                and column.numbers
                and not column.is_text
            ):
                self.of[column] = meaning
            elif meaning in (DUE, RELEASE, WEIGHT) and (column.is_text or self.having(meaning)):
                self.leave_out(
                    column,
                    "it holds no plain numbers" if column.is_text else f"there is another for {meaning}",
                )
            elif self._may_be_a_station(column):
                self.assumed[column] = "it may also be a date"
            elif meaning in (words.SUMMARY, words.OTHER, words.REMARK) and (
                meaning != words.REMARK or not column.is_distinct or column is not self.columns[0]
            ):
                self.leave_out(
                    column,
                    {words.SUMMARY: "a total", words.OTHER: "no place in the model", words.REMARK: "remarks"}[
                        meaning
                    ],
                )

    def _may_be_a_station(self, column: Column) -> bool:
        """Among named machines, Finish is one too if it is too small to be the end of the job."""
        others = [
            each for each in self.columns if each.meaning is None and len(each.numbers) == len(each.cells)
        ]
        if folded(column.header or "") != "finish" or not others or self.family() or column.is_text:
            return False
        totals = map(sum, zip(*(each.numbers for each in others), strict=True))
        return any(own < total for own, total in zip(column.numbers, totals, strict=False))

    def find_jobs(self) -> Column | None:
        """A column that says so, or else the first text; of several, one that tells every row apart."""
        if self.having(JOB):
            return self.having(JOB)[0]
        worded = [each for each in self.unsettled if each.meaning == JOB]
        worded.sort(key=lambda each: "job" not in folded(each.header or ""))
        leading = [
            each
            for each in self.unsettled[:3]
            if each.is_text and each.meaning not in (OPERATION, MACHINE, words.STAGE)
        ]
        found = (
            worded
            or leading
            or [each for each in self.unsettled[:2] if each.meaning == words.NUMBER and each.header]
        )
        meanings = [each.meaning for each in self.unsettled]
        if {OPERATION, MACHINE, words.STAGE} & set(meanings) or (
            worded and meanings.count(TIME) == 1 and not self.family()
        ):
            return next(iter(found), None)
        return next((each for each in [*found, *leading] if each.is_distinct), next(iter(found), None))

    def family(self) -> list[Column]:
        """The open columns whose headers are one numbered series, if most are."""
        series = defaultdict(list)
        for column in self.unsettled:
            letter = bool(re.fullmatch("[A-Za-z]", column.header or ""))
            if not column.is_text:
                series["\0" if letter else words.stem(column.header or "")].append(column)
        series.pop(None, None)
        longest = max(series.values(), key=len, default=[])
        return longest if len(longest) > 1 else []
