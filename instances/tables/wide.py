"""Roles in a table whose rows are whole jobs."""

from collections import Counter, defaultdict

from instances.errors import InputError
from instances.reading import words
from instances.reading.cells import folded
from instances.reading.words import DUE, JOB, MACHINE, OPERATION, RELEASE, ROUTE, SKIP, TIME, WEIGHT
from instances.tables.grid import Column, counts_up, is_blank
from instances.tables.labels import route_of
from instances.tables.likeness import unlike
from instances.tables.roles import Roles
from instances.tables.summaries import is_total

_SURELY_COUNTING = 5  # Rows from which 1, 2, 3... is no accident.
_MOST_COMPARED = 100  # A table with more columns is a program's matrix.


def as_wide(roles: Roles) -> None:
    if jobs := roles.find_jobs():
        roles.of[jobs] = JOB
    for column in roles.unsettled:
        if column.meaning in (words.NUMBER, JOB, OPERATION) and (
            column.header or (column is roles.columns[0] and column.is_distinct)
        ):
            _label(roles, column)
    if not (_repeated_pairs(roles) or _pairs(roles) or _bare_pairs(roles)):
        _refuse_repeated_headers(roles)
        _find_route(roles)
        settle_times(roles)
        if not roles.is_guided:
            _refuse_other_tables(roles)


def _refuse_other_tables(roles: Roles) -> None:
    """Those whose numbers together show that they are no times."""
    times, rows = roles.having(TIME), len(roles.columns[0].cells)
    if len(times) < 3 or rows < 3:
        return
    if len(times) == rows and all(each.cells[at] == 0 for at, each in enumerate(times)):
        raise InputError(
            "this square table has only zeros on its diagonal, as changeovers or distances do; give "
            "those as `changeovers` in Python or JSON, or pass --format job-major if they are times"
        )
    as_times = roles.option(dict.fromkeys(times, TIME))
    if _are_routes(times) and rows * len(times) > 9:
        raise InputError(
            f"each row has each of {len(times)} numbers once, as a table of routes does; add the times as a "
            f"second table with the title Times, under the title Machines for this one, or pass {as_times}"
        )
    if len(times) == 3 and times[0].header and not roles.having(JOB) and _are_visits(*times[:2]):
        as_long = roles.option(dict(zip(times, (JOB, MACHINE, TIME), strict=True)))
        raise InputError(
            f"each row may be a job, a machine and a time ({as_long}), or three times ({as_times})"
        )


def _are_visits(jobs: Column, machines: Column) -> bool:
    """Whether jobs that count up each have several rows, with a machine of its own in each."""
    pairs, visits = set(zip(jobs.cells, machines.cells, strict=True)), Counter(jobs.cells)
    is_numbered = jobs.is_whole and machines.is_whole and counts_up(sorted(visits))
    return is_numbered and len(pairs) == len(jobs.cells) and min(visits.values()) > 1 < len(visits)


def _repeated_pairs(roles: Roles) -> bool:
    found = {MACHINE: list[Column](), TIME: list[Column]()}
    for column in roles.unsettled:
        found.get(column.meaning or "", []).append(column)
    if not 1 < len(found[MACHINE]) == len(found[TIME]):
        return False
    roles.of |= {column: role for role, columns in found.items() for column in columns}
    for column in roles.unsettled:
        roles.leave_out(column, "no place in the model")
    return True


def _bare_pairs(roles: Roles) -> bool:
    """With no header, after any job numbers: every other column may visit each machine once."""
    numbers, columns = (
        roles.unsettled[: len(roles.unsettled) % 2],
        roles.unsettled[len(roles.unsettled) % 2 :],
    )
    if (
        roles.told
        or len(columns) < 6
        or len(columns[0].cells) < 3
        or columns[0].header
        or not _are_routes(columns[::2])
    ):
        return False
    if not all(counts_up(each.cells) for each in numbers):
        return False
    for column in numbers:
        _label(roles, column)
    roles.of |= dict.fromkeys(columns[::2], MACHINE) | dict.fromkeys(columns[1::2], TIME)
    return True


def _refuse_repeated_headers(roles: Roles) -> None:
    headers = [folded(each.header or "") for each in roles.unsettled]
    again = [each for at, each in enumerate(roles.unsettled) if each.header and headers[at] in headers[:at]]
    if again:
        labels = [each for each in roles.reasons if each.meaning in (JOB, words.NUMBER)]
        skipped, kept = (
            roles.option(dict.fromkeys(labels + again, SKIP)),
            roles.option(dict.fromkeys(again, TIME)),
        )
        raise again[0].error(
            0,
            f"this header is there twice. Pass {skipped} if a second table begins here, or {kept} for more "
            "machines",
        )


