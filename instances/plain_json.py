"""A shop in JSON of someone else's, with plain names for its keys."""

import re
import warnings
from collections.abc import Mapping
from typing import TypeGuard

from instances.errors import InputError, located
from instances.reading import words
from instances.schema import Count, Document, Natural, Number, parse

_TERMS = {words.DUE: "due", words.RELEASE: "release", words.WEIGHT: "weights"}
_ROUTES, _STEPS, _OPTIONS = "routes", "steps", "options"


def _meaning(key: str) -> str | None:
    bare = re.sub(
        r"(?i)^(nb|num|number[ _]?of|total)[ _]?(?=jobs|machines)|[ _]?(count|matrix|data|list)$", "", key
    )
    if re.fullmatch(r"(?i)rout(e|ing)s?|machines?[ _]?(order|sequence)s?", bare):
        return _ROUTES
    if re.fullmatch(r"(?i)operations|ops|tasks|steps", bare):
        return _STEPS
    if re.fullmatch(r"(?i)(machine[ _]?)?(options|alternatives|choices|modes|candidates)", bare):
        return _OPTIONS
    return {"n": words.JOB, "m": words.MACHINE}.get(bare.lower()) or words.meaning(
        re.sub("(?i)(?<=date|time)s$", "", bare)
    )


def _with_integers(document: Mapping[str, object]) -> dict[str, object]:
    """pandas writes a machine or a job as 2.0."""
    return {
        key: int(each) if isinstance(each, float) and each.is_integer() else each
        for key, each in document.items()
    }


class _Keys:
    """Hands out an object's values by what their keys mean, and notes those that nobody takes."""

    def __init__(self, document: Mapping[str, object], unread: dict[str, None]) -> None:
        self._left, self._unread = _with_integers(document), unread

    def take(self, meaning: str, *kinds: type) -> object:
        keys = [
            key for key, each in self._left.items() if _meaning(key) == meaning and isinstance(each, kinds)
        ]
        if len(keys) > 1 and meaning not in (words.NUMBER, words.JOB):
            raise InputError(f"the keys {keys[0]!r} and {keys[1]!r} may mean the same; remove one")
        return self._left.pop(keys[0]) if keys else None

    def close(self) -> None:
        self._unread.update(dict.fromkeys(self._left))


def _is_time_by_machine(given: object) -> TypeGuard[dict[str, Number]]:
    """As in {"M1": 5, "M2": 7}."""
    return (
        isinstance(given, dict)
        and all(type(each) in (int, float) for each in given.values())
        and (words.are_machines(list(given)) or bool(given and all(map(str.isdigit, given))))
    )


def _choices(step: object, unread: dict[str, None], assumed: set[str]) -> list[tuple[int | str, Number]]:
    if _is_time_by_machine(step):
        return [
            (int(name) if name.isdecimal() and len(name) < 10 else name, time) for name, time in step.items()
        ]
    if isinstance(step, dict):
        keys = _Keys(step, unread)
        machines = keys.take(words.MACHINE, int, str, list, dict)
        time = keys.take(words.TIME, int, float, list, dict)
        options = keys.take(_OPTIONS, list, dict) if machines is None and time is None else None
        inner = [each for each in (options, machines, time) if each is not None]
        keys.close()
        if len(inner) == 1 and isinstance(inner[0], dict | list) and _has_pairs(inner[0]):
            return _choices(inner[0], unread, assumed)
        if machines is None or time is None:
            raise InputError(f"an operation needs a machine and a time, and this has {', '.join(step)}")
        machines = machines if isinstance(machines, list) else [machines]
        times = time if isinstance(time, list) else [time] * len(machines)
        if len(times) != len(machines):
            raise InputError(f"it has {len(machines)} machines and {len(times)} times")
        return parse(list(zip(machines, times, strict=True)), list[tuple[Natural | str, Number]])
    if isinstance(step, list) and _has_pairs(step):
        return [pair for each in step for pair in _choices(each, unread, assumed)]
    assumed.add('each pair is a machine and then a time; write {"machine": 0, "time": 5} to say so')
    return [parse(step, tuple[Natural | str, Number])]


def _has_pairs(given: list[object] | dict[str, object]) -> bool:
    return isinstance(given, dict) or bool(given and isinstance(given[0], list | dict))


def _without(step: Mapping[str, object], meaning: str) -> tuple[object, dict[str, object]]:
    """The one number or name that has this meaning, or None, and the rest."""
    rest = _with_integers(step)
    keys = [key for key, each in rest.items() if _meaning(key) == meaning and type(each) in (int, str)]
    return rest.pop(keys[0]) if len(keys) == 1 else None, rest


def _in_order(steps: list[object], assumed: set[str]) -> list[object]:
    """By their numbers, if all have one. Those with the same number are the choices of one operation."""
    by_number: dict[int, list[object]] = {}
    for step in steps:
        number, rest = _without(step, words.OPERATION) if isinstance(step, dict) else (None, {})
        if not isinstance(number, int):
            return steps
        by_number.setdefault(number, []).append(rest)
    if list(by_number) != sorted(by_number):
        assumed.add("operations are done in the order of their numbers; list them in their order to say so")
    return [by_number[number] for number in sorted(by_number)]


def _listed_jobs(given: list[object] | dict[str, object]) -> list[object]:
    """They may also come under their names, or as one list of operations that each name their job."""
    if isinstance(given, dict):
        return [
            {"name": name} | (job if isinstance(job, dict) else {"steps": job}) for name, job in given.items()
        ]
    if len(records := list(filter(_is_a_record, given))) < len(given):
        return given
    by_name: dict[str, list[object]] = {}
    for at, record in enumerate(records):
        name, step = _without(record, words.JOB)
        if name is None:
            raise InputError(f"record {at} names no job")
        by_name.setdefault(str(name), []).append(step)
    return _listed_jobs(dict(by_name))


