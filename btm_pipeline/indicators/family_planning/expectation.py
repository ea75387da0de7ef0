"""Compare new surveys and service statistics with what a fit of family planning expects."""

import numpy as np
import pandas as pd
import xarray as xr

from btm_pipeline.analysis import expectation
from btm_pipeline.analysis.expectation import PART_SD, SURPRISING, SURVEY_SD, Surprise
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.wording import percent
from btm_pipeline.data.groups import women
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.indicators.family_planning import measures, wording
from btm_pipeline.indicators.family_planning.labels import EMU
from btm_pipeline.indicators.family_planning.measures import ALL, GROUPS, MARRIED, MODERN, UNMARRIED
from btm_pipeline.indicators.family_planning.service_statistics import SERIES, usual_error
from btm_pipeline.indicators.family_planning.surveys import SURVEY
from btm_pipeline.language import Text

#: Each total is checked only in a survey that lacks the part beside it.
_TOTALS = {"any": MODERN, "unmet_modern": measures.UNMET}
#: A further sd, in logits, for each of: traditional use, unmarried women, a survey with a bias.
_NOISY_SD = 0.3
#: Records miss private providers or count some women twice, so their level is often far out.
_EMU_SD = 0.4


def check(fit: Fitted, rows: pd.DataFrame, countries: dict[str, str]) -> None:
    """Warn of each new value that is far from what ``fit`` expects.

    A subnational area is compared with its country, which ``countries`` names.
    """
    rows = rows[_is_judged(rows)].reset_index(drop=True)
    if rows.empty:
        return
    expected = _expected(fit, rows, countries)
    draws = np.choose(rows["marital"].map(list(expected).index), list(expected.values()))
    # With no numbers of women there are no estimates of all women, and married women's stand in.
    unmixed = np.isnan(draws) & (rows["marital"] == ALL).to_numpy()
    draws = np.where(unmixed, expected[MARRIED], draws)
    known = ~np.isnan(draws[0])
    rows, draws = rows[known].reset_index(drop=True), draws[:, known]

    is_emu = (rows["measure"] == EMU).to_numpy()
    spread = np.sqrt(
        SURVEY_SD**2
        + PART_SD**2 * rows["area"].isin(list(countries))
        + _EMU_SD**2 * is_emu
        + _NOISY_SD**2 * (rows["measure"] == measures.TRADITIONAL)
        + _NOISY_SD**2 * (rows["marital"] == UNMARRIED)
        + _NOISY_SD**2 * (rows.get("biases", pd.Series("", rows.index)).fillna("") != "")
    ).to_numpy()
    levelled = rows.assign(se=rows["se"].mask(is_emu))  # An EMU's se is of its change.
    far = expectation.far_shares(levelled, draws, spread)
    values, errors = rows["value"].to_numpy(float), levelled["se"].fillna(0).to_numpy(float)
    fitting = {
        group: expectation.distances(values, errors, others[:, known], spread) < SURPRISING / 2
        for group, others in expected.items()
    }
    surprises = []
    for index in np.flatnonzero(far):
        row = rows.iloc[index]
        cause = expectation.likely_cause(row["value"], np.median(draws[:, index]))
        for group in fitting:
            if fitting[group][index]:
                cause += Text(" It would fit {women}.", women=women(group))
        what = Text(" ({}, {})", wording.measure(row["measure"]), women(row["marital"]))
        surprises.append(expectation.share_surprise(row, draws[:, index], what, cause))
    for _, series in rows[is_emu].sort_values("year").groupby(SERIES):
        surprises += _jumps(series, draws[:, series.index], far[series.index])
    expectation.warn(surprises)


def _is_judged(rows: pd.DataFrame) -> pd.Series:
    """Mark the values from which a survey's others follow, so that one slip draws one warning."""
    judged = rows["measure"].isin([*measures.SHARES, EMU])
    if "survey" not in rows:
        return judged
    survey = [rows[name] for name in SURVEY]
    for total, part in _TOTALS.items():
        has_part = (rows["measure"] == part).groupby(survey, dropna=False).transform("any")
        judged |= (rows["measure"] == total) & ~has_part
    return judged


def _expected(fit: Fitted, rows: pd.DataFrame, countries: dict[str, str]) -> dict[str, np.ndarray]:
    """By group of women, the fit's levels (draw, row) at each row's country, year and measure."""
    nations = fit.areas[fit.areas["area"].isin(list(countries.values()))]
    areas = pd.concat([nations, rows[~rows["area"].isin(list(countries))]])[AREA_COLUMNS]
    areas = areas.drop_duplicates("area", ignore_index=True)
    shares = fit.unsurveyed(areas, int(rows["year"].max()))
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    shares = shares.reindex(year=years)[:: max(1, len(shares) // 500)]
    levels = xr.concat(list(fit.published(shares, areas)), "area")
    cells = {
        "area": rows["area"].replace(countries),
        "year": rows["year"],
        "measure": rows["measure"].replace({EMU: MODERN}),
    }
    at_rows = {name: xr.DataArray(labels.to_numpy(), dims="row") for name, labels in cells.items()}
    levels = levels.sel(at_rows).transpose("marital", "draw", "row")
    return {group: levels.sel(marital=group).to_numpy() for group in (*GROUPS, ALL)}


def _jumps(series: pd.DataFrame, expected: np.ndarray, warned: np.ndarray) -> list[Surprise]:
    """Warnings for the years in which a series of service statistics changes more than use can.

    ``expected`` has modern use (draw, year). Of the two years around a jump, the one further from
    the series' usual offset is blamed, unless either is already ``warned`` of.
    """
    values, change = series["value"].to_numpy(float), np.diff(expected, axis=1)
    variance = usual_error(series["source"].iloc[0]) ** 2 * np.diff(series["year"])
    sd = np.sqrt(change.var(axis=0) + variance + series["se"].fillna(0).to_numpy(float)[1:] ** 2)
    offset = values - np.median(expected, axis=0)
    apart, warnings = abs(offset - np.median(offset)), {}
    for step in np.flatnonzero(abs(np.diff(offset)) > SURPRISING * sd):
        odd, other = (step, step + 1) if apart[step] > apart[step + 1] + 1e-9 else (step + 1, step)
        if not (warned[odd] or warned[other]):
            likely = values[odd] - offset[odd] + offset[other]
            by = Text(
                "its value in {year} and the study's trend suggest", year=series["year"].iloc[other]
            )
            cause = expectation.likely_cause(values[odd], max(likely, 1e-3))
            value = Text("{:.1%} ({})", values[odd], wording.measure(EMU))
            row = series.iloc[odd]
            warnings[odd] = expectation.surprise(row, value, percent(likely), cause, by)
    return list(warnings.values())
