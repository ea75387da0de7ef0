"""From a raw table to observations, exclusions and areas."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from btm_pipeline.contract import get_indicator
from btm_pipeline.data.by_hand import reasons_by_hand
from btm_pipeline.data.cells.parsing import Parser
from btm_pipeline.data.describing import describe
from btm_pipeline.data.exclusions import exclusions_of
from btm_pipeline.data.observations import projections
from btm_pipeline.data.observations.placing import LOCATION_COLUMNS, model_region
from btm_pipeline.data.observations.screening import screen, today
from btm_pipeline.data.options import DEFAULT_OPTIONS, Exclusion, ReadOptions
from btm_pipeline.data.reading import refuse_another_series
from btm_pipeline.data.reasons import worded
from btm_pipeline.data.rules import Cleaned, rules_of
from btm_pipeline.data.tables import TEXT, Dataset, RawTable
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, joined

#: ``row`` is the input row; ``rows`` lists all that a five-year mean was made from.
OBSERVATION_TYPES = {
    "area_code": "Int64",
    "area": TEXT,
    "region": TEXT,
    "subregion": TEXT,
    "year": "int64",
    "value": "float64",
    "se": "float64",
    "source": TEXT,
    "phase": "Int64",
    "se_imputed": "bool",
    "row": "int64",
    "rows": TEXT,
}


def clean(
    raw: RawTable,
    indicator: str,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    step: int | None = None,
    adding: bool = False,
    exclude: Sequence[Exclusion] = (),
) -> Dataset:
    """Screen a raw table's rows, and make observations of them by the indicator's rules.

    ``step`` is the length of a period, 5 or 1 years, if not the indicator's usual. ``adding`` says
    that the rows are to join a fitted study, and need not make one by themselves. ``exclude``
    leaves rows out by hand.
    """
    rules = replace(rules_of(indicator), adding=adding)
    if step is None:
        step = get_indicator(indicator).usual_step if rules.periods else 5
    if step not in (1, 5):
        raise InputError(f"step must be 5 or 1, not {step!r}.")
    refuse_another_series(raw)
    parser = Parser(rules.to_screen(raw), options)
    cells, notices = screen(parser, indicator)
    if exclude:
        by_hand = reasons_by_hand(cells, exclude)
        cells["eligible"] &= by_hand.isna()
        cells["reason"] = cells["reason"].astype(object).where(cells["reason"].notna(), by_hand)
    parser.refuse_faults(cells["reason"].isna())
    parser.raw = raw
    _refuse_nothing_left(raw, cells, notices)
    if options.last_year is None:
        notices += projections.unmarked(cells, indicator, int(today()))

    assemble = partial(_dataset, parser, indicator, cells, notices)
    dataset = assemble(rules.observe(cells, parser, step))
    future = cells.loc[cells["reason"] == projections.FUTURE, ["year", "start"]]
    if len(future):
        dataset = replace(dataset, due=float(future.max(axis="columns").min()))
    if uncut := rules.observe_uncut(cells, parser, step):
        yearly = rules.yearly(cells[uncut[1].isna()], step)
        return replace(dataset, uncut=assemble(uncut, offset="float64"), yearly=yearly)
    return dataset


def _dataset(
    parser: Parser,
    indicator: str,
    cells: pd.DataFrame,
    notices: list[str],
    cleaned: Cleaned,
    **more_types: str,
) -> Dataset:
    """Give the ``cleaned`` observations their types and order, and account for the other rows."""
    raw, rules = parser.raw, rules_of(indicator)
    observations, reasons, rule_notices = cleaned
    cells = cells.assign(reason=reasons)
    _refuse_nothing_left(raw, cells, rule_notices)
    rows = observations["row"].astype("str")
    unset = {"se": None, "phase": None, "se_imputed": False, "rows": rows}
    observations = observations.assign(**{k: v for k, v in unset.items() if k not in observations})
    types = OBSERVATION_TYPES | dict.fromkeys(rules.axes, TEXT) | rules.columns | more_types
    order = ["area", *rules.axes, "year", "source", "value", "se", "se_imputed", *rules.columns]

    areas = _areas(observations, raw.area_table, indicator)
    exclusions = exclusions_of(rules.described(cells, parser), raw, areas)
    return Dataset(
        observations[list(types)].astype(types).sort_values(order, ignore_index=True),
        exclusions,
        areas,
        [*raw.notices, *notices, *rule_notices, *_left_out(exclusions, len(cells))],
        statement=describe(parser, rules, cells[cells["reason"].isna()]),
    )


def as_known(
    training: pd.DataFrame, indicator: str, options: ReadOptions = DEFAULT_OPTIONS
) -> pd.DataFrame:
    """The ``training`` rows, with phases or imputed errors worked out from those rows alone.

    Rolling validation uses this, so that nothing after its cutoff shapes the training data.
    """
    return rules_of(indicator).as_known(training, options)


def _areas(observations: pd.DataFrame, listed: pd.DataFrame | None, indicator: str) -> pd.DataFrame:
    """The areas that are observed, and any others that an edition has ``listed``."""
    areas = observations[LOCATION_COLUMNS].drop_duplicates("area").assign(observed=True)
    if listed is not None:
        others = listed[~listed["area_code"].isin(areas["area_code"])].assign(observed=False)
        others["region"] = [model_region(region, indicator) for region in others["region"]]
        areas = pd.concat([areas, others])
    types = dict.fromkeys(LOCATION_COLUMNS, TEXT) | {"area_code": "Int64"}
    return areas.astype(types).sort_values("area", ignore_index=True)


def _left_out(exclusions: pd.DataFrame, total: int) -> list[str]:
    counts = exclusions["reason"].value_counts()
    if counts.empty:
        return []
    each = (Text("{} ({:,})", worded(str(reason)), count) for reason, count in counts.items())
    n, reasons = counts.sum(), joined(Text("; "), each)
    return [Text("Left out {n:,} of {total:,}: {reasons}.", n=n, total=total, reasons=reasons)]


def _refuse_nothing_left(raw: RawTable, cells: pd.DataFrame, notices: list[str]) -> None:
    if cells["reason"].notna().all():
        problem = Text("{file} has no observation that can be used.", file=raw.file)
        raise InputError(joined(" ", [problem, *_left_out(cells, len(cells)), *notices]))
