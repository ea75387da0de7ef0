"""The model of one marital group: modern use, and the ratios that divide up the other women."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.data.observations.units import MARGIN
from btm_pipeline.indicators.family_planning.biases import OF_TRADITIONAL, SEPARATOR
from btm_pipeline.indicators.family_planning.measures import (
    MODERN,
    SHARES,
    TRADITIONAL,
    UNMET,
    estimable,
)
from btm_pipeline.indicators.family_planning.models.counts import (
    BiasRatio,
    CountRatio,
    TraditionalRatio,
)
from btm_pipeline.indicators.family_planning.models.ratio import ERROR_DF, TIME, Ratio, cells_of
from btm_pipeline.indicators.proportion.indicator import MCPR
from btm_pipeline.indicators.proportion.models.base import ProportionModel
from btm_pipeline.indicators.proportion.settings import ProportionSettings
from btm_pipeline.models.base import Draws, Model
from btm_pipeline.models.blocks import are_many, area_blocks
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.special import expit, logit
from btm_pipeline.models.specs import Spec

BIAS, SPLIT = "bias", "split"
"""Two ratios that only prepare surveys for the model of modern use. ``bias`` fits modern use
itself, to learn the effect of each survey bias. ``split`` fits modern use over any use, to impute
modern use for a survey that gives only any use."""
_RATIOS = TRADITIONAL, UNMET
"""The ratios that divide up the women who use no modern method, in order."""
_T_VARIANCE = ERROR_DF / (ERROR_DF - 2)
"""The variance of Student's t of scale 1."""

PartDraws = Mapping[str, Draws]
"""The draws of each part, by its name."""


