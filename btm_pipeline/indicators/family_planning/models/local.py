"""Refit one marital group in a few areas, holding the shared parameters at a world fit's values."""

import logging
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.indicators.family_planning.measures import MODERN, TRADITIONAL, UNMET
from btm_pipeline.indicators.family_planning.models.group import BIAS, SPLIT, Group, PartDraws
from btm_pipeline.indicators.proportion.models.families import local_class
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.language import Text
from btm_pipeline.models.base import Draws, Model

log = logging.getLogger(__name__)


class LocalGroup(Group):
    """A ``Group`` of a few areas, which is fitted as it is built.

    Args:
        world: The same marital group in the world's model.
        draws: The world fit's draws of that group.
        surveys: All the surveys of the areas, as ``side_by_side`` gives them.
        countries: For each subnational area, the fitted area that it lies in.
        sample: Runs Stan on a model. Modern use needs it; the ratios are refitted in NumPy.
        later: Is given that refit of the ratios, to do at once or on another thread. It must be
            done before the group is used.

    Attributes:
        draws: The refitted draws of each part, as many as the world fit has.
        fit: The fit of modern use, with its diagnostics.
    """

    def __init__(
        self,
        world: Group,
        draws: PartDraws,
        surveys: pd.DataFrame,
        countries: Mapping[str, str],
        sample: Callable[[Model], SampledFit],
        later: Callable[[Callable[[], None]], object] = lambda work: work(),
    ) -> None:
        super().__init__(world.spec, surveys, world.settings)
        self.measures, self.parts, self.draws = world.measures, dict(world.parts), dict(draws)
        rng = np.random.default_rng(0)
        self.areas = self.rows_of(MODERN).drop_duplicates("area")
        self.surveys = surveys[surveys["area"].isin(self.areas["area"])]
        fitted = world.surveys.drop_duplicates("area").set_index("area", drop=False)
        homes = {area: home for area, home in countries.items() if home in fitted.index}
        self._homes = {area: fitted.loc[[home]] for area, home in homes.items()}
        if BIAS not in draws and (self.rows_of(MODERN)["biases"] != "").any():
            log.warning(Text("The fit has no survey with a bias, so the new surveys' are ignored."))
        count = len(draws[MODERN]["tau"])
        if SPLIT not in draws and self.rows_of(MODERN)[MODERN].isna().any():
            # No survey in the world's fit gave any use alone, so it had no need of this part.
            split = sample(world.model(SPLIT, world.prepared(SPLIT, world.rows_of(SPLIT), draws)))
            self.parts[SPLIT], self.draws[SPLIT] = split.model, _resized(split.draws, count)
        if SPLIT in self.draws:
            self._refit(SPLIT, rng)

        modern = world.parts[MODERN]
        assert isinstance(modern, WorldModel)
        rows = self.prepared(MODERN, self.rows_of(MODERN), self.draws).reset_index(drop=True)
        homes = {area: home for area, home in homes.items() if home in set(modern.areas["area"])}
        self.fit = sample(local_class(modern)(modern, draws[MODERN], rows, homes))
        self.parts[MODERN], self.draws[MODERN] = self.fit.model, _resized(self.fit.draws, count)
        later(partial(self._refit_ratios, rng))

    def _refit_ratios(self, rng: np.random.Generator) -> None:
        for part in (TRADITIONAL, UNMET):
            if part in self.draws:
                self._refit(part, rng)

    def _refit(self, part: str, rng: np.random.Generator) -> None:
        """Refit a ratio. A subnational area is centred on its country in its last survey's year."""
        rows = self.rows_of(part)
        if len(rows):
            rows = self.prepared(part, rows, {k: v for k, v in self.draws.items() if k != part})
        last = self.surveys.groupby("area")["year"].max()
        world, draws = self._ratio(part), self.draws[part]
        centres = {
            area: world.departures(draws, home, range(last[area], last[area] + 1), rng)[0, 0]
            for area, home in self._homes.items()
            if area in last
        }
        self.parts[part], self.draws[part] = world.refitted(draws, rows, self.areas, centres, rng)


def _resized(draws: Draws, count: int) -> Draws:
    """Exactly ``count`` draws, by even thinning or by repeats."""
    return {name: values[np.arange(count) * len(values) // count] for name, values in draws.items()}
