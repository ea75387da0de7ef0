"""Write exact and registered values into a study's own series, as a refit would find them there.

A year reopens the five-year period that it falls in: the period's mean is taken again, of the
years that the study has and the new ones.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from btm_pipeline.analysis.wording import quoted_area
from btm_pipeline.data.cells.text import decimal_places, listing
from btm_pipeline.data.observations.periods import period_means
from btm_pipeline.indicators.fertility.cleaning import with_phases
from btm_pipeline.indicators.fertility.measurements import Measurement
from btm_pipeline.indicators.fertility.models.base import TfrModel
from btm_pipeline.language import Text
from btm_pipeline.matching import LABEL_OFFSET, PERIOD, label_of

log = logging.getLogger(__name__)

#: So many of an edition's last years may be its own projection, which a register overrules.
PROJECTED_YEARS = 3
#: A register that differs by more, in logarithms, from the study's last year draws a notice.
_LARGE_JUMP = 0.08


def known_years(training: pd.DataFrame, yearly: pd.DataFrame | None, step: int) -> pd.Series:
    """The study's values for single years, by area and year.

    Without ``yearly``, each known year of an incomplete last period is given the period's mean.
    """
    if step == PERIOD and yearly is None:
        rows = training.reindex(columns=["area", "year", "value", "offset"])
        cells = [
            (area, label - LABEL_OFFSET + year, value)
            for area, label, value, offset in rows[rows["offset"] < 0].to_numpy()
            for year in range(round(PERIOD + 2 * offset))
        ]
        yearly = pd.DataFrame(cells, columns=["area", "year", "value"])
    rows = training if step == 1 or yearly is None else yearly
    return rows.set_index(["area", "year"])["value"].sort_index()


def known_mean(yearly: pd.Series, area: str, measured: Measurement) -> float:
    """The mean of the study's values for a measurement's years, or NaN if it lacks any."""
    return float(np.mean([yearly.get((area, int(date)), np.nan) for date in measured.dates]))


def is_repeat(new: Measurement, area: str, training: pd.DataFrame, yearly: pd.Series) -> bool:
    """Whether a new value only repeats the study's, perhaps rounded, and so is no new evidence.

    A value with a known error, from a source that the study lacks, is never a repeat.
    """
    rows = training[training["area"] == area]
    if new.error and not new.guessed and new.source not in set(rows["source"]):
        return False
    known = known_mean(yearly, area, new)
    if np.isnan(known) and (label := _whole_period(new)):
        known = rows.loc[(rows["year"] == label) & (rows.get("offset", 0) == 0), "value"].mean()
    decimals = max(decimal_places(new.value), 2)
    return bool(abs(known - new.value) <= 0.5001 * 10.0**-decimals)


@dataclass
class Amendment:
    """A model's training rows with new values written in, and what could not be."""

    training: pd.DataFrame
    left: dict[str, list[Measurement]] = field(default_factory=dict)
    """By area, the values that the series could not take. Paths must be conditioned on them."""
    whole: dict[str, list[Measurement]] = field(default_factory=dict)
    """By area, the values that it took and that make up whole periods."""