def _find_route(roles: Roles) -> None:
    """A column of text in which each cell lists the headers of other columns, or their numbers."""
    machines = roles.family() or [each for each in roles.unsettled + roles.having(TIME) if not each.is_text]
    for column in roles.unsettled if not roles.having(ROUTE) else ():
        routes = [route_of(text, machines) for text in column.texts] if column.is_text else []
        if routes and all(routes) and any(len(route or ()) > 1 for route in routes):
            roles.of |= {column: ROUTE} | {machines[at]: TIME for route in routes for at in route or ()}
            return


def _label(roles: Roles, column: Column) -> None:
    if roles.having(JOB):
        roles.leave_out(column, "another label")
    else:
        roles.of[column] = JOB


def _pairs(roles: Roles) -> bool:
    """Whether the columns are a machine and a time for each step."""
    series = defaultdict(list)
    for column in roles.unsettled:
        series[words.stem(column.header or "")].append(column)
    series.pop(None, None)
    if (
        len(series) != 2
        or len({len(each) for each in series.values()}) > 1
        or roles.having(MACHINE)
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
        as_pairs = dict.fromkeys(ours, MACHINE) | dict.fromkeys(theirs, TIME)
        as_times = dict.fromkeys(ours + theirs, TIME)
        raise InputError(
            f"{ours[0]} and {theirs[0]} may be a machine and its time ({roles.option(as_pairs)}) or two "
            f"times ({roles.option(as_times)})"
        )
    roles.of |= dict.fromkeys(ours, MACHINE) | dict.fromkeys(theirs, TIME)
    for column in roles.unsettled:
        roles.leave_out(column, "no place in the model")
    return True


def settle_times(roles: Roles) -> None:
    """What is still open is a machine's times, unless something speaks against that."""
    family = roles.family()
    for column in roles.unsettled:
        if not any(column.texts):
            raise InputError(
                f"the column {column} has no values; fill it in (a spreadsheet must have computed its "
                f"formulas), or pass {roles.option({column: SKIP})}"
            )
        stem = words.stem(column.header or "")
        if (
            column.is_text
            and not column.numbers
            and not any(stem == words.stem(each.header or "") for each in family)
            and not _look_like_times(column)
        ):
            roles.leave_out(column, "remarks")
    if (
        (first := next(iter(roles.unsettled), None))
        and first not in family
        and first.number <= 2
        and first.is_whole
        and first.is_distinct
        and not roles.told
    ):
        _numbers_or_times(roles, first, family)
    for column in roles.unsettled[::-1]:
        times = [each for each in roles.columns if roles.of.get(each, TIME) == TIME]
        if (
            column not in family
            and roles.told != "matrix"
            and len(times) > 2
            and (column.header or len(column.cells) > 2)
            and is_total(column, times)
        ):
            if column.header is None:
                raise roles.either(column, "this is the sum of other columns", SKIP, TIME)
            roles.leave_out(column, "a total")
    timed = [each for each in roles.unsettled if each.meaning == TIME]
    if len(timed) == 1 and not family and not roles.having(TIME):
        for column in roles.unsettled:
            if column is not timed[0]:
                roles.leave_out(column, f"only {timed[0]} is headed as a time")
    unsure = [each for each in roles.unsettled if each not in family and each.header is not None]
    for column in unsure:
        others = [each for each in roles.columns if each is not column and roles.of.get(each, TIME) == TIME]
        if why := _oddity(column, others, family, len(unsure)):
            raise roles.either(
                column, why, *[JOB] * (not roles.having(JOB)), DUE, RELEASE, WEIGHT, SKIP, TIME
            )
    times = [each for each in roles.columns if roles.of.get(each, TIME) == TIME]
    for column in roles.unsettled if len(times) <= _MOST_COMPARED and not roles.told else ():
        if column not in family and column.meaning != TIME:
            others = [each for each in times if each is not column]
            if why := "no word explains it" if column.header and not others else unlike(column, others):
                roles.assumed.setdefault(column, why)
    roles.of |= dict.fromkeys(roles.unsettled, TIME)


def _numbers_or_times(roles: Roles, first: Column, family: list[Column]) -> None:
    numbers, count = first.numbers, len(first.cells)
    rising = numbers == sorted(numbers)
    if (
        first.header is not None
        and len(roles.unsettled) > 1
        and ((family and rising) or (count >= _SURELY_COUNTING and counts_up(numbers)))
    ):
        _label(roles, first)
    elif (
        len(roles.unsettled) > 1
        and count > 2
        and (
            counts_up(sorted(numbers) if count > 3 else numbers)
            or (rising and count > 3 and first.header and not roles.having(JOB))
        )
    ):
        raise roles.either(
            first,
            "these distinct whole numbers may be job numbers",
            SKIP if roles.having(JOB) else JOB,
            TIME,
        )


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
    if words.is_identifier(column.header) and column.is_whole:
        return "its header says that its numbers stand for things"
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