class Group:
    """The parts of the model for married women, or for unmarried women.

    ``surveys`` has a row for each survey of these women and a column for each measure, as
    ``side_by_side`` gives them. A *share* is a proportion of all the group's women.
    """

    def __init__(self, spec: Spec, surveys: pd.DataFrame, settings: ProportionSettings) -> None:
        self.spec, self.surveys, self.settings = spec, surveys, settings
        self.measures = estimable(surveys.columns[surveys.notna().any()].tolist())

    @cached_property
    def parts(self) -> dict[str, Model]:
        """The models that these surveys need, by name, in order of sampling.

        They can simulate from draws. To be sampled, a part needs its rows ``prepared`` first.
        """
        rows = {name: self.rows_of(name) for name in (BIAS, SPLIT, MODERN, TRADITIONAL, UNMET)}
        needed = {
            BIAS: (rows[MODERN]["biases"] != "").any(),
            SPLIT: rows[MODERN][MODERN].isna().any(),
            MODERN: True,
            TRADITIONAL: TRADITIONAL in self.measures,
            UNMET: len(rows[UNMET]) > 0,
        }
        return {name: self.model(name, rows[name]) for name in rows if needed[name]}

    def model(self, part: str, rows: pd.DataFrame) -> Model:
        """The model of one part, with ``rows`` as its training data."""
        if part != MODERN:
            return self.ratio_class(part)(replace(self.spec, name=part), rows, self.settings)
        spec = replace(self.spec, indicator=MCPR.name)
        return model_class(spec)(spec, rows, self.settings)

    def ratio_class(self, part: str) -> type[Ratio]:
        """The class of a part other than modern use, which depends on the spec's family."""
        if self.spec.family != "varying":
            return Ratio
        return {BIAS: BiasRatio, TRADITIONAL: TraditionalRatio}.get(part, CountRatio)

    def rows_of(self, part: str, surveys: pd.DataFrame | None = None) -> pd.DataFrame:
        """The surveys, by default the group's own, that a part learns from."""
        rows = self.surveys if surveys is None else surveys
        has = rows.notna()
        unsplit = has["any"] & ~has[MODERN] & (TRADITIONAL in self.measures)
        chosen = {
            BIAS: has[MODERN],
            SPLIT: has[MODERN] & (rows["any"] > 0),
            MODERN: has[MODERN] | unsplit,
            TRADITIONAL: has[TRADITIONAL] | unsplit,
            UNMET: has[UNMET] & (UNMET in self.measures) | has["unmet_modern"],
        }[part]
        return as_seen_by(part, rows.assign(value=rows[MODERN])[chosen])

    def prepared(self, part: str, rows: pd.DataFrame, draws: PartDraws) -> pd.DataFrame:
        """A part's rows with the response that it fits, given the ``draws`` of the earlier parts.

        Modern use gets ``value`` and ``se``. A ratio gets ``logit``, ``variance`` and
        ``covariate``. Where a survey lacks a share that the ratio needs, the posterior median
        stands in for it. If the ratio's numerator is imputed so, the posterior variance is added to
        its error.
        """
        if part == MODERN:
            return self._adjusted(rows, draws)
        as_ratio = self.ratio_class(part).as_ratio
        if part in (BIAS, SPLIT):
            among = rows["any"] if part == SPLIT else 1
            return as_ratio(rows, rows[MODERN], among, 0).assign(covariate=_time(rows["year"]))
        modern, traditional, _ = self.at_surveys(draws, rows, np.random.default_rng(0))
        fitted, variance = np.median(modern, axis=0), modern.var(axis=0)
        used = rows[MODERN].fillna(pd.Series(fitted, rows.index))
        if part == TRADITIONAL:
            share = rows[TRADITIONAL].fillna(rows["any"] - used)
        else:
            others = rows[TRADITIONAL].fillna(pd.Series(np.median(traditional, axis=0), rows.index))
            fitted, variance = np.median(modern + traditional, axis=0), traditional.var(axis=0)
            used = rows["any"].fillna(used + others)
            share = rows["unmet_modern"] - others
            share = rows[UNMET].fillna(share) if UNMET in self.measures else share
        variance = np.where(rows[part].isna(), variance, 0)
        return as_ratio(rows, share, 1 - used, variance).assign(covariate=fitted)

    def _adjusted(self, rows: pd.DataFrame, draws: PartDraws) -> pd.DataFrame:
        """Rows whose ``value`` is modern use, imputed where missing and corrected for biases.

        The uncertainty of both corrections is added to ``se``, that of biases by the delta method.
        """
        value, variance = rows[MODERN].copy(), rows["se"] ** 2
        if (unsplit := rows[rows[MODERN].isna()]).size:
            areas, years, cells = cells_of(unsplit)
            time = np.broadcast_to(_time(np.array(years))[:, None, None], (len(years), 1, 1))
            rng = np.random.default_rng(0)
            shares = self._ratio(SPLIT).ratios(draws[SPLIT], areas, years, time, rng)[cells]
            share, used = np.median(shares, axis=1), unsplit["any"]
            value[unsplit.index] = used * share
            sampling = share**2 * used * (1 - used) / unsplit["sample_size"]
            variance[unsplit.index] = used**2 * shares.var(axis=1) + sampling
        if BIAS in draws:
            shift, widening = self._ratio(BIAS).bias(draws[BIAS], rows)
            value = expit(logit(value) - shift.mean(axis=0))
            clipped = value.clip(MARGIN, 1 - MARGIN)
            logit_variance = shift.var(axis=0) + _T_VARIANCE * np.median(widening, axis=0)
            variance += (clipped * (1 - clipped)) ** 2 * logit_variance
        return rows.assign(value=value, se=np.sqrt(variance))

    def shares(
        self,
        draws: PartDraws,
        areas: pd.DataFrame,
        years: range,
        rng: np.random.Generator,
        alone: bool = False,
    ) -> list[np.ndarray]:
        """Simulate modern use, traditional use and unmet need, each as (year, area, draw).

        ``areas`` need not have surveys. A share whose part has no draws is 0. With ``alone``, the
        model's other areas are not simulated, which is quicker if these are few.
        """
        surveyed, unsurveyed, *others = rng.spawn(4)
        model, horizon = cast(ProportionModel, self.parts[MODERN]), years[-1]
        has_surveys = areas["area"].isin(model.areas["area"])
        if alone or not has_surveys.any():
            names = areas.loc[has_surveys, "area"]
            paths = [model.trajectory(draws[MODERN], name, horizon, surveyed) for name in names]
        else:
            paths = [model.trajectories(draws[MODERN], horizon, surveyed)]
        if not has_surveys.all():
            paths.append(model.unsurveyed(draws[MODERN], areas[~has_surveys], horizon, unsurveyed))
        ratios = {part: self._ratio(part) for part in _RATIOS if part in draws}
        return _divided(paths, ratios, draws, areas, years, others)

    def blocks(
        self, draws: PartDraws, areas: pd.DataFrame, years: range, rng: np.random.Generator
    ) -> Iterator[tuple[slice, list[np.ndarray]]]:
        """``shares`` for a run of ``areas`` at a time, each with its place among them."""
        if not are_many(len(areas)):
            yield slice(0, len(areas)), self.shares(draws, areas, years, rng)
            return
        # Areas share the parameters of a group that the fit has not seen, whatever their blocks.
        unsurveyed, placing, of_blocks = rng.spawn(3)
        model, horizon = cast(ProportionModel, self.parts[MODERN]), years[-1]
        lacking = areas[~areas["area"].isin(model.areas["area"])]
        unseen = (
            [model.unsurveyed(draws[MODERN], lacking, horizon, unsurveyed)] if len(lacking) else []
        )
        ratios = {p: self._ratio(p).among(draws[p], areas, placing) for p in _RATIOS if p in draws}
        for some, own in area_blocks(len(areas), of_blocks):
            block, (surveyed, *others) = areas.iloc[some], own.spawn(3)
            paths = [each.isel(area=each["area"].isin(block["area"].tolist())) for each in unseen]
            if len(known := np.flatnonzero(model.areas["area"].isin(block["area"]))):
                paths.append(model.trajectories_of(draws[MODERN], known, horizon, surveyed))
            yield some, _divided(paths, ratios, draws, block, years, others)

    def at_surveys(
        self, draws: PartDraws, rows: pd.DataFrame, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """The three true shares, each as (draw, row), in the areas and years of ``rows``."""
        areas, years, (year, area) = cells_of(rows)
        found = np.empty((len(SHARES), len(rows), len(draws[MODERN]["tau"])))
        for some, shares in self.blocks(draws, areas, years, rng):
            own = (some.start <= area) & (area < some.stop)
            found[:, own] = [share[year[own], area[own] - some.start] for share in shares]
        return [share.T for share in found]

    def surveyed(
        self, draws: PartDraws, rows: pd.DataFrame, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """The three shares (draw, row) as the surveys ``rows`` would measure them, with errors."""
        modern, traditional, unmet = self.at_surveys(draws, rows, rng)
        women, biased = rows["sample_size"].to_numpy(), modern
        if BIAS in draws:
            shift, widening = self._ratio(BIAS).bias(draws[BIAS], as_seen_by(BIAS, rows))
            error = np.sqrt(widening) * rng.standard_t(ERROR_DF, shift.shape)
            biased = expit(logit(modern) + shift + error)
        # A survey's own standard error follows from its value, which a forecast must not know.
        se = np.sqrt(biased * (1 - biased) / women)
        model = cast(ProportionModel, self.parts[MODERN])
        measured = {MODERN: model.observe(draws[MODERN], biased, rows, rng, se)}
        for part, share, among in (
            (TRADITIONAL, traditional, 1 - modern),
            (UNMET, unmet, 1 - modern - traditional),
        ):
            left = np.maximum(1 - sum(measured.values()), 0)
            if part in draws:
                ratio = np.clip(share / np.maximum(among, 1e-9), 0, 1)
                asked, seen = women * np.maximum(left, MARGIN), as_seen_by(part, rows)
                share = left * self._ratio(part).surveyed(draws[part], ratio, asked, seen, rng)
            measured[part] = share
        return measured

    def _ratio(self, part: str) -> Ratio:
        model = self.parts[part]
        assert isinstance(model, Ratio)
        return model


def _divided(
    paths: list[xr.DataArray],
    ratios: Mapping[str, Ratio],
    draws: PartDraws,
    areas: pd.DataFrame,
    years: range,
    streams: list[np.random.Generator],
) -> list[np.ndarray]:
    """The three shares (year, area, draw), from ``paths`` of modern use that cover ``areas``.

    That list is emptied, to free its memory.
    """
    modern = np.full((len(years), len(areas), paths[0].sizes["draw"]), np.nan, np.float32)
    while paths:
        path = paths.pop()
        places = path.indexes["area"].get_indexer(areas["area"])
        by_year = path.sel(year=slice(years[0], years[-1])).to_numpy().T
        modern[:, places >= 0] = by_year[:, places[places >= 0]]
    del path, by_year
    shares = [modern]
    for part, stream in zip(_RATIOS, streams, strict=True):
        taken = np.minimum(sum(shares), 1)
        if part in ratios:
            shares.append(ratios[part].ratios(draws[part], areas, years, taken, stream))
            shares[-1] *= 1 - taken
        else:
            shares.append(np.zeros_like(taken))
    return shares


def as_seen_by(part: str, rows: pd.DataFrame) -> pd.DataFrame:
    """``rows`` with only the ``biases`` that affect a part.

    A row whose share has to be imputed from a total also gets the bias "split assumed".
    """
    ignored = () if part in (SPLIT, TRADITIONAL) else OF_TRADITIONAL
    lists = [[b for b in row.split(SEPARATOR) if b not in ("", *ignored)] for row in rows["biases"]]
    if total := {TRADITIONAL: "any", UNMET: "unmet_modern"}.get(part):
        for row in np.flatnonzero(rows[part].isna() & rows[total].notna()):
            lists[row].append("split assumed")
    return rows.assign(biases=pd.Series(map(SEPARATOR.join, lists), rows.index, dtype="str"))


def _time(years: np.ndarray | pd.Series) -> np.ndarray:
    """The covariate of the ratios ``bias`` and ``split``: time, scaled from 0 to 1."""
    return np.asarray(np.interp(years, TIME, (0, 1)))