def amend(
    model: TfrModel, yearly: pd.Series, given: Mapping[str, Sequence[Measurement]]
) -> Amendment:
    """The training rows that a refit of ``model``'s spec would have, with the ``given`` values.

    ``yearly`` is from ``known_years``. Only exact or registered values, of one year or of one whole
    period, can be written in. Even those are left over if they fall in a period whose other years
    are unknown, or if the spec needs unbroken complete periods and they would not continue them.
    """
    result, step = Amendment(model.training), model.series.step
    for area, measured in given.items():
        rows = result.training[result.training["area"] == area].set_index("year", drop=False)
        known = yearly[area].to_dict() if area in yearly.index else {}
        firm = [each for each in measured if each.estimate]
        years = {int(each.dates[0]): each for each in firm if len(each.dates) == 1}
        periods = {at: each for each in firm if step == PERIOD and (at := _whole_period(each))}
        taken = [*years.values(), *periods.values()]
        left = [each for each in measured if not any(each is other for other in taken)]
        values = _overruled(area, known, years) | {year: x.value for year, x in years.items()}
        cells, whole = [], []
        last = int(rows.index.max())
        for label in sorted({*periods, *(label_of(year, LABEL_OFFSET, step) for year in values)}):
            inside = _years_of(label, step)
            new = [years[year] for year in inside if year in years]
            merged = {year: v for year in inside if (v := values.get(year, known.get(year)))}
            complete = label in periods or len(merged) == step
            indivisible = label in rows.index and not known.keys() & set(inside) and not complete
            follows = label in rows.index or (complete and label == last + step)
            if indivisible or not (model.spec.uncut or follows):
                left += [periods[label]] if label in periods else _as_years(merged, years)
                continue
            last = max(last, label)
            if label in periods:
                cells.append((label, periods[label].value, True))
                whole.append(periods[label])
            else:
                cells += [(year, value, False) for year, value in merged.items()]
                if len(new) == step:
                    whole += new
        if cells:
            others = result.training[result.training["area"] != area]
            result.training = pd.concat([others, _with_cells(rows, cells, step)])
        result.left[area], result.whole[area] = left, whole
    order = pd.Index(model.areas["area"]).get_indexer(pd.Index(result.training["area"]))
    result.training = result.training.iloc[np.lexsort([result.training["year"], order])]
    return result


def _whole_period(measured: Measurement) -> int | None:
    """The label of the five-year period that a measurement spans exactly, if there is one."""
    first = int(measured.dates[0])
    return first + LABEL_OFFSET if len(measured.dates) == PERIOD and first % PERIOD == 0 else None


def _years_of(label: int, step: int) -> range:
    first = label - LABEL_OFFSET if step == PERIOD else label
    return range(first, first + step)


def _as_years(merged: Mapping[int, float], new: Mapping[int, Measurement]) -> list[Measurement]:
    """A measurement for each of a period's years: the ``new`` one, or else an exact one."""
    return [
        new.get(year) or Measurement(np.array([year + 0.5]), value, 0, True)
        for year, value in merged.items()
    ]


def _overruled(
    area: str, known: Mapping[int, float], new: Mapping[int, Measurement]
) -> dict[int, float]:
    """New values, by year, for the study's last years if a register stops just short of them.

    Those years may be the publisher's projection. Each is scaled by the ratio of the register to
    the study in the register's last year. ``known`` has the study's values, and ``new`` the file's.
    """
    last = max(new, default=0)
    if not (known and last and new[last].error):
        return {}
    later, newest = [year for year in known if year > last], max(known)
    if newest < min(new) and abs(np.log(new[min(new)].value / known[newest])) > _LARGE_JUMP:
        log.info(
            Text(
                "The study keeps its own {value:.2f} for {area} in {year}, which may be a "
                "projection. To overrule its last years, give the register's figures for them too.",
                value=known[newest],
                area=quoted_area(area),
                year=newest,
            )
        )
    if not (last in known and 0 < len(later) < PROJECTED_YEARS):
        return {}
    factor = new[last].value / known[last]
    log.info(
        Text(
            "The study's values of {area} for {years} may be projections, so they follow the "
            "register's for {year}.",
            area=quoted_area(area),
            years=listing(later),
            year=last,
        )
    )
    return {year: known[year] * factor for year in later}


def _with_cells(
    rows: pd.DataFrame, cells: list[tuple[int, float, bool]], step: int
) -> pd.DataFrame:
    """One area's rows, with new means for the periods that the ``cells`` fall in, and new phases.

    A cell is a year or a period's label, its value, and whether it is of a whole period.
    """
    kept = pd.DataFrame(cells, columns=["year", "value", "periodic"])
    kept = kept.assign(id=kept.index, row=0, area=rows["area"].iloc[0], source="")
    means = period_means(kept, step).set_index("year")
    rows = rows.reindex(rows.index.union(means.index), method="ffill")
    rows.update(means[rows.columns.intersection(["value", "offset"])])
    return with_phases(rows.assign(year=rows.index).reset_index(drop=True))