def _is_a_record(given: object) -> TypeGuard[dict[str, object]]:
    """Of one operation, which has a time and says what job it is of."""
    if not isinstance(given, dict):
        return False
    return {words.JOB, words.TIME} <= {
        _meaning(key) for key, each in given.items() if not isinstance(each, list)
    }


def _routed(jobs: list[object], unread: dict[str, None], assumed: set[str]) -> Document:
    routes, terms = [], dict[str, list[object]]()
    for at, job in enumerate(jobs):
        with located(f"job {at}"):
            if isinstance(job, dict):
                keys = _Keys(job, unread)
                for meaning, key in _TERMS.items():
                    terms.setdefault(key, []).append(keys.take(meaning, int, float))
                name = keys.take(words.NUMBER, int, str)
                terms.setdefault("job_names", []).append(
                    keys.take(words.JOB, int, str) if name is None else name
                )
                job, times = keys.take(_STEPS, list), keys.take(words.TIME, list)
                if job is None and isinstance(times, list):
                    machines = (
                        keys.take(words.MACHINE, list) or keys.take(_ROUTES, list) or list(range(len(times)))
                    )
                    job = _steps(machines, times)
                keys.close()
            if not isinstance(job, list):
                raise InputError("it has no list of operations")
            routes.append([_choices(step, unread, assumed) for step in _in_order(job, assumed)])
    labels = {machine for route in routes for step in route for machine, _ in step}
    names = sorted(labels, key=lambda each: (len(str(each)), str(each)))
    numbers = {name: at for at, name in enumerate(names)}
    found: Document = {"problem": "fjsp", "machines": len(names), "machine_names": list(map(str, names))}
    found["jobs"] = [
        [[(numbers[machine], time) for machine, time in step] for step in route] for route in routes
    ]
    defaults = {"release": 0, "weights": 1, "due": None}
    for key, values in terms.items():
        if any(each is not None for each in values):
            found[key] = [
                str(at if each is None else each)
                if key == "job_names"
                else defaults[key]
                if each is None
                else each
                for at, each in enumerate(values)
            ]
    return found


def _steps(machines: object, times: object) -> list[object]:
    if not isinstance(machines, list) or not isinstance(times, list) or len(machines) != len(times):
        raise InputError("the machines and the times must be lists of the same length")
    return [{"machine": machine, "time": time} for machine, time in zip(machines, times, strict=True)]


def _flow_shop(given: object, counts: tuple[object, object], assumed: set[str]) -> Document:
    times = parse(given, list[list[Number]], "the times")
    shape = len(times), len(times[0]) if times else 0
    fits = [
        all(count in (None, size) for count, size in zip(counts, way, strict=True))
        for way in (shape, shape[::-1])
    ]
    if not any(fits):
        raise InputError(
            f"the times are {shape[0]} by {shape[1]}, which does not match the counts of jobs and machines"
        )
    if all(fits):
        assumed.add(
            'each list of times is a job; add "format": 1 and "problem": "flowshop" beside "times" to say so'
        )
    if not fits[0] and len(set(map(len, times))) > 1:
        raise InputError("the lists of times differ in length")
    return {"problem": "flowshop", "times": times if fits[0] else list(map(list, zip(*times, strict=True)))}


def from_plain_keys(document: object) -> Document:
    """The same in our own format."""
    unread, assumed = dict[str, None](), set[str]()
    if isinstance(document, list):
        is_matrix = all(
            isinstance(row, list) and not any(isinstance(each, list | dict) for each in row)
            for row in document
        )
        document = {"times" if is_matrix else "jobs": document}
    if not isinstance(document, dict):
        raise InputError("this JSON holds no shop")
    keys = _Keys(document, unread)
    counts = keys.take(words.JOB, int), keys.take(words.MACHINE, int)
    for count in filter(lambda each: each is not None, counts):
        parse(count, Count, "a count")
    if isinstance(times := keys.take(words.TIME, list), list):
        routes = keys.take(_ROUTES, list)
        if routes is None and any(
            _meaning(key) == words.MACHINE and isinstance(each, list) and each and isinstance(each[0], list)
            for key, each in document.items()
        ):
            routes = keys.take(words.MACHINE, list)
        if isinstance(routes, list):
            if len(routes) != len(times):
                raise InputError(f"there are {len(routes)} routes and {len(times)} lists of times")
            assumed.add('the times are in the order of each route; write steps as {"machine": 0, "time": 5}')
            found = _routed(list(map(_steps, routes, times)), unread, assumed)
        else:
            found = _flow_shop(times, counts, assumed)
    elif isinstance(jobs := keys.take(words.JOB, list, dict), list | dict) and jobs:
        found = _routed(_listed_jobs(jobs), unread, assumed)
    else:
        raise InputError('it has no key "format", and none of its keys is known to hold times or jobs')
    if "jobs" in found and (
        counts[0] not in (None, len(found["jobs"])) or found["machines"] > (counts[1] or found["machines"])
    ):
        raise InputError("the counts of jobs and machines do not match the operations")
    found |= {key: each for meaning, key in _TERMS.items() if (each := keys.take(meaning, list)) is not None}
    if isinstance(name := document.get("name"), str):
        found["name"] = name
    keys.close()
    doubts = [f"it is assumed that {each}" for each in sorted(assumed)]
    if left := [repr(key[:40]) for key in unread if key != "name"]:
        doubts.append(f"the keys {', '.join(left)} are left out")
    if doubts:
        warnings.warn(". ".join(doubts), stacklevel=2)
    return {"format": 1, **found}
