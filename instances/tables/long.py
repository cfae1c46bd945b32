"""Roles in a table whose rows are operations, or choices of a machine for one."""

from collections import Counter, defaultdict

from instances.errors import InputError
from instances.reading import words
from instances.reading.cells import folded
from instances.reading.words import JOB, MACHINE, OPERATION, SKIP, TIME
from instances.tables.grid import Column, counts_up
from instances.tables.roles import Roles
from instances.tables.wide import settle_times


def is_long(roles: Roles) -> bool:
    """Whether a row is an operation, or a choice for one, and not a whole job."""
    if roles.having(OPERATION) or len(roles.having(MACHINE)) == 1:
        return True
    jobs, meanings = roles.find_jobs(), Counter(each.meaning for each in roles.unsettled)
    if roles.having(MACHINE) or len(roles.having(TIME)) > 1:
        return False
    if jobs and meanings[MACHINE] == 1 and (meanings[TIME] or roles.having(TIME)):
        return True
    if jobs:
        names = [each for each in jobs.texts if each]
        return len(set(names)) < len(names) or (len(names) < len(jobs.texts) and meanings[OPERATION] > 0)
    first = roles.unsettled[:2]
    return len(first) == 2 and _are_steps(*first) and len(set(first[0].texts)) > 1


def as_long(roles: Roles, told: bool) -> None:
    """Unless it was `told` so, a table whose jobs repeat must show their operations or machines."""
    jobs = roles.find_jobs() or roles.columns[0]
    if jobs.header is None and not roles.of and not told and not jobs.is_text:
        spelt = ",".join(
            [JOB, OPERATION, MACHINE, TIME]
            if len(roles.columns) == 4
            else [JOB, OPERATION, *[TIME] * (len(roles.columns) - 2)]
        )
        raise jobs.error(
            0,
            f"the first columns may be jobs and operations (--columns {spelt}) or times (--format matrix)",
        )
    if jobs.header and jobs.meaning is None and jobs not in roles.of:
        roles.assumed[jobs] = "no header names the jobs"
    roles.of[jobs] = JOB
    _first(roles, MACHINE, [each for each in roles.unsettled if each.meaning == MACHINE])
    steps = [each for each in roles.unsettled if each.meaning == OPERATION]
    steps += [each for each in roles.unsettled if each.meaning == words.STAGE]
    unsure = [
        each
        for each in roles.unsettled
        if each.meaning == JOB
        and folded(each.header or "").startswith(("task", "order"))
        and _varies(jobs, each)
    ]
    _first(
        roles,
        OPERATION,
        sorted(steps + unsure, key=lambda each: each.is_text)
        + [
            each
            for each in roles.unsettled[:3]
            if each.meaning in (None, words.NUMBER) and _are_steps(jobs, each)
        ],
    )
    for column in roles.unsettled:
        if column.meaning in (words.NUMBER, JOB):
            roles.leave_out(column, "another label")
    _first(roles, TIME, [each for each in roles.unsettled if each.meaning == TIME and not roles.family()])
    if not roles.having(MACHINE) and not roles.family():
        _unnamed_machines(roles, jobs)
    if (
        roles.having(MACHINE)
        or roles.having(TIME)
        or len([each for each in roles.unsettled if not each.is_text]) < 2
    ):
        _one_time_a_row(roles)
    else:
        _a_time_for_each_machine(roles, jobs, told)


def _first(roles: Roles, role: str, candidates: list[Column]) -> None:
    if candidates and not roles.having(role):
        roles.of[candidates[0]] = role


def _unnamed_machines(roles: Roles, jobs: Column) -> None:
    """Jobs share their machines, so of several columns of text it is the one with far fewer values."""
    found = [each for each in roles.unsettled if each.meaning == words.STAGE]
    if not found:
        texts = [each for each in roles.unsettled if each.is_text and _varies(jobs, each)]
        found = sorted(
            [each for each in texts if each.meaning != OPERATION] or texts,
            key=lambda each: len(set(each.texts)),
        )
        if len(found) > 1 and 2 * len(set(found[0].texts)) > len(set(found[1].texts)):
            ways = " or ".join(roles.option({each: MACHINE}) for each in found)
            raise InputError(f"{', '.join(map(str, found))} may each hold the machines; pass {ways}")
        if found:
            roles.assumed[found[0]] = "no header names the machines"
    _first(roles, MACHINE, found)


def _one_time_a_row(roles: Roles) -> None:
    numeric = [each for each in roles.unsettled if each.numbers and not each.is_text]
    if not roles.having(TIME):
        if len(numeric) > 1:
            ways = " or ".join(roles.option({each: TIME}) for each in numeric)
            raise InputError(
                f"{', '.join(map(str, numeric))} may each hold the processing times; pass {ways}"
            )
        _first(roles, TIME, numeric or roles.unsettled[-1:])
        roles.assumed |= {each: "no header names the times" for each in roles.having(TIME) if each.header}
    elif not roles.having(MACHINE) and (
        unread := [each for each in numeric if each.is_whole and each.meaning is None]
    ):
        ways = f"{roles.option({unread[0]: MACHINE})} if it does, or {roles.option({unread[0]: SKIP})}"
        raise unread[0].error(0, f"this may hold the machines; pass {ways}")
    for column in roles.unsettled:
        roles.leave_out(column, "remarks" if column.is_text else "no place in the model")


def _a_time_for_each_machine(roles: Roles, jobs: Column, told: bool) -> None:
    numeric = [each for each in roles.unsettled if not each.is_text]
    if not roles.having(OPERATION) and not told:
        name = Counter(jobs.texts).most_common(1)[0][0]
        raise InputError(
            f"the job {name!r} has several rows; pass --format operations if each is an operation, or "
            f"--format job-major if each is a job"
        )
    if len(numeric) == 2 and not roles.family() and not told and any(each.is_whole for each in numeric):
        machine, time = numeric if numeric[0].is_whole else numeric[::-1]
        raise InputError(
            f"{machine} and {time} may be a machine and its time "
            f"({roles.option({machine: MACHINE, time: TIME})}), or the times on two machines (--format "
            f"operations)"
        )
    settle_times(roles)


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
        steps = [[int(cell) // 10 for cell in cells] for cells in groups]  # Routings count in tens.
        groups = steps if all(cell % 10 == 0 for cell in column.numbers) else groups  # type: ignore[assignment]
        return all(cells == sorted(cells) and counts_up(sorted(set(cells))) for cells in groups) and _varies(
            jobs, column
        )
    return all(folded(text)[:1] == "o" and text[-1:].isdigit() for text in column.texts)
