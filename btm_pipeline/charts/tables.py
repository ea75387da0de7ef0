"""One fit's tables, as the figures need them, from a workspace or from a fit in memory."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import product
from typing import Self

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts.plain import PlainPresentation
from btm_pipeline.charts.units import Units
from btm_pipeline.contract import get_indicator, plugin_of
from btm_pipeline.matching import LABEL_OFFSET, label_of, name_key
from btm_pipeline.models.base import AREA_COLUMNS
from btm_pipeline.models.split import Cutoff

MID_CENTURY = 2050


@dataclass(frozen=True, eq=False)
class FitTables:
    """``all_observations`` include any that were held out. ``whole`` gives the fit's tables.

    Where the indicator has further axes, all else is of one label on each: by default the first
    that were observed together.
    """

    spec: str
    indicator: str
    cutoff: Cutoff
    converged: bool
    all_observations: pd.DataFrame
    whole: Callable[[str], pd.DataFrame]
    source: str = ""
    simulated: bool = False
    remark: str = ""
    labels: tuple[str, ...] = ()
    published: Callable[[int], pd.DataFrame | None] = lambda step: None
    """Gives the publisher's own projection, in steps of so many years."""
    _groups: dict[str, dict] = field(default_factory=dict, repr=False)

    @classmethod
    def of_fit(cls, fit: Fitted, horizon: int | None = None) -> Self:
        """Each table is worked out when it is first needed."""
        table = cache(lambda n: fit.estimates(horizon) if n == "estimates" else getattr(fit, n)())
        converged = fit.diagnostics.converged
        return cls(fit.spec, fit.indicator, fit.cutoff, converged, fit.training, table)

    @cached_property
    def view(self) -> dict[str, str]:
        """The label shown on each further axis."""
        axes = get_indicator(self.indicator).axes
        if self.labels or not axes:
            return dict(zip(axes, self.labels, strict=True))
        seen = set(self.training[list(axes)].drop_duplicates().itertuples(index=False, name=None))
        first = next(labels for labels in product(*axes.values()) if labels in seen)
        return dict(zip(axes, first, strict=True))

    def in_view(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of a table that have the labels shown."""
        for axis in self.view.keys() & set(table):
            table = table[table[axis] == self.view[axis]]
        return table

    @cached_property
    def table(self) -> Callable[[str], pd.DataFrame]:
        """The fit's tables, by name."""
        return cache(lambda name: self.in_view(self.whole(name)))

    @cached_property
    def observations(self) -> pd.DataFrame:
        return self.in_view(self.all_observations)

    @cached_property
    def training(self) -> pd.DataFrame:
        return self.all_observations[self.cutoff.trains_on(self.all_observations, self.indicator)]

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The areas that were fitted."""
        return self.training[AREA_COLUMNS].drop_duplicates("area", ignore_index=True)

    @cached_property
    def presentation(self) -> PlainPresentation:
        """What the indicator adds to the charts and the report."""
        subclass = plugin_of(self.indicator).presentation()
        return subclass(self) if subclass else PlainPresentation(self.indicator, self.view)

    @property
    def aggregates_caution(self) -> str:
        return get_indicator(self.indicator).aggregates_caution(self.spec)

    @property
    def units(self) -> Units:
        """How the series shown is named, and its numbers written."""
        return self.presentation.units

    @cached_property
    def views(self) -> dict[str, Self]:
        """The same fit at each combination of the further axes' labels, by name."""
        axes = get_indicator(self.indicator).axes
        return {
            ", ".join(labels): replace(self, labels=labels, _groups={})
            for labels in product(*axes.values())
        }

    @cached_property
    def last_year(self) -> int:
        """The last year projected."""
        return int(self.table("estimates")["year"].max())

    @cached_property
    def latest_year(self) -> int:
        """The last year that has both data and estimates."""
        return min(int(self.training["year"].max()), self.last_year)

    @cached_property
    def milestones(self) -> list[int]:
        """The latest year, mid-century and the last year, as far as the estimates reach."""
        middle = label_of(MID_CENTURY, LABEL_OFFSET, self.units.step)
        years = {self.latest_year, self.last_year, middle}
        return sorted(year for year in years if self.latest_year <= year <= self.last_year)

    @cached_property
    def sources(self) -> list[str]:
        """The source types, commonest first, so that each has one symbol in all areas."""
        return self.observations["source"].value_counts().index.tolist()

    @cached_property
    def projection(self) -> str:
        """The label that every estimate carries, if any."""
        estimates = self.table("estimates")
        return str(estimates["projection"].iloc[0]) if "projection" in estimates else ""

    @property
    def label(self) -> str:
        """The fit's name in a legend."""
        name = self.spec if self.cutoff.year is None else f"{self.spec} at {self.cutoff}"
        remarks = ", ".join(filter(None, [self.remark, "" if self.converged else "NOT CONVERGED"]))
        return f"{name} ({remarks})" if remarks else name

    @property
    def stamp(self) -> str:
        """What every saved figure says about its origin."""
        origin = "SIMULATED DATA" if self.simulated else self.source
        return " · ".join(filter(None, (origin, self.label, self.projection)))

    def rows(self, name: str, area: str) -> pd.DataFrame:
        """An area's rows of ``observations`` or of one of the fit's tables."""
        table = self.observations if name == "observations" else self.table(name)
        return self._take(table, name, ["area"], area)

    def all_rows(self, name: str, area: str) -> pd.DataFrame:
        """The same, at all labels of the further axes."""
        table = self.all_observations if name == "observations" else self.whole(name)
        return self._take(table, f"all {name}", ["area"], area)

    def published_for(self, name: str, *, group: bool = False) -> pd.DataFrame:
        """The publisher's rows for an area, found by its code, or for a group, by its name."""
        table = self._published
        if group:
            names = [each for each in table["area"].unique() if name_key(each) == name_key(name)]
            rows = table[
                table["area"].isin(names) & ~table["area_code"].isin(self.areas["area_code"])
            ]
            return rows[rows["area_code"] == rows["area_code"].min()]
        code = self.areas.loc[self.areas["area"] == name, "area_code"]
        return table[table["area_code"].isin(code) & (table["year"] >= self.latest_year)]

    @cached_property
    def _published(self) -> pd.DataFrame:
        table = self.published(self.units.step)
        if table is None:
            return pd.DataFrame(columns=["area_code", "area", "year", "q50", "label"])
        return table[table["year"] <= self.last_year]

    def curve(self, scope: str, name: str) -> pd.DataFrame:
        """The transition function of an area or a group. Empty if the fit has none."""
        return self._take(
            self.table("transitions"), "transitions", ["scope", "name"], (scope, name)
        )

    def _take(self, table: pd.DataFrame, name: str, keys: list[str], value: object) -> pd.DataFrame:
        if name not in self._groups:
            self._groups[name] = table.groupby(keys if len(keys) > 1 else keys[0]).indices
        return table.take(self._groups[name].get(value, np.array([], int)))
