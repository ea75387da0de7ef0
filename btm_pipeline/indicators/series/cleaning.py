"""From screened estimates to a series for each area, gaps and incomplete periods included."""

import numpy as np
import pandas as pd

from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import listing
from btm_pipeline.data.layout.meanings import names_survey
from btm_pipeline.data.observations import queries
from btm_pipeline.data.observations.periods import (
    in_periods,
    located,
    note_long_periods,
    too_recent,
)
from btm_pipeline.data.observations.units import interval_errors
from btm_pipeline.data.questions import Choice
from btm_pipeline.data.rules import Cleaned, Rules
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import TEXT
from btm_pipeline.language import Text
from btm_pipeline.matching import PERIOD

#: A value this many times its neighbour, or that much smaller, is taken to be in another unit.
LEAP = 7
COLUMNS = {"step": "int64", "single_years": TEXT}
QUERIES = ("series_periods", "values_by_period")
_ONE_EACH = "A study takes one estimate for each year. `btm update STUDY FILE` takes surveys."


class SeriesRules(Rules):
    """One value for each area, period and label of a further axis."""

    def checked(self, cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
        """The screened ``cells`` with their errors, ``se``, and notices. Faults are refused."""
        needed = cells["reason"].isna()
        note_long_periods(cells, parser)
        implied, notices = interval_errors(cells, needed, parser)
        if not parser.options.exact:
            self._note_leaps(cells, parser)
        parser.refuse_faults(needed)
        errors = cells["se"].fillna(implied).where(lambda se: se > 0)
        return cells.assign(se=errors, reason=cells["reason"].astype(object)), notices

    def _note_leaps(self, cells: pd.DataFrame, parser: Parser) -> None:
        rows = cells[cells["reason"].isna() & (cells["value"] > 0)].sort_values("year")
        before = rows.groupby(["area", *self.axes])[["year", "value"]].shift()
        leaps = np.abs(np.log(rows["value"] / before["value"])) >= np.log(LEAP)
        leaps &= rows["year"] - before["year"] <= PERIOD
        cause = Text(
            "{cell} differs by a factor of {factor} or more from its area's value before it. One "
            "of the two may be in another unit, or have lost its decimal point.",
            cell=CELL,
            factor=LEAP,
        )
        choices = [Choice(Text("the values are right as they are"), {"exact": True})]
        faulty = leaps.reindex(cells.index, fill_value=False)
        parser.note(faulty, text_of(parser.raw, "value"), cause, choices)

    def observe(self, cells: pd.DataFrame, parser: Parser, step: int) -> Cleaned:
        cells, notices = self.checked(cells, parser)
        cells, on_left_out = self.usable(cells, parser)
        kept, tables, reasons = cells[cells["reason"].isna()], [], []
        if kept.empty:
            return kept, cells["reason"], on_left_out
        for labels, rows in kept.groupby(list(self.axes)) if self.axes else [((), kept)]:
            periods, on_periods = in_periods(rows, parser.raw.file, step, _ONE_EACH)
            periods["reason"] = periods["repeated"]
            named = dict(zip(self.axes, map(str, labels), strict=True))
            tables.append(_by_period(periods, rows, step).assign(**named))
            reasons.append(periods.set_index("id")["reason"])
            notices += on_periods
        exactness = Text("exact, as a study takes every value")
        if kept["se"].notna().any():
            exactness = Text("exact, but for each area's last value, which has the file's error")
        parser.facts.append(Fact("exactness", exactness, "assumed"))
        notices = [*dict.fromkeys(notices), *on_left_out, *exact_surveys(kept)]
        return located(cells, pd.concat(tables, ignore_index=True), pd.concat(reasons), notices)

    def usable(self, cells: pd.DataFrame, parser: Parser) -> tuple[pd.DataFrame, list[str]]:
        """The ``cells``, with a ``reason`` for any more that a study cannot take, and notices."""
        return cells, []

    def plausible(self, observations: pd.DataFrame) -> pd.Series:
        return observations["value"] > 0

    def looks_modelled(self, kept: pd.DataFrame, this_year: int) -> str | None:
        return too_recent(kept, this_year)


def exact_surveys(rows: pd.DataFrame) -> list[str]:
    """A notice of any sources among ``rows`` that are surveys, and are taken to have no error."""
    surveys = [
        each for each in rows.loc[rows["se"].isna(), "source"].unique() if names_survey(each)
    ]
    notice = Text(
        "Values of {sources} are taken as exact. If they are surveys, give their standard errors "
        "in a column `se`.",
        sources=listing(surveys, 3),
    )
    return [notice] if surveys else []


def _by_period(periods: pd.DataFrame, rows: pd.DataFrame, step: int) -> pd.DataFrame:
    """One series' mean in each period, with the single years behind it and the last one's error."""
    means = queries.run("values_by_period", {"periods": periods}, step=step).drop(columns="offset")
    used = periods[periods["reason"].isna()].sort_values("year")
    used = used.assign(se=rows["se"].loc[used["id"]].to_numpy())
    years = used[~used["periodic"] & (step == PERIOD)]
    pairs = [f"{year}={value!r}" for year, value in zip(years["year"], years["value"], strict=True)]
    by_period = {
        "se": used.groupby(["area", "period"])["se"].last(),
        "single_years": years.assign(pair=pairs).groupby(["area", "period"])["pair"].agg(" ".join),
    }
    for name, column in by_period.items():
        means = means.join(column.rename(name), on=["area", "year"])
    return means.assign(step=step, single_years=means["single_years"].astype(object).fillna(""))
