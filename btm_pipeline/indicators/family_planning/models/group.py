"""One group of women: modern use, and the ratios that share out the women who are left."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.data.observations.units import MARGIN
from btm_pipeline.indicators.family_planning.biases import OF_TRADITIONAL, SEPARATOR
from btm_pipeline.indicators.family_planning.measures import MODERN, TRADITIONAL, UNMET, estimable
from btm_pipeline.indicators.family_planning.models.ratio import (
    ERROR_DF,
    Ratio,
    cells_of,
    held_logit,
    sampling_variance,
)
from btm_pipeline.indicators.proportion.indicator import MCPR
from btm_pipeline.indicators.proportion.settings import ProportionSettings
from btm_pipeline.models.base import Draws, Model
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.special import expit, logit
from btm_pipeline.models.specs import Spec

#: Two ratios that only prepare surveys for the model of modern use. The first, modern use itself,
#: learns what each bias does. The second, modern among all users, splits a survey of any use.
BIAS, SPLIT = "bias", "split"
#: Their covariate is time, from 0 to 1 over these years.
_TIME = (1970, 2030)
#: Of Student's t, over its squared scale.
_T_VARIANCE = ERROR_DF / (ERROR_DF - 2)

PartDraws = Mapping[str, Draws]
"""The draws of each part, by its name."""


class Group:
    """``surveys`` has a row for each survey of these women, as ``side_by_side`` gives them."""

    def __init__(self, spec: Spec, surveys: pd.DataFrame, settings: ProportionSettings) -> None:
        self.spec, self.surveys, self.settings = spec, surveys, settings
        self.measures = estimable(surveys.columns[surveys.notna().any()].tolist())

    @cached_property
    def parts(self) -> dict[str, Model]:
        """Those that the surveys call for, in the order of sampling. They can only simulate."""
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
        """A part, bound to rows."""
        if part != MODERN:
            return Ratio(replace(self.spec, name=part), rows, self.settings)
        spec = replace(self.spec, indicator=MCPR.name)
        return model_class(spec)(spec, rows, self.settings)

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
        """A part's rows with what it observes, given the ``draws`` of the parts before it."""
        if part == MODERN:
            return self._adjusted(rows, draws)
        if part in (BIAS, SPLIT):
            among = rows["any"] if part == SPLIT else 1
            return _observing(rows, rows[MODERN], among, 0).assign(covariate=_time(rows["year"]))
        modern, traditional, _ = self.at_surveys(draws, rows, np.random.default_rng(0))
        fitted, doubt = np.median(modern, axis=0), modern.var(axis=0)
        used = rows[MODERN].fillna(pd.Series(fitted, rows.index))
        if part == TRADITIONAL:
            found = rows[TRADITIONAL].fillna(rows["any"] - used)
        else:
            others = rows[TRADITIONAL].fillna(pd.Series(np.median(traditional, axis=0), rows.index))
            fitted, doubt = np.median(modern + traditional, axis=0), traditional.var(axis=0)
            used = rows["any"].fillna(used + others)
            found = rows["unmet_modern"] - others
            found = rows[UNMET].fillna(found) if UNMET in self.measures else found
        doubt = np.where(rows[part].isna(), doubt, 0)
        return _observing(rows, found, 1 - used, doubt).assign(covariate=fitted)

    def _adjusted(self, rows: pd.DataFrame, draws: PartDraws) -> pd.DataFrame:
        """Modern use with its biases taken out, and their uncertainty added to its ``se``."""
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
            held = value.clip(MARGIN, 1 - MARGIN)
            doubt = shift.var(axis=0) + _T_VARIANCE * np.median(widening, axis=0)
            variance += (held * (1 - held)) ** 2 * doubt
        return rows.assign(value=value, se=np.sqrt(variance))

    def shares(
        self, draws: PartDraws, areas: pd.DataFrame, years: range, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """Modern use, traditional use and unmet need (year, area, draw) of any ``areas``.

        A share whose part has no draws is 0.
        """
        surveyed, unsurveyed, *others = rng.spawn(4)
        model, horizon = self.parts[MODERN], years[-1]
        seen = areas["area"].isin(model.areas["area"])
        found = [model.trajectories(draws[MODERN], horizon, surveyed)] if seen.any() else []
        if not seen.all():
            found.append(model.unsurveyed(draws[MODERN], areas[~seen], horizon, unsurveyed))
        levels = xr.concat(found, "area").sel(area=areas["area"].to_numpy(), year=list(years))
        shares = [np.ascontiguousarray(levels.to_numpy().T)]
        for part, own in zip((TRADITIONAL, UNMET), others, strict=True):
            taken = np.minimum(sum(shares), 1)
            if part in draws:
                shares.append(self._ratio(part).ratios(draws[part], areas, years, taken, own))
                shares[-1] *= 1 - taken
            else:
                shares.append(np.zeros_like(taken))
        return shares

    def at_surveys(
        self, draws: PartDraws, rows: pd.DataFrame, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """The three shares (draw, row) in the areas and years of ``rows``."""
        areas, years, cells = cells_of(rows)
        return [share[cells].T.astype(float) for share in self.shares(draws, areas, years, rng)]

    def surveyed(
        self, draws: PartDraws, rows: pd.DataFrame, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """The three shares (draw, row) as the surveys ``rows`` would find them."""
        modern, traditional, unmet = self.at_surveys(draws, rows, rng)
        women, biased = rows["sample_size"].to_numpy(), modern
        if BIAS in draws:
            shift, widening = self._ratio(BIAS).bias(draws[BIAS], as_seen_by(BIAS, rows))
            error = np.sqrt(widening) * rng.standard_t(ERROR_DF, shift.shape)
            biased = expit(logit(modern) + shift + error)
        errors = rows["se"].fillna(np.sqrt(0.25 / rows["sample_size"]))
        found = {
            MODERN: self.parts[MODERN].observe(draws[MODERN], biased, rows.assign(se=errors), rng)
        }
        for part, share, among in (
            (TRADITIONAL, traditional, 1 - modern),
            (UNMET, unmet, 1 - modern - traditional),
        ):
            left = np.maximum(1 - sum(found.values()), 0)
            if part in draws:
                ratio = np.clip(share / np.maximum(among, 1e-9), 0, 1)
                asked, seen = women * np.maximum(left, MARGIN), as_seen_by(part, rows)
                share = left * self._ratio(part).surveyed(draws[part], ratio, asked, seen, rng)
            found[part] = share
        return found

    def _ratio(self, part: str) -> Ratio:
        model = self.parts[part]
        assert isinstance(model, Ratio)
        return model


def as_seen_by(part: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with only those ``biases`` that bear on a part."""
    ignored = () if part in (SPLIT, TRADITIONAL) else OF_TRADITIONAL
    lists = [[b for b in own.split(SEPARATOR) if b not in ("", *ignored)] for own in rows["biases"]]
    if total := {TRADITIONAL: "any", UNMET: "unmet_modern"}.get(part):
        for own, assumed in zip(lists, rows[part].isna() & rows[total].notna(), strict=True):
            own += ["split assumed"] * assumed
    return rows.assign(biases=pd.Series(map(SEPARATOR.join, lists), rows.index, dtype="str"))


def _observing(
    rows: pd.DataFrame, share: pd.Series, among: pd.Series | float, doubt: np.ndarray | float
) -> pd.DataFrame:
    """Rows that observe ``share / among``. ``doubt`` is a variance of the share beyond sampling."""
    whole = np.maximum(among, MARGIN)
    ratio = share / whole
    variance = sampling_variance(ratio, rows["sample_size"] * whole)
    variance += doubt * sampling_variance(ratio, whole) ** 2
    return rows.assign(logit=held_logit(ratio), variance=variance)


def _time(years: np.ndarray | pd.Series) -> np.ndarray:
    return np.asarray(np.interp(years, _TIME, (0, 1)))
