"""One fit's tables, as the figures need them, from a workspace or from a fit in memory."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, Self

import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.charts.layout import Columns, axis_columns, counted
from btm_pipeline.charts.marks import MEDIAN
from btm_pipeline.charts.plain import PlainPresentation
from btm_pipeline.charts.published import PUBLISHED_COLUMNS, of_group
from btm_pipeline.charts.units import Units
from btm_pipeline.contract import Headline, Indicator, get_indicator, plugin_of
from btm_pipeline.data.statement import Statement
from btm_pipeline.language import Text, joined, plural
from btm_pipeline.matching import label_of
from btm_pipeline.models.base import AREA_COLUMNS
from btm_pipeline.models.split import Cutoff

MID_CENTURY = 2050
#: The ``remark`` of an update.
UPDATED = Text("updated")


@dataclass(frozen=True, eq=False)
class FitTables:
    """The observations and result tables of one fit, cut down to the series that is shown.

    An indicator may have further axes, such as marital status. ``all_observations``, ``whole``,
    ``training`` and ``all_rows`` cover all their labels. The other tables have one label on each
    axis: see ``view``.
    """

    spec: str
    indicator: str
    cutoff: Cutoff
    converged: bool
    all_observations: pd.DataFrame
    """The training data, and any observations that the cutoff held out."""
    whole: Callable[[str], pd.DataFrame]
    """Gives a result table by its name, such as ``estimates`` or ``deviations``."""
    source: str = ""
    """The name of the data's file or edition."""
    simulated: bool = False
    remark: str = ""
    """Follows the spec in legends."""
    labels: tuple[str, ...] = ()
    """The label to show on each further axis, in the order of the indicator's axes."""
    published: Callable[[int], pd.DataFrame | None] = lambda step: None
    """Gives others' figures, as ``charts/published.py`` has them, in steps of so many years."""
    statement: Callable[[], Statement | None] = lambda: None
    """Gives what the reader understood of the data's file, such as whom it is of."""
    settings: Callable[[], Mapping[str, Any]] = dict
    """Gives the keys of the study's ``model`` that are in force."""
    _positions: dict[str, dict] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_fit(cls, fit: Fitted, horizon: int | None = None) -> Self:
        """The tables of a fit in memory, up to ``horizon``. Each is made when first needed."""
        makers: dict[str, Callable[[], pd.DataFrame]] = {
            "estimates": partial(fit.estimates, horizon),
            "transitions": fit.transitions,
            "deviations": fit.deviations,
            "hyperparameters": fit.hyperparameters,
            "discounted": fit.discounted,
        }
        whole, converged = cache(lambda name: makers[name]()), fit.diagnostics.converged
        tables = cls(fit.spec, fit.indicator, fit.cutoff, converged, fit.training, whole)
        tables = replace(tables, settings=lambda: fit.settings)
        if not fit.save_update:
            return tables
        # An update learns from all its rows, even those after its base's cutoff.
        remark = UPDATED if fit.cutoff.year is None else f"updated from {fit.cutoff}"
        return replace(tables, cutoff=Cutoff(), remark=remark)

    @cached_property
    def facts(self) -> Indicator:
        """The indicator's plain facts, with any name, unit and direction of the study's own."""
        return get_indicator(self.indicator).adapted(self.settings())

    @cached_property
    def view(self) -> dict[str, str]:
        """The label shown on each further axis: by default, those of ``first_view``."""
        if not self.labels:
            return self.first_view
        return dict(zip(get_indicator(self.indicator).axes, self.labels, strict=True))

    @cached_property
    def first_view(self) -> dict[str, str]:
        """The first labels that are observed together. The transition functions are theirs."""
        axes = get_indicator(self.indicator).axes
        if not axes:
            return {}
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
        """Gives a result table by its name, with only the rows of the series shown."""
        return cache(lambda name: self.in_view(self.whole(name)))

    @cached_property
    def observations(self) -> pd.DataFrame:
        """The observations of the series shown, held out or not."""
        return self.in_view(self.all_observations)

    @cached_property
    def training(self) -> pd.DataFrame:
        """The observations that the fit learnt from, of all series."""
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
        """What a reader of this spec's aggregates must know, if anything."""
        return get_indicator(self.indicator).aggregates_caution(self.spec)

    @property
    def units(self) -> Units:
        """How the series shown is named, and its numbers written."""
        return self.presentation.units

    @property
    def series_title(self) -> str:
        """The name of the series shown: the indicator's full name, if it has only one."""
        return self.units.short if self.view else self.units.name

    @cached_property
    def views(self) -> dict[str, Self]:
        """The same fit at each combination of the further axes' labels, by name."""
        combinations = product(*get_indicator(self.indicator).axes.values())
        return {", ".join(labels): replace(self, labels=labels) for labels in combinations}

    @cached_property
    def headlines(self) -> list[tuple[Headline, Self]]:
        """The indicator's headline series that the fit has, with their views, or else this one."""
        chief = self.facts.headlines
        views = [(each, replace(self, labels=each.labels)) for each in chief]
        found = [(each, view) for each, view in views if len(view.table("estimates"))]
        return found or [(self.plain_headline, self)]

    @property
    def plain_headline(self) -> Headline:
        """A headline that calls the series shown by its short name."""
        statement = Text("{series} is {value}", series=self.units.short, value="{}")
        return Headline(tuple(self.view.values()), statement)

    @cached_property
    def last_year(self) -> int:
        """The last year projected."""
        return int(self.table("estimates")["year"].max())

    @cached_property
    def latest_year(self) -> int:
        """The last year that has both data and estimates."""
        return min(self.label_of(self.training["year"].max()), self.last_year)

    def label_of(self, year: float) -> int:
        """The label of the period that holds a year. An update's values are at any dates."""
        return label_of(int(year), self.last_year, self.units.step)

    @property
    def this_year(self) -> int:
        """The label of the present year or, if the estimates end before it, the ``latest_year``."""
        now = self.label_of(date.today().year)
        return now if now <= self.last_year else self.latest_year

    @property
    def target_year(self) -> int:
        """The label of mid-century, or the last year if that comes first."""
        middle = self.label_of(MID_CENTURY)
        return middle if self.this_year < middle < self.last_year else self.last_year

    @property
    def milestones(self) -> list[int]:
        """This year, the target year and the last year, each once."""
        return sorted({self.this_year, self.target_year, self.last_year})

    @cached_property
    def sources(self) -> list[str]:
        """The source types of all series, commonest first."""
        return self.all_observations["source"].value_counts().index.tolist()

    @cached_property
    def projection(self) -> str:
        """The caveat that every estimate carries, such as "Phase II only", if there is one."""
        estimates = self.table("estimates")
        if "projection" not in estimates:
            return ""
        mixed = Text(" mixed with ")
        parts = str(estimates["projection"].iloc[0]).split(mixed)  # A stack has its members'.
        return joined(mixed, map(self.presentation.projection_name, parts))

    @property
    def label(self) -> str:
        """The fit's name in a legend."""
        name = self.spec if self.cutoff.year is None else f"{self.spec} at {self.cutoff}"
        doubt = "" if self.converged else Text("NOT CONVERGED")
        remarks = joined(", ", filter(None, [self.remark, doubt]))
        return Text("{} ({})", name, remarks) if remarks else name

    @property
    def stamp(self) -> str:
        """What every saved figure says about its origin."""
        origin = Text("SIMULATED DATA") if self.simulated else self.source
        return joined(" · ", filter(None, (origin, self.label, self.projection)))

    def count(self, observations: pd.DataFrame) -> str:
        """The number of observations in the indicator's words, such as "12 surveys"."""
        number, noun = len(self.presentation.distinct(observations)), self.units.observations
        usual = {
            "surveys": plural(number, "{n:,} survey", "{n:,} surveys"),
            "observations": plural(number, "{n:,} observation", "{n:,} observations"),
        }
        return usual.get(noun) or counted(number, noun)

    def span(self, observations: pd.DataFrame) -> str:
        """The first and last year or period of some observations, such as "1977 to 2022"."""
        years = sorted(map(self.label_of, observations["year"]))
        return " to ".join(dict.fromkeys(map(self.units.period, [*years[:1], *years[-1:]])))

    def axis_columns(self, table: pd.DataFrame) -> Columns:
        """A table's columns of further axes, with the indicator's names for their labels."""
        return axis_columns(table, self.presentation.names)

    def level_columns(self, *, with_80: bool = False) -> Columns:
        """The columns of a level's median and 95% interval, and ``with_80`` its 80% interval."""
        inner = {"q10": Text("Lower 80%"), "q90": Text("Upper 80%")} if with_80 else {}
        headings = {"q50": MEDIAN, **inner, "q025": Text("Lower 95%"), "q975": Text("Upper 95%")}
        return {name: (heading, self.units.level) for name, heading in headings.items()}

    def rows(self, name: str, area: str) -> pd.DataFrame:
        """An area's rows of ``observations`` or of one of the fit's tables."""
        table = self.observations if name == "observations" else self.table(name)
        return self._take(table, name, "area", area)

    def all_rows(self, name: str, area: str) -> pd.DataFrame:
        """An area's rows of ``observations`` or of a table, at all labels of the further axes."""
        table = self.all_observations if name == "observations" else self.whole(name)
        return self._take(table, f"all {name}", "area", area)

    def published_for(
        self, name: str, *, group: bool = False, code: int | None = None
    ) -> pd.DataFrame:
        """The published figures of all series of a group, or of an area, found by its ``code``.

        A fitted area's code is known, and its figures start where its estimates become uncertain.
        """
        table = self._published
        if table.empty:
            return table
        if group:
            return self._published_of_group(name)
        known, first = self._starts.get(name, (code, 0))
        if known is None:
            return table[table["area_code"].isna() & (table["area"] == name)]
        rows = self._take(table, "published", "area_code", known)
        return rows[rows["year"].to_numpy() >= first]

    @cached_property
    def _published_of_group(self) -> Callable[[str], pd.DataFrame]:
        return cache(partial(of_group, self._published))

    @cached_property
    def _starts(self) -> dict[str, tuple[int | None, int]]:
        """Each fitted area's code, and the first year whose level is not taken as observed."""
        rows = self.whole("estimates")
        first = rows[rows["q025"] < rows["q975"]].groupby("area")["year"].min().to_dict()
        return {
            area: (code, min(first.get(area, self.latest_year), self.latest_year))
            for area, code in self.areas[["area", "area_code"]].dropna().to_numpy()
        }

    @cached_property
    def _published(self) -> pd.DataFrame:
        table = self.published(self.units.step)
        if table is None or table.empty:
            return pd.DataFrame(columns=[*PUBLISHED_COLUMNS, *self.view])
        return table[table["year"] <= self.last_year]

    def curve(self, scope: str, name: str) -> pd.DataFrame:
        """The transition function of an area or a group. Empty if the fit has none."""
        table = self.table("transitions")
        return self._take(table, "transitions", ["scope", "name"], (scope, name))

    def _take(
        self, table: pd.DataFrame, name: str, by: str | list[str], key: object
    ) -> pd.DataFrame:
        """The rows with one key. A table is grouped only once, since every area asks for it."""
        if name not in self._positions:
            self._positions[name] = table.groupby(by).indices
        return table.take(self._positions[name].get(key, []))
