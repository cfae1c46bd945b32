"""What readers share: a section of a file, and the description of a layout."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from instances.base import Instance
from instances.errors import located
from instances.limits import within
from instances.reading.cells import Row

BUILD_IT = (
    "If the file is sound, we do not read its layout. Build the instance in Python, as in: "
    "`import gpu_eval as ge, numpy as np`; `times = np.loadtxt(path, skiprows=1)`, by job and machine; "
    "`shop = ge.FlowShop(times)`, or `ge.FlexibleJobShop(jobs, machines)` with `jobs[job][operation]` a "
    "list of (machine, time)"
)


@dataclass(frozen=True)
class Section:
    """The rows of one instance. `heading` is the last row of text above them."""

    rows: list[Row]
    heading: Row | None = None
    name: str | None = None
    told: bool = False  # Whether the user named its layout.
    columns: str | Sequence[str] | Mapping[str, str] | None = None  # The roles that the user has stated.
    headed: bool = False  # Whether `heading` is known to be its header, or known to be missing.
    routed: bool = False  # Whether its titles say that its rows are times, then machines.
    by_job: bool = False  # Whether its blocks belong to a layout in which a row is a job.
    blocks: list["Section"] = field(default_factory=list)  # More numbers, under titles of their own.
    notes: list[Row] = field(default_factory=list)  # The text below it.
    title: str = ""  # The text above its heading; or that, if it is one cell.

    @property
    def body(self) -> list[Row]:
        return self.rows[1:]

    def claimed(self, *widths: int) -> tuple[int, int] | None:
        """The first two numbers, if the first row could be a header of one of these widths."""
        first = self.rows[0].cells
        if len(first) in widths and isinstance(first[0], int) and isinstance(first[1], int):
            return first[0], first[1]
        return None

    def counts(self) -> tuple[int, int]:
        """The jobs and machines that the first row declares."""
        header = self.rows[0]
        jobs, machines = header.whole(0, "the number of jobs"), header.whole(1, "the number of machines")
        with located(f"line {header.line}"):
            return within(jobs, "jobs"), within(machines, "machines")

    def expect_rows(self, count: int, what: str) -> None:
        found = len(self.body)
        if found < count:
            raise self.rows[-1].error(
                f"the data ends after {found} of the {count} rows ({what}) that line {self.rows[0].line} "
                "declares; the file is cut short, or the count is wrong"
            )
        if found > count:
            raise self.body[count].error(
                f"there are {found} rows where line {self.rows[0].line} declares {count} ({what}); "
                "mend the count or remove the rows"
            )


@dataclass(frozen=True)
class Layout:
    """A way of writing an instance.

    `fit` is 1 where a section has exactly this shape, and otherwise says how nearly it does, so that
    a damaged file gets the error of the layout it was meant to have.
    """

    name: str
    fit: Callable[[Section], float]
    read: Callable[[Section], Instance]


def nearness(rows: Sequence[Row], count: int, right: Callable[[Row], bool]) -> float:
    """The fit of `rows` to `count` rows that are each `right`."""
    return 0.8 * sum(map(right, rows)) / max(len(rows), 1) + 0.2 * (len(rows) == count)
