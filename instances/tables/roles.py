"""A role for every column, from its header and its values. Where two readings remain, it refuses."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from instances.errors import InputError, unknown
from instances.reading.cells import folded
from instances.tables import words
from instances.tables.grid import Column, counts_up, is_blank
from instances.tables.summaries import is_total
from instances.tables.words import DUE, JOB, MACHINE, OPERATION, RELEASE, ROLES, SKIP, TIME, WEIGHT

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
_SURELY_COUNTING = 5  # Rows from which 1, 2, 3... is no accident.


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


def is_named(column: Column, label: str) -> bool:
    return folded(label) in (folded(column.header or "\0"), column.place)


class Roles:
    def __init__(
        self, columns: list[Column], stated: list[tuple[str | None, str]], told: str | None = None
    ) -> None:
        """`told` is the --format of a table that has no header."""
        self.columns, self._stated, self._told = columns, stated, told
        self.of: dict[Column, str] = {}
        self.reasons: dict[Column, str] = {}  # Why a column is left out, where the user did not ask for that.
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
    def _open(self) -> list[Column]:
        return [each for each in self.columns if each not in self.of]

    def _leave_out(self, column: Column, reason: str) -> None:
        self.of[column], self.reasons[column] = SKIP, reason

    def _option(self, changes: Mapping[Column, str]) -> str:
        """The whole option, with what the user has stated already."""
        pairs = [*self._stated, *((each.label, role) for each, role in changes.items())]
        return "--columns " + shlex.quote(",".join(f"{label}={role}" for label, role in pairs))

    def _either(self, column: Column, why: str, *roles: str) -> InputError:
        ways = "; ".join(f"{self._option({column: role})} for {_READINGS[role]}" for role in roles)
        return column.error(0, f"{why}. Say what it is: {ways}")

    def _by_headers(self) -> None:
        others = [each.header or "" for each in self._open if folded(each.header or "") not in _LETTERS]
        symbols = any(folded(each)[:1] == "p" and len(each) < 5 for each in others) and not {"a", "b"} <= set(
            map(folded, others)
        )
        for column in self._open:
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
                self._leave_out(
                    column,
                    "it holds no plain numbers" if column.is_text else f"there is another for {meaning}",
                )
            elif meaning in (words.SUMMARY, words.OTHER, words.REMARK) and (
                meaning != words.REMARK or not column.is_distinct or column is not self.columns[0]
            ):
                self._leave_out(
                    column,
                    {words.SUMMARY: "a total", words.OTHER: "no place in the model", words.REMARK: "remarks"}[
                        meaning
                    ],
                )

    def _find_jobs(self) -> Column | None:
        """A column that says so, or else the first text; of several, one that tells every row apart."""
        if self.having(JOB):
            return self.having(JOB)[0]
        worded = [each for each in self._open if each.meaning == JOB]
        worded.sort(key=lambda each: "job" not in folded(each.header or ""))
        leading = [
            each
            for each in self._open[:3]
            if each.is_text and each.meaning not in (OPERATION, MACHINE, words.STAGE)
        ]
        found = (
            worded
            or leading
            or [each for each in self._open[:2] if each.meaning == words.NUMBER and each.header]
        )
        if any(each.meaning in (OPERATION, MACHINE, words.STAGE) for each in self._open):
            return next(iter(found), None)
        return next((each for each in [*found, *leading] if each.is_distinct), next(iter(found), None))

    def is_long(self) -> bool:
        """Whether a row is an operation, or a choice for one, and not a whole job."""
        if self.having(OPERATION) or len(self.having(MACHINE)) == 1:
            return True
        jobs, meanings = self._find_jobs(), Counter(each.meaning for each in self._open)
        if self.having(MACHINE) or len(self.having(TIME)) > 1:
            return False
        if jobs and meanings[MACHINE] == 1 and (meanings[TIME] or self.having(TIME)):
            return True
        if jobs:
            names = [each for each in jobs.texts if each]
            return len(set(names)) < len(names) or (len(names) < len(jobs.texts) and meanings[OPERATION] > 0)
        first = self._open[:2]
        return len(first) == 2 and _are_steps(*first) and len(set(first[0].texts)) > 1

    def as_long(self, told: bool) -> None:
        """Unless it was `told` so, a table whose jobs repeat must show their operations or machines."""
        jobs = self._find_jobs() or self.columns[0]
        if jobs.header is None and not self.of and not told and not jobs.is_text:
            spelt = ",".join(
                [JOB, OPERATION, MACHINE, TIME]
                if len(self.columns) == 4
                else [JOB, OPERATION, *[TIME] * (len(self.columns) - 2)]
            )
            raise jobs.error(
                0,
                f"the first columns may be jobs and operations (--columns {spelt}) or times (--format "
                f"matrix)",
            )
        self.of[jobs] = JOB
        self._first(MACHINE, [each for each in self._open if each.meaning == MACHINE])
        steps = [each for each in self._open if each.meaning == OPERATION]
        steps += [each for each in self._open if each.meaning == words.STAGE]
        unsure = [
            each
            for each in self._open
            if each.meaning == JOB
            and folded(each.header or "").startswith(("task", "order"))
            and _varies(jobs, each)
        ]
        self._first(
            OPERATION,
            sorted(steps + unsure, key=lambda each: each.is_text)
            + [
                each
                for each in self._open[:3]
                if each.meaning in (None, words.NUMBER) and _are_steps(jobs, each)
            ],
        )
        for column in self._open:
            if column.meaning in (words.NUMBER, JOB):
                self._leave_out(column, "another label")
        self._first(TIME, [each for each in self._open if each.meaning == TIME and not self._family()])
        if not self.having(MACHINE):
            self._first(
                MACHINE,
                [
                    each
                    for each in self._open
                    if each.meaning == words.STAGE or (each.is_text and _varies(jobs, each))
                ]
                * (not self._family()),
            )
        if (
            self.having(MACHINE)
            or self.having(TIME)
            or len([each for each in self._open if not each.is_text]) < 2
        ):
            self._one_time_a_row()
        else:
            self._a_time_for_each_machine(jobs, told)

    def _first(self, role: str, candidates: list[Column]) -> None:
        if candidates and not self.having(role):
            self.of[candidates[0]] = role

    def _one_time_a_row(self) -> None:
        numeric = [each for each in self._open if each.numbers and not each.is_text]
        if not self.having(TIME):
            if len(numeric) > 1:
                ways = " or ".join(self._option({each: TIME}) for each in numeric)
                raise InputError(
                    f"{', '.join(map(str, numeric))} may each hold the processing times; pass {ways}"
                )
            self._first(TIME, numeric or self._open[-1:])
        elif not self.having(MACHINE) and (
            unread := [each for each in numeric if each.is_whole and each.meaning is None]
        ):
            ways = f"{self._option({unread[0]: MACHINE})} if it does, or {self._option({unread[0]: SKIP})}"
            raise unread[0].error(0, f"this may hold the machines; pass {ways}")
        for column in self._open:
            self._leave_out(column, "remarks" if column.is_text else "no place in the model")

    def _a_time_for_each_machine(self, jobs: Column, told: bool) -> None:
        numeric = [each for each in self._open if not each.is_text]
        if not self.having(OPERATION) and not told:
            name = Counter(jobs.texts).most_common(1)[0][0]
            raise InputError(
                f"the job {name!r} has several rows; pass --format operations if each is an operation, or "
                f"--format job-major if each is a job"
            )
        if len(numeric) == 2 and not self._family() and not told and any(each.is_whole for each in numeric):
            machine, time = numeric if numeric[0].is_whole else numeric[::-1]
            raise InputError(
                f"{machine} and {time} may be a machine and its time "
                f"({self._option({machine: MACHINE, time: TIME})}), or the times on two machines (--format "
                f"operations)"
            )
        self._times()

    def _family(self) -> list[Column]:
        """The open columns whose headers are one numbered series, if most are."""
        series = defaultdict(list)
        for column in self._open:
            letter = bool(re.fullmatch("[A-Za-z]", column.header or ""))
            if not column.is_text:
                series["\0" if letter else words.stem(column.header or "")].append(column)
        series.pop(None, None)
        longest = max(series.values(), key=len, default=[])
        return longest if len(longest) > 1 else []

    def as_wide(self) -> None:
        if jobs := self._find_jobs():
            self.of[jobs] = JOB
        for column in self._open:
            if column.meaning in (words.NUMBER, JOB, OPERATION) and (
                column.header or (column is self.columns[0] and column.is_distinct)
            ):
                self._label(column)
        if not self._pairs():
            self._times()

    def _label(self, column: Column) -> None:
        if self.having(JOB):
            self._leave_out(column, "another label")
        else:
            self.of[column] = JOB

    def _pairs(self) -> bool:
        """Whether the columns are a machine and a time for each step."""
        series = defaultdict(list)
        for column in self._open:
            series[words.stem(column.header or "")].append(column)
        series.pop(None, None)
        if (
            len(series) != 2
            or len({len(each) for each in series.values()}) > 1
            or self.having(MACHINE)
            or min(map(len, series.values())) < 2
        ):
            return False
        (first, ours), (second, theirs) = sorted(
            series.items(),
            key=lambda item: (
                not item[1][0].is_text,
                words.meaning(item[0] or "") == TIME,
                not _are_routes(item[1]),
            ),
        )
        if not (
            ours[0].is_text
            or _are_routes(ours)
            or (words.are_machines([f"{first} 1"]) and words.meaning(second or "") == TIME)
        ):
            if abs(ours[1].number - ours[0].number) == 1:
                return False
            as_pairs, as_times = (
                dict.fromkeys(ours, MACHINE) | dict.fromkeys(theirs, TIME),
                dict.fromkeys(ours + theirs, TIME),
            )
            raise InputError(
                f"{ours[0]} and {theirs[0]} may be a machine and its time ({self._option(as_pairs)}) or two "
                f"times ({self._option(as_times)})"
            )
        self.of |= dict.fromkeys(ours, MACHINE) | dict.fromkeys(theirs, TIME)
        for column in self._open:
            self._leave_out(column, "no place in the model")
        return True

    def _times(self) -> None:
        """What is still open is a machine's times, unless something speaks against that."""
        family = self._family()
        for column in self._open:
            if not any(column.texts):
                raise InputError(
                    f"the column {column} has no values; fill it in (a spreadsheet must have computed its "
                    f"formulas), or pass {self._option({column: SKIP})}"
                )
            stem = words.stem(column.header or "")
            if (
                column.is_text
                and not column.numbers
                and not any(stem == words.stem(each.header or "") for each in family)
                and not _look_like_times(column)
            ):
                self._leave_out(column, "remarks")
        if (
            (first := next(iter(self._open), None))
            and first not in family
            and first.number <= 2
            and first.is_whole
            and first.is_distinct
            and not self._told
        ):
            self._numbers_or_times(first, family)
        for column in self._open[::-1]:
            times = [each for each in self.columns if self.of.get(each, TIME) == TIME]
            if (
                column not in family
                and self._told != "matrix"
                and len(times) > 2
                and (column.header or len(column.cells) > 2)
                and is_total(column, times)
            ):
                if column.header is None:
                    raise self._either(column, "this is the sum of other columns", SKIP, TIME)
                self._leave_out(column, "a total")
        unsure = [each for each in self._open if each not in family and each.header is not None]
        for column in unsure:
            others = [each for each in self.columns if each is not column and self.of.get(each, TIME) == TIME]
            if why := _oddity(column, others, family, len(unsure)):
                raise self._either(
                    column, why, *[JOB] * (not self.having(JOB)), DUE, RELEASE, WEIGHT, SKIP, TIME
                )
        self.of |= dict.fromkeys(self._open, TIME)

    def _numbers_or_times(self, first: Column, family: list[Column]) -> None:
        numbers, count = first.numbers, len(first.cells)
        rising = numbers == sorted(numbers)
        if (
            first.header is not None
            and len(self._open) > 1
            and ((family and rising) or (count >= _SURELY_COUNTING and counts_up(numbers)))
        ):
            self._label(first)
        elif (
            len(self._open) > 1
            and count > 2
            and (
                counts_up(sorted(numbers) if count > 3 else numbers)
                or (rising and count > 3 and first.header and not self.having(JOB))
            )
        ):
            raise self._either(
                first,
                "these distinct whole numbers may be job numbers",
                SKIP if self.having(JOB) else JOB,
                TIME,
            )


