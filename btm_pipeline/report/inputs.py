"""What a report is made from: which fit it shows, beside which other, and with what caution."""

import logging
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from btm_pipeline.analysis.derivation import Derivation, derivation_of
from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.numbers import Counter
from btm_pipeline.analysis.weighting import yearly_weights
from btm_pipeline.charts.area import area_charts, unsurveyed_chart
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.names import alphabetical, file_stems
from btm_pipeline.charts.tables import UPDATED, FitTables
from btm_pipeline.config import StudyConfig
from btm_pipeline.contract import get_indicator
from btm_pipeline.data.statement import Statement
from btm_pipeline.errors import BtmError, InputError
from btm_pipeline.language import Text
from btm_pipeline.models.split import Cutoff
from btm_pipeline.report.cautions import cautions_of
from btm_pipeline.store.records import FULL, StoredFit, Weighting
from btm_pipeline.store.study import Study
from btm_pipeline.studies.aggregates import (
    WEIGHTED_TABLES,
    aggregates_folder,
    is_totalled_unasked,
)
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.numbers import counter_of, numbers_table
from btm_pipeline.studies.published import for_charts
from btm_pipeline.studies.review import REVIEW_TABLES, review_table
from btm_pipeline.studies.selection import select, servable
from btm_pipeline.studies.tables import Query, provenance, read_table
from btm_pipeline.studies.weights import result_weights, weighting_of

log = logging.getLogger(__name__)

#: The charts of this many areas are kept. Those of the world would take hundreds of megabytes.
_RECENT_AREAS = 64


