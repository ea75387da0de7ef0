"""Write exact and registered values into a study's own series, as a refit would find them there.

A year reopens the five-year period that it falls in: the period's mean is taken again, of the
years that the study has and the new ones.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from btm_pipeline.data.cells.text import decimal_places, listing, quoted
from btm_pipeline.indicators.fertility.cleaning import period_means, with_phases
from btm_pipeline.indicators.fertility.measurements import Measurement
from btm_pipeline.indicators.fertility.models.base import TfrModel
from btm_pipeline.matching import LABEL_OFFSET, PERIOD, label_of

log = logging.getLogger(__name__)

#: So many of an edition's last years may be its own projection, which a register overrules.
PROJECTED_YEARS = 3
#: A register that lies this share from the year before puts that year in doubt.
_APART = 0.08


def known_years(training: pd.DataFrame, yearly: pd.DataFrame | None, step: int) -> pd.Series:
    """The study's values for single years, by area and year.

    Without ``yearly``, each known year of an incomplete last period is given the period's mean.
    """
    if step == PERIOD and yearly is None:
        rows = training[training.get("offset", training["value"] * 0) < 0]
        cells = [
            (area, label - LABEL_OFFSET + year, value)
            for area, label, value, offset in rows.reindex(
                columns=["area", "year", "value", "offset"]
            ).to_numpy()
            for year in range(round(PERIOD + 2 * offset))
        ]
        yearly = pd.DataFrame(cells, columns=["area", "year", "value"])
    rows = training if step == 1 or yearly is None else yearly
    return rows.set_index(["area", "year"])["value"].sort_index()


def known_mean(yearly: pd.Series, area: str, each: Measurement) -> float:
    """The mean of the study's values for a measurement's years, or NaN if it lacks any."""
    return float(np.mean([yearly.get((area, int(date)), np.nan) for date in each.dates]))


def is_repeat(each: Measurement, area: str, training: pd.DataFrame, yearly: pd.Series) -> bool:
    """Whether a value is the study's own, perhaps rounded, and no new evidence for it."""
    own = training[training["area"] == area]
    if not (each.guessed or not each.error or each.source in set(own["source"])):
        return False
    known = known_mean(yearly, area, each)
    if np.isnan(known) and (label := _whole_period(each)):
        whole = own[(own["year"] == label) & (own.get("offset", 0) == 0)]
        known = whole["value"].mean()
    decimals = max(decimal_places(each.value), 2)
    return bool(abs(known - each.value) <= 0.5001 * 10.0**-decimals)


@dataclass
class Amendment:
    """A model's training rows with new values written in, and what could not be."""

    training: pd.DataFrame
    #: By area, the values that the series could not take, and those that it took whole.
    left: dict[str, list[Measurement]] = field(default_factory=dict)
    whole: dict[str, list[Measurement]] = field(default_factory=dict)


def amend(
    model: TfrModel, yearly: pd.Series, given: Mapping[str, Sequence[Measurement]]
) -> Amendment:
    """The series that a refit of ``model``'s spec would have, given these values of its areas."""
    found, step = Amendment(model.training), model.series.step
    for area, own in given.items():
        rows = found.training[found.training["area"] == area].set_index("year", drop=False)
        known = yearly[area].to_dict() if area in yearly.index else {}
        years = {int(x.dates[0]): x for x in own if x.estimate and len(x.dates) == 1}
        periods = {_whole_period(x): x for x in own if x.estimate and step == PERIOD}
        periods.pop(0, None)
        taken = [*years.values(), *periods.values()]
        left = [each for each in own if not any(each is other for other in taken)]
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
                whole += new if len(new) == step else []
        if cells:
            others = found.training[found.training["area"] != area]
            found.training = pd.concat([others, _with_cells(rows, cells, step)])
        found.left[area], found.whole[area] = left, whole
    order = pd.Index(model.areas["area"]).get_indexer(pd.Index(found.training["area"]))
    found.training = found.training.iloc[np.lexsort([found.training["year"], order])]
    return found


def _whole_period(each: Measurement) -> int:
    """The label of the five-year period that a measurement spans exactly, or 0."""
    first = int(each.dates[0])
    return first + LABEL_OFFSET if len(each.dates) == PERIOD and first % PERIOD == 0 else 0


def _years_of(label: int, step: int) -> range:
    first = label - LABEL_OFFSET * (step == PERIOD)
    return range(first, first + step)


def _as_years(merged: Mapping[int, float], new: Mapping[int, Measurement]) -> list[Measurement]:
    return [
        new.get(year) or Measurement(np.array([year + 0.5]), value, 0, True)
        for year, value in merged.items()
    ]


def _overruled(
    area: str, known: Mapping[int, float], new: Mapping[int, Measurement]
) -> dict[int, float]:
    """The study's years after a register's last, moved by the share that it moved that year."""
    last = max(new, default=0)
    if not (known and last and new[last].error):
        return {}
    later, newest = [year for year in known if year > last], max(known)
    if newest < min(new) and abs(np.log(new[min(new)].value / known[newest])) > _APART:
        log.info(
            "The study keeps its own %.2f for %s in %d, which may be a projection. To overrule "
            "its last years, give the register's figures for them too.",
            *(known[newest], quoted(area), newest),
        )
    if not (last in known and 0 < len(later) < PROJECTED_YEARS):
        return {}
    factor = new[last].value / known[last]
    log.info(
        "The study's values of %s for %s may be projections, so they follow the register's for %d.",
        *(quoted(area), listing(later), last),
    )
    return {year: known[year] * factor for year in later}


def _with_cells(
    rows: pd.DataFrame, cells: list[tuple[int, float, bool]], step: int
) -> pd.DataFrame:
    """One area's rows, with those of the periods that the ``cells`` fall in made again."""
    kept = pd.DataFrame(cells, columns=["year", "value", "periodic"])
    kept = kept.assign(id=kept.index, row=0, area=rows["area"].iloc[0], source="")
    means = period_means(kept, step).set_index("year")
    rows = rows.reindex(rows.index.union(means.index), method="ffill")
    rows.update(means[rows.columns.intersection(["value", "offset"])])
    return with_phases(rows.assign(year=rows.index).reset_index(drop=True))
