"""Write exact values into a study's own series, as a refit would find them there."""

import logging

import numpy as np
import pandas as pd

from btm_pipeline.analysis.wording import listed_areas
from btm_pipeline.indicators.series.indicator import BOTH, FEMALE, MALE
from btm_pipeline.indicators.series.models.model import SeriesModel
from btm_pipeline.indicators.series.models.panel import single_years
from btm_pipeline.language import Text

log = logging.getLogger(__name__)


def amended(model: SeriesModel, new: pd.DataFrame, replace: bool) -> SeriesModel:
    """The model with the ``new`` rows in place of its own of those areas and years.

    With ``replace``, they take the place of all that it has of their areas.
    """
    if new.empty:
        return model
    panel = model.panel
    own = single_years(model.training) if panel.by_year else model.training
    if not panel.by_year:
        new = new.assign(year=new["year"].where(new["periodic"], model.period_of(new["year"])))
        periods = new.groupby(["area", "year", *model.indicator.axes], as_index=False)
        new = periods.agg(value=("value", "mean"), se=("se", "mean"))
    new = _with_both_sexes(model, new) if panel.is_paired else new
    cell = ["area"] if replace else ["area", "year"]
    gone = pd.MultiIndex.from_frame(own[cell]).isin(pd.MultiIndex.from_frame(new[cell]))
    columns = ["area", "year", "value", "se", *model.indicator.axes]
    rows = pd.concat([own[~gone], new[columns].assign(single_years="")], ignore_index=True)
    if panel.by_year:
        rows["single_years"] = rows["year"].astype(str) + "=" + rows["value"].map(repr)
    return model.with_rows(rows.assign(step=panel.step))


def _with_both_sexes(model: SeriesModel, new: pd.DataFrame) -> pd.DataFrame:
    """``new``, with women or men added to each year that lacks them, by the area's own gap."""
    panel, cells = model.panel, new.set_index(["area", "year", "sex"])
    values = cells["value"].unstack().reindex(columns=[BOTH, FEMALE, MALE])
    values = values[values[[FEMALE, MALE]].isna().any(axis="columns")]
    if values.empty:
        return new
    areas, years = (values.index.get_level_values(name) for name in ("area", "year"))
    gaps = []
    for area, year in zip(model.indices(areas), years, strict=True):
        known = np.isfinite(panel.gap[area])
        is_past = year <= panel.years[known][-1]
        of = panel.gap if is_past else model.history.underlying.gaps
        gaps.append(np.interp(year, panel.years[known], of[area, known]))
    share, (both, women, men) = panel.share[model.indices(areas)], (values[each] for each in values)
    gap = ((women - both) / (1 - share)).fillna((both - men) / share)
    gap = gap.fillna(pd.Series(gaps, values.index))
    men = men.fillna(women - gap).fillna(both - share * gap)
    filled = pd.concat({FEMALE: men + gap, MALE: men}, names=["sex"]).rename("value").reset_index()
    filled = filled.join(cells["se"].groupby(["area", "year"]).max(), on=["area", "year"])
    log.info(
        Text(
            "Some years of {areas} lack women or men, who follow from the study's gap between the "
            "sexes.",
            areas=listed_areas(areas.unique()),
        )
    )
    return pd.concat([new, filled]).drop_duplicates(["area", "year", "sex"])