def _by_job(jobs: Column) -> list[list[int]]:
    """The rows of each job, where a blank stands for the job above."""
    groups, name = defaultdict(list), ""
    for row, text in enumerate(jobs.texts):
        name = folded(text) or name
        groups[name].append(row)
    return list(groups.values())


def _varies(jobs: Column, column: Column) -> bool:
    return any(len({column.texts[row] for row in rows}) > 1 for rows in _by_job(jobs))


def _are_steps(jobs: Column, column: Column) -> bool:
    """Whether it counts up within each job."""
    groups = [[column.cells[row] for row in rows] for rows in _by_job(jobs)]
    if 2 * len(groups) > len(jobs.cells) + jobs.is_text * len(groups):
        return False
    if column.is_whole:
        return all(cells == sorted(cells) and counts_up(sorted(set(cells))) for cells in groups) and _varies(
            jobs, column
        )
    return all(folded(text)[:1] == "o" and text[-1:].isdigit() for text in column.texts)


def _are_routes(columns: list[Column]) -> bool:
    """Whether each row visits machines 0, 1... or 1, 2... once."""
    return all(each.is_whole for each in columns) and all(
        counts_up(sorted(row)) for row in zip(*(each.numbers for each in columns), strict=True)
    )


def _look_like_times(column: Column) -> bool:
    """Such as 5 min, 1:30 or a spreadsheet's error, which must not pass for remarks."""
    filled = [text for text in column.texts if not is_blank(text)]
    return all(text[0] in "#=" or (text[0].isdigit() and len(text) < 10) for text in filled)


def _oddity(column: Column, others: list[Column], family: list[Column], count: int) -> str | None:
    """Why it may be no machine. `count` columns are outside the `family` of numbered headers."""
    if not column.header:
        return "it has no header"
    if len(family) >= count and family:
        return f"its header is unlike {family[0]} and {family[1]}"
    if len(column.numbers) < max(len(column.cells), 3) or any(
        len(each.numbers) < len(each.cells) for each in others
    ):
        return None
    totals = list(map(sum, zip(*(each.numbers for each in others), strict=True)))
    if len(others) > 1 and sum(map(lambda own, rest: own >= rest, column.numbers, totals)) > 0.8 * len(
        totals
    ):
        return "its numbers are larger than all the other times together"
    if len(column.cells) >= _SURELY_COUNTING and counts_up(sorted(column.numbers)):
        return "its numbers count the rows"
    return None
