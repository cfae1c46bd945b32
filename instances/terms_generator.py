"""Random dates, changeovers and breaks for a generated shop."""

import numpy as np

from instances.dated import Dated
from instances.limits import within
from instances.schema import Amount, Count, Natural, Record, Share


class TermSizes(Record, frozen=True, kw_only=True):
    """Dates are shares of the plain shop's lower bound. Due dates are drawn as in Vallada et al. (2008)."""

    objectives: str | None = None  # With commas between them.
    tardiness: Share | None = None  # Gives due dates. Left out: 0.4 if an objective needs them.
    due_range: Amount = 0.6
    latest_release: Amount = 0
    heaviest: Count = 1
    longest_changeover: Natural = 0
    families: Count | None = None
    breaks: Natural = 0  # On each machine. Together they take about a tenth of its time.
    resumable: bool = False


def with_terms(shop: Dated, sizes: TermSizes, seed: int, routes: list[int] | None = None) -> Dated:
    """`routes` are the jobs' numbers of operations, if each of those has a family."""
    rng, bound = np.random.default_rng([seed, 1]), max(int(shop.lower_bound or 0), 1)  # type: ignore[arg-type]
    terms: dict[str, object] = (
        {"objectives": sizes.objectives.replace(" ", "").split(",")} if sizes.objectives else {}
    )
    if sizes.tardiness is not None or "tard" in (sizes.objectives or ""):
        middle = 1 - (0.4 if sizes.tardiness is None else sizes.tardiness)
        terms["due"] = np.rint(bound * (middle + sizes.due_range * (rng.random(shop.jobs) - 0.5)))
    if sizes.latest_release:
        terms["release"] = np.rint(bound * sizes.latest_release * rng.random(shop.jobs))
    if sizes.heaviest > 1:
        terms["weights"] = rng.integers(1, sizes.heaviest + 1, shop.jobs)
    if sizes.longest_changeover:
        items = sum(routes) if routes else shop.jobs
        count = sizes.families or items
        within(shop.machines * count**2, "changeover times")
        times = rng.integers(1, sizes.longest_changeover + 1, (shop.machines, count, count))
        terms["changeovers"] = times * ~np.eye(count, dtype=bool)
        if sizes.families:
            drawn = rng.integers(count, size=items)
            terms["families"] = np.split(drawn, np.cumsum(routes)[:-1]) if routes else drawn
    if within(sizes.breaks * shop.machines, "operations", least=0):
        starts = rng.integers(bound, size=(shop.machines, sizes.breaks, 1))
        terms |= {"breaks": starts + [0, bound // (10 * sizes.breaks) + 1], "resumable": sizes.resumable}
    return shop.replace(**terms) if terms else shop
