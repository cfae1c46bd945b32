"""The default searches for a variant's makespan, and for its other objectives."""

from algorithms.flowshop import beam
from algorithms.flowshop.beam_hybrid import BeamHybrid, BeamHybridParameters
from algorithms.flowshop.variants import acceleration, forward_beam, heat_bath, no_idle, reinsertion
from algorithms.run import Run
from compiler.numba.jit import aligned_copy
from cpu_fallback.flowshop.objectives import fits_lanes
from cpu_fallback.flowshop.transposition import LANES
from instances.flowshop.model import NO_IDLE, FlowShop
from instances.schema import Amount, Count, Share
from instances.times import Array

_MOST_CHANGEOVERS = 20_000_000  # Jobs times families times machines.


class _Forward(BeamHybrid):
    def __init__(self, run: Run, parameters: BeamHybridParameters, usual_share: float) -> None:
        super().__init__(run, parameters, usual_share)
        if usual_share:
            self._forward = forward_beam.Forward(self.instance)
            self._tables = [self._forward.tables() for _ in range(self.count)]

    def first(self) -> tuple[Array, int]:
        return (rows := self.by_rule())[0], self.report(rows)

    def grow(self, walker: int, growing: beam.Beam, work: int, allowance: int) -> int:
        return forward_beam.advance(growing, self._tables[walker], self._forward.changeovers, work, allowance)

    def best_of_beam(self, walker: int, over: beam.Beam) -> tuple[Array, int]:
        sequence = self._forward.best_sequence(over)
        return sequence, int(self.run.scorer.decode(self.instance.narrowed([sequence[None]]))[0][0, 0])


class VariantGreedy(_Forward):
    """Beams and iterated greedy, for the makespan with releases, changeovers, blocking or no idling."""

    class Parameters(BeamHybridParameters, frozen=True):
        removed: Count = 8
        temperature: Amount = 0.6

    parameters: Parameters
    least_evaluations = 300

    @staticmethod
    def misses(shop: FlowShop) -> list[str]:
        priced = (
            ["no-idle flow"] if shop.flow == NO_IDLE else ["blocking flow", "release dates", "changeovers"]
        )
        many = shop.cells * shop.changeovers.shape[2] > _MOST_CHANGEOVERS
        return [each for each in shop.features if each not in priced] + ["so many changeovers"] * many

    def __init__(self, run: Run, parameters: Parameters) -> None:
        shop = self.shop_of(run)
        super().__init__(
            run,
            parameters,
            0 if shop.flow == NO_IDLE else 0.9 if shop.jobs > 60 else 0.6 if shop.jobs > 30 else 0.1,
        )
        changeovers = acceleration.pack_changeovers(shop)
        self._scans = [
            (None, None, no_idle.new_no_idle(shop, LANES))
            if shop.flow == NO_IDLE
            else (acceleration.new_acceleration(shop), changeovers, None)
            for _ in range(self.count)
        ]
        between = shop.changeovers.mean() if shop.terms.has_changeovers else 0
        self._temperature = float(parameters.temperature * (shop.ticks.mean() + 2 * between) / 10)

    def rule(self) -> Array:
        return self.instance.terms.release

    def new_beam(self, walker: int, width: int) -> beam.Beam:
        return self._forward.new_beam(width, *((0, 1, 0.5), (0.4, 1, 2))[walker % 2])

    def local_search(self, walker: int, work: int, allowance: int) -> int:
        removed = max(min(self.parameters.removed, self.instance.jobs // 2), 1)
        return reinsertion.advance(
            self.walks[walker], *self._scans[walker], removed, self._temperature, work, allowance
        )


class HeatBath(_Forward):
    """Annealing that tries 32 places for a job at once, and forward beams, for flow time and tardiness."""

    class Parameters(BeamHybridParameters, frozen=True):
        # The shares of the steps that go uphill, at the start and at the end.
        hot: Share = 0.2
        cold: Share = 0.025

    parameters: Parameters
    saved = (*BeamHybrid.saved, "heats")
    least_evaluations = 50

    @staticmethod
    def misses(shop: FlowShop) -> list[str]:
        priced = "blocking flow", "release dates", f"the objective {shop.objectives[0]}"
        found = [each for each in shop.features if each not in priced] + ["the makespan"] * (
            shop.objectives[0] == "makespan"
        )
        return found or ["numbers of such sizes or signs"] * (not (fits_lanes(shop) and heat_bath.fits(shop)))

    def __init__(self, run: Run, parameters: Parameters) -> None:
        shop = self.shop_of(run)
        super().__init__(
            run, parameters, (0.95 if shop.jobs > 30 else 0.3) * (shop.objectives[0] == "total_completion")
        )
        self._scans = [heat_bath.new_tables(shop) for _ in range(self.count)]
        self._unit = shop.scale if shop.objectives[0] == "tardy_jobs" else 1
        self.heats = [aligned_copy([shop.ticks.mean() + 1], float) for _ in range(self.count)]

    def rule(self) -> Array:
        shop = self.instance
        return (
            shop.ticks.sum(axis=1) + shop.terms.release
            if shop.objectives[0] == "total_completion"
            else shop.terms.due
        )

    def new_beam(self, walker: int, width: int) -> beam.Beam:
        return self._forward.new_beam(width, *((0.6, 1.2, 1), (2, 1.05, 1))[walker % 2])

    def local_search(self, walker: int, work: int, allowance: int) -> int:
        settings, progress = self.parameters, self.run.progress
        share = settings.hot ** (1 - progress) * settings.cold**progress
        return heat_bath.advance(
            self.walks[walker],
            self._scans[walker],
            self.heats[walker],
            float(share),
            self._unit,
            work,
            allowance,
        )
