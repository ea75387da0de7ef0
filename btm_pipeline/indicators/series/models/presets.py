"""The model's scale, span, priors and revisions for life expectancy and for a rate."""

from functools import cached_property

import numpy as np

from btm_pipeline.contract import FALLING
from btm_pipeline.indicators.series.models.history import Revision
from btm_pipeline.indicators.series.models.model import SeriesModel
from btm_pipeline.indicators.series.models.scale import Scale, Span
from btm_pipeline.indicators.series.models.steps import steps_to
from btm_pipeline.indicators.series.rates import direction_of
from btm_pipeline.indicators.series.settings import RateSettings
from btm_pipeline.models.basis import SplineBasis
from btm_pipeline.models.revisions import Revisions

#: Roughly the years gained in five, by life expectancy. They are the prior medians.
USUAL_GAINS = {30: 2.0, 55: 2.5, 70: 1.5, 80: 1.0, 100: 0.5}
#: The most that is gained in five years once the transition is over. It is bayesLife's bound.
LARGEST_LAST_GAIN = 0.653
#: The revisions of life expectancy and of the gap between the sexes, in years, as
#: ``python -m proofs.learn`` estimates them from the editions of 2010 to 2024.
REVISIONS = Revisions(registered=0.366, elsewhere=1.894, carried_back=0.67)
GAP_REVISIONS = Revisions(registered=0.36, elsewhere=1.15, carried_back=0.77)

#: A rate's least typical change in five years, and the least span of its transition, in logs.
LEAST_TYPICAL, LEAST_SPAN = 0.02, 1.0


class LifeExpectancyModel(SeriesModel):
    """Life expectancy, in years. Its gain settles towards a small constant."""

    least_shock = 0.3
    scale = Scale(floor=5)
    learnt = REVISIONS, GAP_REVISIONS

    @cached_property
    def span(self) -> Span:
        return Span(SplineBasis(self.spec.degree, self.spec.knots), 30, 100, typical=2)

    @property
    def revision_sizes(self) -> Revision:
        level, gap = (each.scales(self.areas) for each in self.learnt)
        return Revision(level, gap * self.panel.is_paired, self.learnt[0].carried_back)

    def gains(self) -> tuple[np.ndarray, np.ndarray]:
        span, (_, largest) = self.span, super().gains()
        largest[-1] = LARGEST_LAST_GAIN / span.typical
        usual = np.interp(span.peaks, list(USUAL_GAINS), list(USUAL_GAINS.values()))
        return usual / span.typical, largest


class RateModel(SeriesModel):
    """A rate, on the logarithm of its height over the floor. The data set the span."""

    least_shock = 0.05
    settings: RateSettings

    @cached_property
    def scale(self) -> Scale:
        direction = self.settings.direction or direction_of(self.training)
        return Scale(is_log=True, sign=-1 if direction == FALLING else 1, floor=self.settings.floor)

    @cached_property
    def span(self) -> Span:
        states = self.scale.states(self.panel.level)
        changes = steps_to(np.isfinite(states), self.panel.last).changes(states)
        typical = max(np.median(np.abs(changes)) if len(changes) else 0, LEAST_TYPICAL)
        start, end = np.nanquantile(states, [0.01, 0.99])
        basis = SplineBasis(self.spec.degree, self.spec.knots)
        return Span(basis, start, max(end, start + LEAST_SPAN), typical)

    @property
    def revision_sizes(self) -> Revision:
        none = np.zeros(len(self.areas))
        return Revision(none, none, REVISIONS.carried_back)
