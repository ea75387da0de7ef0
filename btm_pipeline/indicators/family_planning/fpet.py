"""One area's estimates in the layout of FPET's results file, which Countdown 2030's tools import.

FPET is Track20's Family Planning Estimation Tool. Countdown's reader, in the R package
``cd2030.core``, fixes the first four headings, those of ``READ_BY_COUNTDOWN``, and the labels
``married``, ``0.025``, ``median`` and ``0.975``. The other headings follow their pattern.
"""

import numpy as np
import pandas as pd

from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.family_planning.measures import ALL, GROUPS, MARRIED, MODERN
from btm_pipeline.language import Text, advice, joined

AREA, MARITAL, YEAR, PERCENTILE = "Country/Population", "Marital status", "Year", "Percentile"
#: The label of each column of ``estimates`` that FPET reports too.
PERCENTILES = {
    **{"mean": "mean", "q025": "0.025", "q10": "0.1"},
    **{"q50": "median", "q90": "0.9", "q975": "0.975"},
}
#: The heading of each measure. Despite the "(%)", Countdown's chart takes values from 0 to 1.
SHARES = {
    MODERN: "Prevalence of Modern Methods (mCPR) (%)",
    "traditional": "Prevalence of Traditional Methods (%)",
    "any": "Prevalence of Any Method (CPR) (%)",
    "unmet": "Unmet Need for Any Method (%)",
    "unmet_modern": "Unmet Need for a Modern Method (%)",
    "demand": "Total Demand (%)",
    "satisfied": "Demand Satisfied with Any Method (%)",
    "satisfied_modern": "Demand Satisfied with a Modern Method (%)",
}
#: The heading of the number of women, for each measure that is a share of all a group's women.
NUMBERS = {
    MODERN: "Users of Modern Methods (#)",
    "traditional": "Users of Traditional Methods (#)",
    "any": "Users of Any Method (#)",
    "unmet": "Unmet Need for Any Method (#)",
    "unmet_modern": "Unmet Need for a Modern Method (#)",
    "demand": "Total Demand (#)",
}
#: The measures of married women that Countdown's reader takes.
READ_BY_COUNTDOWN = (MODERN, "satisfied_modern")


def only_area(shown: FitTables) -> str:
    """The name of the one area in ``shown``. Several are refused, as the layout holds one."""
    if len(shown.areas) != 1:
        raise InputError(
            Text("FPET's results file holds one area, not {count}.", count=len(shown.areas))
            + advice(f" Choose it with one --area, such as --area {shown.areas['area'].iloc[0]!r}.")
        )
    return shown.areas["area"].iloc[0]


def results(shown: FitTables, populations: pd.DataFrame | None) -> pd.DataFrame:
    """The results of the one area in ``shown``: a row for each group, year and percentile.

    Every column is always there, and is empty where nothing was estimated. Numbers of women are
    shares times ``populations``, the weights by area, year and ``marital``, taken as exact.
    """
    area = only_area(shown)
    estimates = shown.all_rows("estimates", area)
    years = np.unique(estimates["year"])
    groups = [group for group in (*GROUPS, ALL) if (estimates["marital"] == group).any()]
    rows = pd.MultiIndex.from_product(
        [groups, years, list(PERCENTILES.values())], names=[MARITAL, YEAR, PERCENTILE]
    )
    cells = estimates.rename(columns={"marital": MARITAL, "year": YEAR, **PERCENTILES}).melt(
        [MARITAL, YEAR, "measure"], list(PERCENTILES.values()), var_name=PERCENTILE
    )
    shares = cells.pivot(index=[MARITAL, YEAR, PERCENTILE], columns="measure", values="value")
    shares = shares.reindex(index=rows, columns=list(SHARES))
    women = _women(shown.areas, populations, years).reindex(rows.droplevel(PERCENTILE))
    numbers = shares[list(NUMBERS)].mul(women.to_numpy(), axis=0).round(2)
    table = shares.rename(columns=SHARES).join(numbers.rename(columns=NUMBERS))
    table = table.rename_axis(columns=None).reset_index()
    table.insert(0, AREA, area)
    return table.assign(simulated=True) if shown.simulated else table


def notices(table: pd.DataFrame) -> list[str]:
    """What someone who hands the ``results`` in ``table`` on must know."""
    found: list[str] = []
    if "simulated" in table:
        found.append(
            Text("These results are of simulated data, which Countdown's tools will not say.")
        )
    married = table[table[MARITAL] == MARRIED]
    if empty := [SHARES[name] for name in READ_BY_COUNTDOWN if married[SHARES[name]].isna().all()]:
        found.append(
            Text(
                "Countdown's tools read married women's {columns}, for which this study has no "
                "estimates.",
                columns=joined(Text(" and "), empty),
            )
        )
    return found


def _women(areas: pd.DataFrame, populations: pd.DataFrame | None, years: np.ndarray) -> pd.Series:
    """The one area's numbers of women by marital group and year, NaN where they are unknown."""
    women = pd.DataFrame(np.nan, years, list(GROUPS))
    if populations is not None:
        weights = yearly_weights(populations, areas, years).reindex(marital=list(GROUPS))
        if weights.sizes["area"]:
            women[:] = weights.where(weights > 0).isel(area=0).transpose("year", ...).to_numpy()
    return women.assign(**{ALL: women.sum(axis=1, skipna=False)}).unstack()  # type: ignore[return-value]
