"""One group of women in some areas, refitted while holding what a world fit learnt of all."""

import logging
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.indicators.family_planning.measures import MODERN, TRADITIONAL, UNMET
from btm_pipeline.indicators.family_planning.models.group import BIAS, SPLIT, Group, PartDraws
from btm_pipeline.indicators.proportion.models.local import LocalModel
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.models.base import Draws, Model

log = logging.getLogger(__name__)


class LocalGroup(Group):
    """``countries`` names the fitted area of which a subnational area is a part.

    Modern use is sampled by ``sample``. The ratios need no sampler.
    """

    def __init__(
        self,
        world: Group,
        draws: PartDraws,
        surveys: pd.DataFrame,
        countries: Mapping[str, str],
        sample: Callable[[Model], SampledFit],
    ) -> None:
        super().__init__(world.spec, surveys, world.settings)
        self.measures, self.parts, self.draws = world.measures, dict(world.parts), dict(draws)
        rng = np.random.default_rng(0)
        self.areas = self.rows_of(MODERN).drop_duplicates("area")
        self.surveys = surveys[surveys["area"].isin(self.areas["area"])]
        wholes = world.surveys.drop_duplicates("area").set_index("area", drop=False)
        homes = {part: whole for part, whole in countries.items() if whole in wholes.index}
        self._homes = {part: wholes.loc[[whole]] for part, whole in homes.items()}
        if BIAS not in draws and (self.rows_of(MODERN)["biases"] != "").any():
            log.warning("The fit has no survey with a bias, so the new surveys' are ignored.")
        count = len(draws[MODERN]["tau"])
        if SPLIT not in draws and self.rows_of(MODERN)[MODERN].isna().any():
            # No survey in the world's fit gave any use alone, so it had no need of this part.
            split = sample(world.model(SPLIT, world.prepared(SPLIT, world.rows_of(SPLIT), draws)))
            self.parts[SPLIT], self.draws[SPLIT] = split.model, _so_many(split.draws, count)
        if SPLIT in self.draws:
            self._refit(SPLIT, rng)

        modern = world.parts[MODERN]
        assert isinstance(modern, WorldModel)
        rows = self.prepared(MODERN, self.rows_of(MODERN), self.draws).reset_index(drop=True)
        homes = {part: whole for part, whole in homes.items() if whole in set(modern.areas["area"])}
        self.fit = sample(LocalModel(modern, draws[MODERN], rows, homes))
        self.parts[MODERN], self.draws[MODERN] = self.fit.model, _so_many(self.fit.draws, count)
        for part in (TRADITIONAL, UNMET):
            if part in draws:
                self._refit(part, rng)

    def _refit(self, part: str, rng: np.random.Generator) -> None:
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


def _so_many(draws: Draws, count: int) -> Draws:
    return {name: values[np.arange(count) * len(values) // count] for name, values in draws.items()}
