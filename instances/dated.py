"""What the flow shop and the flexible job shop share."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, TypeVar

from instances import best_known
from instances.base import Instance, fingerprint_of
from instances.errors import InputError
from instances.schema import Document, parse
from instances.terms import Terms
from instances.times import Array, from_ticks

_KEYWORDS = "release due weights changeovers families breaks resumable job_names machine_names"


def keywords(*values: object) -> Document:
    """The arguments that both shops take, by name, so that a table can supply those that are left out."""
    return dict(zip(_KEYWORDS.split(), values, strict=True))


class DatedShop(Instance):
    usual_objectives: ClassVar[tuple[str, ...]]
    jobs: int
    machines: int
    terms: Terms
    horizon: int  # A bound on every time of a schedule.
    chosen: tuple[str, ...] | None  # The objectives, if the user named them.
    # By machine, from and to, as decoders read them: 0 for pairs that cannot occur, and from the last row,
    # which stands for no operation.
    changeovers: Array

    def _name_machines(self, names: Sequence[str] | None) -> None:
        if names is not None:
            self.machine_names = tuple(parse(names, list[str], "machine_names"))
            if len(self.machine_names) != self.machines:
                raise InputError(
                    f"machine_names: there are {len(self.machine_names)} names for {self.machines} machines"
                )

    @property
    def cells(self) -> int:
        return self.jobs * self.machines

    @property
    def options(self) -> dict[str, object]:
        return {"objectives": self.chosen and list(self.chosen)}

    def _terms_model(self) -> dict[str, object]:
        return self.terms.model() | ({"objectives": list(self.chosen)} if self.chosen else {})

    @property
    def features(self) -> list[str]:
        """What a search for the plain shop's makespan would miss, in words."""
        return self.terms.features + [f"the objective {self.objectives[0]}"] * (
            self.objectives[0] != "makespan"
        )

    @property
    def is_plain(self) -> bool:
        return not self.features and self.objectives == self.usual_objectives

    @cached_property
    def benchmark_key(self) -> str:
        """The fingerprint with the first objective alone, and without what that does not read."""
        first, model = self.objectives[0], self.model()
        unread = {"makespan": ("due", "weights"), "total_completion": ("due",)}.get(first, ())
        model = {key: value for key, value in model.items() if key not in ("objectives", *unread)}
        return fingerprint_of(self.problem, model | ({} if first == "makespan" else {"objectives": [first]}))

    @property
    def best_known(self) -> int | None:
        return best_known.lookup(self.benchmark_key)

    def named(self, values: Array) -> dict[str, Array]:
        return {
            name: values[..., at] // self.scale
            if name == "tardy_jobs"
            else from_ticks(values[..., at], self.scale)
            for at, name in enumerate(self.objectives)
        }


Dated = TypeVar("Dated", bound=DatedShop)
