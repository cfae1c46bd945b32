"""Hybrid flow shop files: the one-pass case with exact times."""

from instances.errors import located
from instances.limits import within
from instances.reading.layout import Layout, Section, nearness
from instances.reentrant.model import ReentrantShop


def fit(section: Section) -> float:
    claimed = section.claimed(2)
    if not claimed or len(section.body) < 2 or len(section.body[0]) != claimed[1]:
        return 0
    jobs, stages = claimed
    near = nearness(section.body[1:], stages, lambda row: len(row) == jobs)
    if jobs == stages and not all(isinstance(n, int) and 0 < n <= jobs for n in section.body[0].cells):
        return near / 2  # More likely a square matrix with a row too many.
    return near


def read(section: Section) -> ReentrantShop:
    jobs, stages = section.counts()
    section.expect_rows(stages + 1, "the machines, then one for each stage")
    counts, *rows = section.body
    counts.expect(stages, "the machines of each stage")
    machines = [counts.whole(stage, "a number of machines") for stage in range(stages)]
    with located(f"line {counts.line}"):
        within(min(machines), "machines")
        within(sum(machines), "machines")
    for row in rows:
        row.expect(jobs, "a time for each job")
    times = list(zip(*(row.numbers() for row in rows), strict=True))
    return ReentrantShop([[{}] * count for count in machines], times)


LAYOUTS = (Layout("hfs", fit, read),)
