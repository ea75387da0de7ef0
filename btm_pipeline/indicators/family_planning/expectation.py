"""Compare new surveys and service statistics with what a fit of family planning expects."""

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis import expectation
from btm_pipeline.analysis.expectation import PART_SD, SURPRISING, SURVEY_SD
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.indicators.family_planning.labels import EMU
from btm_pipeline.indicators.family_planning.measures import (
    ALL,
    GROUPS,
    MARRIED,
    MODERN,
    SHARES,
    TRADITIONAL,
    UNMARRIED,
    UNMET,
)
from btm_pipeline.indicators.family_planning.service_statistics import SERIES, usual_error
from btm_pipeline.indicators.family_planning.surveys import SURVEY

#: The totals that are judged, each where a survey does not give this part of it.
_TOTALS = {"any": MODERN, "unmet_modern": UNMET}
#: In logits, the further sd of a survey of these, which surveys ask about in many ways.
_NOISY_SD = {TRADITIONAL: 0.3, UNMARRIED: 0.3, "biased": 0.3}
#: Records miss private providers or count some women twice, so their level is often far out.
_EMU_SD = 0.4


def check(fit: Fitted, rows: pd.DataFrame, countries: dict[str, str]) -> None:
    """Warn of each value that is far from its expectation. A part is held to its country's."""
    rows = rows[_is_judged(rows)].reset_index(drop=True)
    if rows.empty:
        return
    levels = _expected(fit, rows, countries)
    expected = {group: _at(levels, rows, countries, group) for group in (*GROUPS, ALL)}
    own = np.choose(rows["marital"].map(list(expected).index), list(expected.values()))
    # With no numbers of women there are no estimates of all women, and married women's stand in.
    own = np.where(np.isnan(own) & (rows["marital"] == ALL).to_numpy(), expected[MARRIED], own)
    known = ~np.isnan(own[0])
    rows, own = rows[known].reset_index(drop=True), own[:, known]

    is_emu = (rows["measure"] == EMU).to_numpy()
    spread = np.sqrt(
        SURVEY_SD**2
        + PART_SD**2 * rows["area"].isin(list(countries))
        + _EMU_SD**2 * is_emu
        + _NOISY_SD[TRADITIONAL] ** 2 * (rows["measure"] == TRADITIONAL)
        + _NOISY_SD[UNMARRIED] ** 2 * (rows["marital"] == UNMARRIED)
        + _NOISY_SD["biased"] ** 2
        * (rows.get("biases", pd.Series("", rows.index)).fillna("") != "")
    ).to_numpy()
    levelled = rows.assign(se=rows["se"].mask(is_emu))
    far = expectation.far_shares(levelled, own, spread)
    values, errors = rows["value"].to_numpy(float), levelled["se"].fillna(0).to_numpy(float)
    fitting = {
        group: expectation.distances(values, errors, draws[:, known], spread) < SURPRISING / 2
        for group, draws in expected.items()
    }
    surprises = []
    for index in np.flatnonzero(far):
        row = rows.iloc[index]
        cause = expectation.likely_cause(row["value"], np.median(own[:, index]))
        cause += "".join(f" It would fit {g} women." for g in fitting if fitting[g][index])
        what = f" ({row['measure']}, {row['marital']} women)"
        surprises.append(expectation.share_surprise(row, own[:, index], what, cause))
    for _, series in rows[is_emu].sort_values("year").groupby(SERIES):
        surprises += _jumps(series, own[:, series.index], far[series.index])
    expectation.warn(surprises)


def _is_judged(rows: pd.DataFrame) -> pd.Series:
    """The values from which a survey's others follow, so that one slip draws one warning."""
    judged = rows["measure"].isin([*SHARES, EMU])
    if "survey" not in rows:
        return judged
    survey = [rows[name] for name in SURVEY]
    for total, part in _TOTALS.items():
        has_part = (rows["measure"] == part).groupby(survey, dropna=False).transform("any")
        judged |= (rows["measure"] == total) & ~has_part
    return judged


def _expected(fit: Fitted, rows: pd.DataFrame, countries: dict[str, str]) -> xr.DataArray:
    """The fit's levels (draw, area, year, marital, measure) in the rows' countries and years."""
    wholes = fit.areas[fit.areas["area"].isin(list(countries.values()))]
    areas = pd.concat([wholes, rows[~rows["area"].isin(list(countries))]])[AREA_COLUMNS]
    areas = areas.drop_duplicates("area", ignore_index=True)
    shares = fit.unsurveyed(areas, int(rows["year"].max()))
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    shares = shares.reindex(year=years)[:: max(1, len(shares) // 500)]
    return xr.concat(list(fit.published(shares, areas)), "area")


def _at(
    levels: xr.DataArray, rows: pd.DataFrame, countries: dict[str, str], group: str
) -> np.ndarray:
    cells = {
        "area": rows["area"].replace(countries),
        "year": rows["year"],
        "measure": rows["measure"].replace({EMU: MODERN}),
    }
    found = levels.sel(marital=group).sel(
        {name: xr.DataArray(labels.to_numpy(), dims="row") for name, labels in cells.items()}
    )
    return found.transpose("draw", "row").to_numpy()


def _jumps(series: pd.DataFrame, expected: np.ndarray, warned: np.ndarray) -> list[str]:
    """Warnings for the years of one series of records that change far more than use can."""
    values, change = series["value"].to_numpy(float), np.diff(expected, axis=1)
    error = usual_error(series["source"].iloc[0]) ** 2 * np.diff(series["year"])
    sd = np.sqrt(change.var(axis=0) + error + series["se"].fillna(0).to_numpy(float)[1:] ** 2)
    offset = values - np.median(expected, axis=0)
    apart, found = abs(offset - np.median(offset)), {}
    for step in np.flatnonzero(abs(np.diff(offset)) > SURPRISING * sd):
        odd, other = (step, step + 1) if apart[step] > apart[step + 1] + 1e-9 else (step + 1, step)
        if not (warned[odd] or warned[other]):
            likely = values[odd] - offset[odd] + offset[other]
            by = f"its value in {series['year'].iloc[other]} and the study's trend suggest"
            cause = expectation.likely_cause(values[odd], max(likely, 1e-3))
            row = series.iloc[odd]
            found[odd] = expectation.surprise(
                row, f"{values[odd]:.1%} (emu)", f"{likely:.1%}", cause, by
            )
    return list(found.values())
