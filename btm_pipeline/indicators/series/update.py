"""New values for some areas, under the posterior of a fit of them all. Nothing is sampled."""

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from btm_pipeline.analysis import expectation
from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.update import members_of
from btm_pipeline.analysis.updated import Refit, Updater
from btm_pipeline.analysis.wording import TICK_REGIONS, file_named, listed_areas, quoted_area
from btm_pipeline.data.cells.parsing import CELL, Parser, text_of
from btm_pipeline.data.cells.text import at_row
from btm_pipeline.data.describing import describe
from btm_pipeline.data.observations.screening import screen
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.data.rules import rules_of
from btm_pipeline.data.single_values import as_they_stand, leave_out_repeats, read_own
from btm_pipeline.data.statement import Fact
from btm_pipeline.data.tables import Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.indicators.series.cleaning import LEAP, SeriesRules, exact_surveys
from btm_pipeline.indicators.series.forms import SEX_NAMES
from btm_pipeline.indicators.series.measuring import PART_SD, measured
from btm_pipeline.indicators.series.models.model import SeriesModel
from btm_pipeline.indicators.series.updated import SeriesUpdate
from btm_pipeline.language import Text, advice, joined, lowered

#: The least sd allowed to any value about what is expected, in typical changes.
_LEAST_SD = 0.5


def updater(indicator: str) -> Updater:
    """How one of the presets takes new values."""
    return Updater(prepare, partial(read, indicator), label_words=SEX_NAMES)


def read(indicator: str, given: Path | str | pd.DataFrame, options: ReadOptions) -> Dataset:
    """Read a file or table of new values. Each row stays apart, with its ``start`` and ``end``."""
    raw, rules = read_own(given, indicator, options), cast(SeriesRules, rules_of(indicator))
    parser = Parser(raw, options)
    cells, notices = screen(parser, indicator)
    cause = Text("{cell} is not above 0.", cell=CELL)
    parser.note(cells["value"] == 0, text_of(raw, "value"), cause)
    cells, on_errors = rules.checked(cells, parser)
    kept = cells[cells["reason"].isna()]
    leave_out_repeats(cells, rules.axes)
    if kept["se"].notna().any():
        parser.facts.append(Fact("exactness", Text("errors as the file gives them"), "file"))
    if kept["se"].isna().any():
        parser.facts.append(Fact("exactness", Text("exact, where no error is given"), "assumed"))
    notices += [*on_errors, *exact_surveys(kept)]
    return as_they_stand(raw, cells, notices, Text("observation"), partial(describe, parser, rules))


def prepare(
    fit: Fitted,
    rows: pd.DataFrame,
    countries: dict[str, str],
    replace: bool,
    left_out: Collection[int] = (),
) -> Refit:
    """Check new values against ``fit``, and give the function that projects their areas again.

    ``countries`` has the country of each subnational area. With ``replace``, the file's values
    stand alone, and the study's own values of its countries are set aside.
    """
    if len(left_out):
        raise InputError(
            Text(
                "An update cannot leave out a value of its base. Give the right one for that year."
            )
        )
    if strangers := sorted(set(rows["area"]) - set(countries) - set(fit.areas["area"])):
        raise InputError(
            Text("The study has no values of {areas}.", areas=listed_areas(strangers))
            + advice(
                " For parts of a country, give --country. Any other area must be added to the "
                "study's source.",
                TICK_REGIONS,
            )
        )
    if "start" not in rows:  # They were cleaned as a study's own observations are.
        raise InputError("Give new values as a file or a table, or read them with `read_new`.")
    member = next(iter(members_of(fit).values()))
    model = cast(SeriesModel, member.model)
    rows = rows.assign(nation=rows["area"].replace(countries))
    _refuse_misfits(model, rows, replace)
    _compare(member, rows)
    return lambda each, _sample: SeriesUpdate(each, rows, replace)


def _at(row: pd.Series, problem: str) -> InputError:
    return InputError(at_row(file_named(row["file"]), row["row"], problem))


def _refuse_misfits(model: SeriesModel, rows: pd.DataFrame, replace: bool) -> None:
    """Refuse values of a sex or a year that the study lacks, under its floor, or given twice."""
    panel = model.panel
    if panel.sexes and len(strays := rows[~rows["sex"].isin(panel.sexes)]):
        row = strays.iloc[0]
        raise _at(
            row,
            Text(
                "the value is of {given}, and the study has only {known}. Say whom it is of in a "
                "column `sex`.",
                given=lowered(SEX_NAMES[row["sex"]]),
                known=joined(", ", (lowered(SEX_NAMES[sex]) for sex in panel.sexes)),
            ),
        )
    first = panel.years[np.isfinite(panel.level).argmax(axis=1)][model.indices(rows["nation"])]
    is_exact = rows["se"].isna() | (replace & (rows["area"] == rows["nation"]))
    faults = {
        Text("the value is not above the study's floor."): rows["value"] <= model.scale.floor,
        Text("the value is from before the study's first of that area."): rows["year"] < first,
        Text("the area has another exact value for that year. Remove one, or give both errors."): (
            rows[is_exact].duplicated(["area", "year", *model.indicator.axes])
        ).reindex(rows.index, fill_value=False),
    }
    for problem, faulty in faults.items():
        if faulty.any():
            raise _at(rows[faulty].iloc[0], problem)


def _compare(fit: SampledFit, rows: pd.DataFrame) -> None:
    """Warn of each value that is far from what the fit expects. Refuse one in another unit."""
    model, surprises = cast(SeriesModel, fit.model), []
    nations, scale, typical = rows["nation"].unique(), model.scale, model.span.typical
    simulation = model.simulation(
        fit.draws, model.indices(nations), np.random.default_rng(fit.seed)
    )
    grid = simulation.levels(int(rows["end"].max()) + 2 * model.panel.grain, model.panel.grain)
    for area, own in rows.groupby("area"):
        paths = grid[1][:, list(nations).index(own["nation"].iloc[0])]
        values, errors, weights = measured(model, own, grid[0])
        states = np.nan_to_num(scale.states(paths)).reshape(len(paths), -1) @ weights.T
        low, middle, high = np.quantile(states, [0.16, 0.5, 0.84], axis=0)
        least = typical * (_LEAST_SD if area in nations else PART_SD)
        is_far = abs(values - middle) > expectation.SURPRISING * np.sqrt(
            ((high - low) / 2) ** 2 + errors**2 + least**2
        )
        for (_, row), expected, far in zip(
            own.iterrows(), scale.levels(middle), is_far, strict=True
        ):
            words = Text("{:g}", row["value"]), Text("{:.3g}", expected)
            if abs(np.log(row["value"] / expected)) >= np.log(LEAP):
                raise _at(
                    row,
                    Text(
                        "{area} has {value}, where the study expects about {expected}. Give it in "
                        "the study's unit.",
                        area=quoted_area(row["area"]),
                        value=words[0],
                        expected=words[1],
                    ),
                )
            if far:
                cause = expectation.likely_cause(row["value"], expected)
                surprises.append(expectation.surprise(row, *words, cause))
    expectation.warn(surprises)