class ReportInputs:
    """The fits, tables and words that a study's report is made from.

    ``shown`` is the fit that ``query`` selects: by default the champion or, with none, a fit of all
    the data. ``other`` is drawn over it: the spec ``compare``, or else the best other fit.
    ``studies`` are the workspace's, to whose reports this one may point.
    """

    def __init__(
        self,
        grid: Grid,
        query: Query,
        compare: str | None = None,
        studies: Mapping[str, StudyConfig] | None = None,
    ) -> None:
        self.grid, self.study, self._studies = grid, grid.study, studies or {}
        if (query.spec, query.cutoff, query.version) == (None, None, None) and not servable(grid):
            fitted = (result.spec for result in self.current if result.cutoff == FULL)
            # A fit that has not converged is shown with a caution, not refused.
            query = query._replace(spec=next(fitted, self.study.config.spec))
        self.query = query._replace(name="estimates")
        self.result = select(grid, query.spec, query.cutoff, query.version)
        published = partial(for_charts, self.study, self.result)
        self.shown = replace(stored_tables(self.study, self.result), published=published)
        self.dataset = self.study.dataset_of(self.result.data, self.result.spec)
        self.registry = self.study.registry()
        self.title = f"{self.shown.units.name}: {self.study.name}"
        self.charts, self.panels = map(lru_cache(_RECENT_AREAS), (self._charts, self._panels))
        self.all_estimates = cache(self._all_estimates)
        self._compared = select(grid, compare) if compare else None
        if self._compared and self._compared.key == self.result.key:
            raise InputError(f"{compare} is the spec shown. Compare it with another.")

    @cached_property
    def counter(self) -> Counter | None:
        """What turns the levels shown into numbers, if anything does."""
        return counter_of(self.study, self.result)

    @property
    def preferred_study(self) -> str:
        """The study whose figures are to be published in place of this one's, if there is one."""
        wanted, source = self.shown.presentation.gives_way_to, self.study.config.source
        found = [
            (config.source != source, name)
            for name, config in self._studies.items()
            if config.indicator == wanted and config.report and not config.base
        ]
        return min(found)[1] if found else ""

    def load(self) -> Fitted:
        """The fit shown, with its draws."""
        return self.study.load_fit(self.result)

    @cached_property
    def current(self) -> list[StoredFit]:
        """Every fit of the present data and settings."""
        return self.grid.results()

    @cached_property
    def other(self) -> FitTables | None:
        """The fit drawn over the shown one.

        Converged fits come first, then the champion, the paper's comparison model, the challenger.
        """
        benchmark = get_indicator(self.shown.indicator).benchmark

        def rank(result: StoredFit) -> tuple[bool, ...]:
            alias = self.registry.alias(result.version_key)
            converged = self.study.fit_record(result).converged
            return converged, alias == "champion", result.spec == benchmark, alias == "challenger"

        others = [r for r in self.current if r.cutoff == FULL and r.key != self.result.key]
        chosen = self._compared or max(others, key=rank, default=None)
        if chosen is None:
            return None
        newer = chosen.spec == self.result.spec or chosen.data.key != self.result.data.key
        return stored_tables(self.study, chosen, Text("latest fit") if newer else "")

    @property
    def is_champion(self) -> bool:
        """Whether the fit shown is the one that the study has promoted."""
        return self.registry.alias(self.result.version_key) == "champion"

    def table(self, name: str) -> pd.DataFrame:
        """One of the tables that cover all the study's fits or versions."""
        return read_table(self.grid, Query(name))

    @cached_property
    def weighting(self) -> Weighting | None:
        """The weights and groups of the aggregates shown, if there are any."""
        return weighting_of(self.study, self.result)

    @property
    def weights_name(self) -> str:
        """The edition or file that the aggregates are weighted by."""
        return self.weighting.source.name if self.weighting else ""

    @cached_property
    def totals(self) -> dict[str, pd.DataFrame]:
        """The tables ``aggregates`` and ``unsurveyed``, if the study has weights to be had."""
        try:
            if self.weighting is None or not is_totalled_unasked(self.study, self.result):
                return {}
            folder = aggregates_folder(self.study, self.result)
        except BtmError as error:
            log.warning("The report of %s has no aggregates. %s", self.study.name, error)
            return {}
        return {name: pd.read_parquet(folder / f"{name}.parquet") for name in WEIGHTED_TABLES}

    @cached_property
    def reviewed(self) -> dict[str, pd.DataFrame]:
        """The tables ``published``, ``gaps`` and ``review`` of the fit shown."""
        _ = self.totals  # The review covers the groups only once their totals are made.
        return {name: review_table(self.study, self.result, name) for name in REVIEW_TABLES}

    @cached_property
    def unsurveyed(self) -> dict[str, pd.DataFrame]:
        """The estimates of each area of which no survey is used."""
        if self.result.data.round or (table := self.totals.get("unsurveyed")) is None:
            return {}
        return {str(name): rows for name, rows in self.shown.in_view(table).groupby("area")}

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The areas that have a page, in alphabetical order."""
        named = [rows[["area_code", "area"]][:1] for rows in self.unsurveyed.values()]
        listed = self.dataset.areas[["area", "region", "subregion"]]
        areas = pd.concat([self.shown.areas, *(row.merge(listed, how="left") for row in named)])
        areas = areas.fillna({"region": "", "subregion": ""})
        return areas.sort_values("area", key=lambda names: names.map(alphabetical))

    @cached_property
    def links(self) -> dict[str, str]:
        """The path of each area's page."""
        stems = file_stems(self.areas["area"].tolist())
        return {area: f"areas/{stem}.html" for area, stem in stems.items()}

    @cached_property
    def groups(self) -> dict[tuple[str, str], pd.DataFrame]:
        """The aggregates of each group, ``with_numbers``, by its scope and name."""
        if not self.totals:
            return {}
        groups = self.with_numbers(self.totals["aggregates"]).groupby(["scope", "name"], sort=False)
        return {(str(scope), str(name)): rows for (scope, name), rows in groups}

    @cached_property
    def group_titles(self) -> dict[tuple[str, str], str]:
        """Each group's name, with its scope if an area or an earlier group has that name."""
        titles: dict[tuple[str, str], str] = {}
        for scope, name in self.groups:
            is_taken = name in self.links or name in titles.values()
            titles[scope, name] = f"{name} ({scope.replace('_', ' ')})" if is_taken else name
        return titles

    @cached_property
    def group_links(self) -> dict[tuple[str, str], str]:
        """The path of each group's page, by its scope and name."""
        stems = file_stems(list(self.group_titles.values()))
        return {key: f"groups/{stems[title]}.html" for key, title in self.group_titles.items()}

    @cached_property
    def area_levels(self) -> pd.DataFrame:
        """The estimates of the series shown, of all areas that have a page."""
        return pd.concat([self.shown.table("estimates"), *self.unsurveyed.values()])

    def estimates(self, area: str) -> pd.DataFrame:
        """An area's estimates, whether or not it has a survey."""
        rows = self.unsurveyed.get(area)
        return self.shown.rows("estimates", area) if rows is None else rows

    def _all_estimates(self, area: str) -> pd.DataFrame:
        """An area's estimates of all series, with ``women`` and numbers where there are weights."""
        if area in self.unsurveyed:
            rows = self.totals["unsurveyed"][self.totals["unsurveyed"]["area"] == area]
        else:
            rows = self.shown.all_rows("estimates", area)
        if area not in self._women:
            return rows
        return self.with_numbers(rows.merge(self._women[area], how="left"))

    def published_for(self, area: str) -> pd.DataFrame:
        """Others' figures for an area, whether or not it has a survey."""
        code = self.unsurveyed[area]["area_code"].iloc[0] if area in self.unsurveyed else None
        return self.shown.published_for(area, code=None if pd.isna(code) else code)

    def with_numbers(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Estimates that have a weight, ``women``, with ``number_q50`` and its 95% bounds."""
        if (counter := self.counter) is None:
            return rows
        counts = self._derivation.is_counted(rows) & (rows["year"] <= (counter.last_year or np.inf))
        multiplier = counter.factor * rows["women"].where(counts)
        return rows.assign(**{f"number_{q}": rows[q] * multiplier for q in ("q50", "q025", "q975")})

    @cached_property
    def _derivation(self) -> Derivation:
        return derivation_of(self.shown.indicator, self.shown.training)

    @cached_property
    def _women(self) -> dict[Hashable, pd.DataFrame]:
        """Each area's weights, by year and any group."""
        if not (self.totals or self.result.data.round):
            return {}
        if (weights := result_weights(self.study, self.result)) is None:
            return {}
        years = np.unique(self.shown.table("estimates")["year"])
        women = self._derivation.totals(yearly_weights(weights, self.areas, years, warn=False))
        table = women.where(women > 0).to_dataframe("women").reset_index()
        return {area: rows.drop(columns="area") for area, rows in table.groupby("area")}

    def _panels(self, area: str) -> list[Chart]:
        """Charts of all an area's series together, if the indicator has such."""
        if not self.shown.view:
            return []
        observed = self.shown.all_rows("observations", area)
        panels = self.shown.presentation.panels(self.all_estimates(area), observed)
        return self.shown.presentation.with_published(panels, self.published_for(area))

    def _charts(self, area: str) -> list[Chart]:
        """An area's charts, which its page and the PDF share."""
        if area in self.unsurveyed:
            published = self.shown.in_view(self.published_for(area))
            return [unsurveyed_chart(self.unsurveyed[area], self.shown.units, published)]
        return area_charts(self.shown, area, self.other)

    @cached_property
    def provenance(self) -> dict[str, str]:
        """The data, fit and software behind the results."""
        facts = provenance(self.grid, self.query)
        return {name: value for name, value in facts.items() if name != "Table"}

    @property
    def how_to_read(self) -> str:
        """The key to an area's charts, in words."""
        text = f"The solid line is the estimate of the model {self.shown.spec}."
        text += " The widest band is its likely range."
        if other := self.other:
            phases = f" ({other.projection})" if other.projection != self.shown.projection else ""
            text += f" Dashes and dots are the median and 80% interval of {other.label}{phases}."
        return text

    @cached_property
    def cautions(self) -> list[tuple[str, str]]:
        """What a reader of any page must know, each as a heading and a sentence."""
        return cautions_of(self.grid, self.result, self.shown, is_champion=self.is_champion)


def stored_tables(study: Study, result: StoredFit, remark: str = "") -> FitTables:
    """The tables that a run left in a workspace. ``remark`` follows the spec in legends.

    Besides those, ``numbers`` and a round's ``numbers_before`` are worked out. They may be empty.
    """
    counter = cache(partial(counter_of, study, result))

    def table(name: str) -> pd.DataFrame:
        if name not in ("numbers", "numbers_before"):
            return study.summary(result, name)
        levels = study.summary(result, "estimates" if name == "numbers" else "before")
        return (
            numbers_table(study, result, found, levels)
            if (found := counter()) and len(levels)
            else levels[:0]
        )

    def statement() -> Statement | None:
        """A round covers the people whom its base does."""
        return study.origin_of(result)[1].statement

    return FitTables(
        result.model_spec,
        study.config.indicator,
        Cutoff.parse(result.cutoff),
        study.fit_record(result).converged,
        study.observations_of(result),
        cache(table),
        result.data.source.name,
        result.data.simulated,
        remark or (UPDATED if result.data.round else ""),
        statement=cache(statement),
        settings=cache(partial(study.settings_of, result)),
    )
