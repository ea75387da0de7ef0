"""Refit a few areas, holding the shared parameters at a world fit's values."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from btm_pipeline.data.cells.text import quoted
from btm_pipeline.data.observations.screening import NO_SOURCE
from btm_pipeline.data.questions import Choice
from btm_pipeline.indicators.proportion.models.base import ProportionModel
from btm_pipeline.indicators.proportion.models.world import WorldModel
from btm_pipeline.language import Text, advice, joined
from btm_pipeline.models.base import Draws, Effort

_PRIOR_DRAWS = 20_000


class LocalModel(ProportionModel):
    """A few areas of a ``WorldModel``, with priors taken from its fit.

    ``rho``, ``tau``, the source sds and any trend are held at their posterior medians.

    Args:
        world: The model of all areas.
        draws: Its posterior draws.
        surveys: All the surveys of the areas to be refitted.
        countries: For each subnational area, the fitted area that it lies in.
    """

    program = "mcpr_update.stan"
    hyperparameters = ("rho", "tau", "source_sd")
    effort = Effort(warmup=200, draws=2000, target_accept=0.9, fixed_length=True)

    def __init__(
        self, world: WorldModel, draws: Draws, surveys: pd.DataFrame, countries: Mapping[str, str]
    ) -> None:
        years = {"reference_year": world.reference, "first_year": world.first_year}
        super().__init__(world.spec, surveys, world.settings.model_copy(update=years))
        self._world, self._draws, self._countries = world, draws, countries
        self._held_trend = float(np.median(draws["trend"])) if world.calendar else 0.0
        self.calendar = world.calendar
        medians = np.median(draws["source_sd"], axis=0)
        self._known_source_sd = pd.Series(medians, world.sources, dtype=float)
        self._unseen_source_sd = scipy.stats.halfnorm.median(scale=self.settings.priors.source_sd)

    def _trend(self, draws: Draws) -> np.ndarray:
        return np.full(len(draws["tau"]), self._held_trend)

    def _trend_data(self) -> dict[str, Any]:
        return super()._trend_data() | {"held_trend": self._held_trend}

    def cautions(self) -> Iterator[str]:
        known = self._known_source_sd
        shown = known[:20].items()
        types = joined(", ", (Text("{} {:.3f}", quoted(str(name)), sd) for name, sd in shown))
        for source in self.sources.difference(known.index):
            which = Text("of {source}, a type that the fit lacks,", source=quoted(source))
            hint = Text("Write one of them.")
            if source == NO_SOURCE:
                usual = "DHS" if "DHS" in known else self._world.training["source"].mode()[0]
                best = Choice("", {"source": usual}).flags
                which = Text("with no source")
                hint = advice(
                    f"Add a column `source`, or name one, as in {best}.",
                    Text("Give one of them as the source."),
                )
            yield Text(
                "Surveys {which} get an error of sd {sd:.3f} beyond their sampling error, and so "
                "count for little. The fit's types have {types}. {hint}",
                which=which,
                sd=self._unseen_source_sd,
                types=types,
                hint=hint,
            )

    def density_data(self) -> dict[str, Any]:
        source_sd = self._known_source_sd.reindex(self.sources).fillna(self._unseen_source_sd)
        mean, sd, correlation = map(np.array, zip(*self._priors(), strict=True))
        return {
            **super().density_data(),
            "held_rho": float(np.median(self._draws["rho"])),
            "held_tau": float(np.median(self._draws["tau"])),
            "held_source_sd": source_sd.to_numpy(dtype=float),
            "omega_mean": mean[:, 0],
            "omega_sd": sd[:, 0],
            "shape_mean": mean[:, 1:],
            "shape_cholesky": sd[:, 1:, None] * np.linalg.cholesky(correlation[:, 1:, 1:]),
        }

    def _priors(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each area's prior, as the means, sds and correlation matrix of a multivariate normal.

        It approximates the world fit's predictive distribution of omega, the unbounded asymptote
        and beta. It matches quartiles and rank correlations, not moments: the tails are long, but
        lie where inv_logit is flat.
        """
        rng = np.random.default_rng(0)
        recycled = np.arange(_PRIOR_DRAWS) % len(self._draws["tau"])
        # Only parts need the other areas' parameters, which are most of the draws.
        nodes = slice(None if self._countries else self._world.tree.n_groups)
        draws = {
            name: self._draws[name][:, nodes] if name in ("omega", "beta") else self._draws[name]
            for name in self._world.hierarchy_variables
            if self._countries or name != "asymptote_logit"
        }
        draws = {name: values[recycled] for name, values in draws.items()}
        for i, area in enumerate(self.areas["area"]):
            if area in self._countries:
                expected = self._world.parts_of(draws, self._countries[area], rng)
            else:
                expected = self._world.new_areas(draws, self.areas.iloc[[i]], rng)[:, 0]
            spread = scipy.stats.iqr(expected, axis=0, scale="normal")
            yield np.median(expected, axis=0), spread, scipy.stats.spearmanr(expected).statistic

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return {
            "shape_z": rng.normal(0, 0.5, (1 + self.transition.n_rates, len(self.areas))),
            "state_z": rng.normal(0, 1, self.windows.size),
        }
