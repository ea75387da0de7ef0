"""What a round found, in the words, figures and charts that its first page and its brief share."""

from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from btm_pipeline.analysis.adding_up import describe_moves
from btm_pipeline.charts import before_after
from btm_pipeline.charts.layout import Columns, Fact, Table, table_of
from btm_pipeline.charts.marks import Chart
from btm_pipeline.charts.names import shown_group
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import span
from btm_pipeline.contract import Headline
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.data.observations.screening import shown_source
from btm_pipeline.language import Text, capitalised, joined, lowered, plural
from btm_pipeline.report import phrases
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.report.phrases import in_words
from btm_pipeline.studies.aggregates import aggregates_folder
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.round_fits import round_warnings
from btm_pipeline.studies.selection import servable

BOUNDS = ["q50", "q025", "q975"]
#: More areas than this do not fit in one chart. Those that moved most are drawn.
MOST_DRAWN = 40
AREA = Text("Area"), shown_name


class Findings:
    """A round's results beside its base's.

    Attributes:
        series: The indicator's headline series that the round has, chief first.
        years: The label of the newest data's year and, if there is one, of a later round year.
        lead: The area that the round is chiefly of: its only one, or the country of all the others.
    """

    def __init__(self, inputs: ReportInputs) -> None:
        self.inputs, self.shown = inputs, inputs.shown
        assert inputs.result.data.round
        self.made = inputs.result.data.round
        self.series = before_after.headlines(self.shown)
        self.years = before_after.key_years(self.shown)
        self._compared, self.charts = cache(self._compare), cache(self._charts)
        areas = inputs.dataset.areas
        self.countries = areas["country"].fillna(areas["area"]).unique().tolist()
        names = self.shown.areas["area"].tolist()
        whole = self.countries[0] if len(self.countries) == 1 else None
        self.lead = names[0] if len(names) == 1 else whole if whole in names else None
        self.others = [name for name in names if name != self.lead]

    @property
    def title(self) -> str:
        """The place and the indicator."""
        place = shown_name(self.lead or self.countries[0])
        if len(self.countries) > 1:
            place = Text("{count:,} countries", count=len(self.countries))
        elif self.others and self.lead:
            place = Text("{country} and its regions", country=place)
        elif self.others:
            place = Text("{country}, by region", country=place)
        return Text("{place}: {indicator}", place=place, indicator=lowered(self.shown.units.name))

    @property
    def own_title(self) -> str:
        """The title that the user gave the round, if any."""
        return self.inputs.study.config.title

    @property
    def note(self) -> str:
        """The user's note on the round, if any."""
        return self.inputs.study.config.note

    @property
    def base(self) -> str:
        """The study that was updated, with its version, model and data."""
        fit = self.made.champion
        return Text(
            "{study}, version {version}: {model} on {source}",
            study=self.made.base,
            version=fit.version,
            model=fit.spec,
            source=fit.data.source.name,
        )

    @property
    def unit_of_moves(self) -> str:
        """A sentence that gives the unit of the tables' moves."""
        return Text("Moves are in {unit}.", unit=self.shown.units.change_unit)

    @property
    def summary(self) -> str:
        """What the estimates were updated with, and how many surveys were left out by hand."""
        training = self.shown.whole("training")
        if count := len(
            training[training["fate"] == "left out"].groupby(["area", "year", "source"])
        ):
            return self._updated_with + plural(
                count, " {n} earlier survey is left out.", " {n:,} earlier surveys are left out."
            )
        return self._updated_with

    @property
    def _updated_with(self) -> str:
        training, units = self.shown.training, self.shown.units
        new = self.shown.presentation.distinct(training[training["fate"] == "new"])
        if len(self.countries) == 1 and self.others and units.observations == "surveys":
            new = new.drop_duplicates(["year", "source"])  # One survey covers all the regions.
        added = phrases.new_data(len(new), units.observations) if len(new) else ""
        year = units.period(self.shown.last_year)
        if len(self.shown.whole("service_statistics")):
            if added:
                return Text(
                    "Estimates to {year}, updated with {new} and service statistics.",
                    year=year,
                    new=added,
                )
            return Text("Estimates to {year}, updated with service statistics.", year=year)
        if added:
            return Text("Estimates to {year}, updated with {new}.", year=year, new=added)
        return Text("Estimates to {year}.", year=year)

    @cached_property
    def warnings(self) -> list[str]:
        """What was doubted when the files were read and fitted, and any large move of regions."""
        moved = [self.moves[0]] if self.moves and self.moves[1] else []
        return [*round_warnings(self.inputs.study, self.inputs.result), *moved]

    @cached_property
    def moves(self) -> tuple[str, bool] | None:
        """How far regions were moved to add up to their country, if they were made to."""
        estimates = self.shown.whole("estimates")
        if "moved" not in estimates:
            return None
        return describe_moves(
            estimates, self.shown.training, self.shown.indicator, self.shown.settings()
        )

    def sentences(self) -> list[str]:
        """The main findings, for a reader who is no statistician."""
        said = self.sentences_of(self.lead) if self.lead else []
        if self.others:
            said = [*said[:2], *self._of_world(), *self._of_others()]
        return said

    def sentences_of(self, area: str) -> list[str]:
        """One area's chief level, what the update did to it, its number, and where it is going."""
        (headline, view), *_ = self._series_of(area)
        units, (now, *later) = view.units, self.compared(view, [area]).to_dict("records")
        year, finding = units.period(now["year"]), phrases.stated(headline, view, now)
        said = [
            Text("In {year}, {finding}", year=year, finding=finding),
            *(phrases.projected(view, row) for row in later),
        ]
        if pair := self._counted_series(area):
            said += self._of_numbers(area, *pair)
        return said

    def facts(self, area: str) -> list[Fact]:
        """Up to three headline figures of an area, in the year of the newest data."""
        facts = []
        for _, view in self._series_of(area)[:2]:
            rows = self.compared(view, [area])
            for row in rows[: 1 if len(self.series) > 1 else 2].to_dict("records"):
                was = Text("Before: {level}", level=view.units.level(row["before"]))
                name = Text("{}, {}", view.units.short, view.units.period(row["year"]))
                level = view.units.level(row["q50"])
                facts.append(Fact(name, level, "" if np.isnan(row["before"]) else was))
        if pair := self._counted_series(area):
            headline, view = pair
            rows = view.rows("numbers", area)
            for median, low, high in rows.loc[rows["year"] == self.years[0], BOUNDS].to_numpy():
                name = Text(
                    "{}, {}", capitalised(headline.counted), view.units.period(self.years[0])
                )
                between = span(in_words(low), in_words(high)) if low < high else ""
                facts.append(Fact(name, in_words(median), between))
        return facts

    def _charts(self, area: str) -> list[Chart]:
        """An area's headline series before and after, and third or last its chief number."""
        charts = [before_after.before_after_chart(view, area) for _, view in self._series_of(area)]
        if pair := self._counted_series(area):
            headline, view = pair
            rows = view.rows("numbers", area)
            rows = rows[
                rows["year"].between(self.years[0] - before_after.YEARS_BACK, self.years[-1])
            ]
            title = capitalised(headline.counted)
            charts.insert(
                2, before_after.numbers_chart(title, rows, view.rows("numbers_before", area))
            )
        return charts

    def long_run(self, area: str) -> list[Chart]:
        """The chart of an area's chief series up to the horizon, if that is after the key years."""
        (_, view), *_ = self._series_of(area)
        if view.last_year == self.years[-1]:
            return []
        chart = before_after.before_after_chart(view, area, view.last_year)
        return [replace(chart, title=Text("In the long run"))]

    def compared(self, view: FitTables, areas: list[str]) -> pd.DataFrame:
        """Some areas' estimates in the key years, with ``before``, ``move`` and any ``number``."""
        rows = self._compared(view)
        return rows[rows["area"].isin(areas)]

    def _compare(self, view: FitTables) -> pd.DataFrame:
        rows, cell = view.table("estimates"), ["area", "year"]
        rows = rows[rows["year"].isin(self.years)]
        for name, column in (("before", "before"), ("numbers", "number")):
            medians = view.table(name).set_index(cell)["q50"].astype(float)
            rows = rows.join(medians.rename(column), on=cell)
        return rows.assign(series=view.units.short, move=rows["q50"] - rows["before"])

    def table(self, area: str) -> Table:
        """An area's headline series in the key years, before and after."""
        views = [view for _, view in self._series_of(area)]
        rows = pd.concat([self.compared(view, [area]) for view in views])
        names = {view.units.short: view.units.short for view in views}  # A column keeps no Text.
        return self._table(rows, {"series": (Text("Measure"), names.__getitem__)})

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The other areas' chief series in the newest data's year, by size of move or by level."""
        rows = self.compared(self._chief, self.others)
        rows = rows[rows["year"] == self.years[0]].sort_values("q50", ascending=False)
        return rows.sort_values("move", key=abs, ascending=False, kind="stable")

    def areas_table(self, most: int | None = None) -> Table:
        """The ``ranking``, with each area's projection."""
        later = self.compared(self._chief, self.others).query(f"year == {self.years[-1]}")
        rows = self.ranking.join(later.set_index("area")["q50"].rename("later"), on="area")
        units, more = self._chief.units, {}
        if len(self.years) > 1:
            more["later"] = (Text("In {year}", year=units.period(self.years[-1])), units.level)
        if "moved" in rows:
            more["moved"] = (Text("Moved to add up"), units.change)
        return self._table(rows, {"area": AREA}, more, most)

    @property
    def areas_title(self) -> str:
        """The series and year of the ``ranking``."""
        units = self._chief.units
        return Text("{series}, in {year}", series=units.short, year=units.period(self.years[0]))

    def areas_chart(self) -> Chart:
        """The first areas of the ``ranking``, from the highest level to the lowest."""
        rows = self.ranking[:MOST_DRAWN].sort_values("q50", ascending=False)
        title = self.areas_title
        if len(self.ranking) > MOST_DRAWN:
            title = Text("{title}: the {count} that moved most", title=title, count=MOST_DRAWN)
        return before_after.areas_chart(self._chief, rows, title)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The chief series of the world and its regions, with the base's median ``before``."""
        if not self.inputs.totals or self.made.champion.weighting is None:
            return pd.DataFrame()
        base = self.inputs.study.named(self.made.base)
        # The base has stored those of the same version as it now serves it, to its present horizon.
        served = servable(Grid(base)) if base.name == self.inputs.study.config.base else None
        is_same = served and served.version_key == self.made.champion.version_key
        folder = aggregates_folder(base, served if served and is_same else self.made.champion)
        stored = pd.read_parquet(folder / "aggregates.parquet")
        after, before = (self._chief.in_view(t) for t in (self.inputs.totals["aggregates"], stored))
        cell = ["scope", "name", "year"]
        rows = after[after["scope"].isin(["world", "region"])]
        rows = rows.join(before.set_index(cell)["q50"].rename("before"), on=cell)
        return rows.assign(move=rows["q50"] - rows["before"], number=np.nan)

    def groups_table(self) -> Table:
        """The world and its regions in the key years, before and after."""
        rows = self.groups[self.groups["year"].isin(self.years)]
        return self._table(rows, {"name": (Text("Name"), shown_group)})

    def world_chart(self) -> Chart:
        """The world's chief series, before and after."""
        rows = self.groups[self.groups["scope"] == "world"]
        before = rows.assign(q50=rows["before"]).dropna(subset="q50")
        return before_after.group_chart(self._chief, shown_group("World"), rows, before)

    def data_table(self, most: int | None = None) -> Table:
        """The observations that are new, replaced or left out, in the chief series that has any."""
        views = [
            view for _, view in self.series if (view.table("training")["fate"] != "kept").any()
        ]
        rows = (views[0].table if views else self.shown.whole)("training")
        rows = rows[rows["fate"] != "kept"].sort_values(["area", "year"])
        units = views[0].units if views else self.shown.units
        columns: Columns = {
            **({"area": AREA} if self.others else {}),
            "year": (Text("Year"), partial(Text, "{}")),
            "source": (Text("Source"), shown_source),
            **({} if views else self.shown.axis_columns(rows)),
            "value": (units.short if views else Text("Value"), units.level),
            "fate": (Text("Is"), before_after.FATES.__getitem__),
        }
        return table_of(rows, columns, self.inputs.links, most)

    @cached_property
    def _chief(self) -> FitTables:
        """The first headline series that the other areas have."""
        return self._series_of(self.others[0])[0][1]

    def _series_of(self, area: str) -> list[tuple[Headline, FitTables]]:
        """The headline series that an area has estimates of in the key years, or else its first."""
        found = [pair for pair in self.series if len(self.compared(pair[1], [area]))]
        if found:
            return found
        labels = self.shown.all_rows("estimates", area)[list(self.shown.view)].iloc[0]
        return before_after.headlines(replace(self.shown, labels=tuple(labels)), chief=False)

    def _counted_series(self, area: str) -> tuple[Headline, FitTables] | None:
        """The first headline series that gives a number, if the area has that number."""
        pairs = (
            pair for pair in self.series if pair[0].counted and len(pair[1].rows("numbers", area))
        )
        counted_as = self.inputs.counter and self.inputs.counter.is_standard
        return next(pairs, None) if counted_as else None

    def _of_numbers(self, area: str, headline: Headline, view: FitTables) -> list[str]:
        numbers, change = (view.rows(name, area) for name in ("numbers", "progress"))
        numbers, change = (rows[rows["year"] == self.years[0]] for rows in (numbers, change))
        if numbers.empty:
            return []
        amount = phrases.amount(headline, numbers["q50"].item())
        now = view.units.period(self.years[0])
        said = [Text("In {year} there are about {amount}.", year=now, amount=amount)]
        changes = change.dropna(subset="number_q50").to_dict("records")
        return [joined(" ", [*said, *(phrases.changed(view, row) for row in changes)])]

    def _of_world(self) -> list[str]:
        if self.groups.empty:
            return []
        world = self.groups[
            (self.groups["scope"] == "world") & (self.groups["year"] == self.years[0])
        ]
        headline = next(each for each, view in self.series if view is self._chief)
        return [
            Text(
                "In the world in {year}, {finding}",
                year=self._chief.units.period(row["year"]),
                finding=phrases.stated(headline, self._chief, row),
            )
            for row in world.to_dict("records")
        ]

    def _of_others(self) -> list[str]:
        rows, units = self.ranking, self._chief.units
        ends = rows.sort_values("q50").iloc[[0, -1]][["q50", "area"]].to_numpy()
        low, high = (
            Text("{level} in {area}", level=units.level(level), area=shown_name(area))
            for level, area in ends
        )
        areas = Text("the {count} regions", count=len(rows))
        if len(self.countries) > 1:
            areas = Text("the {count} countries", count=len(rows))
        said: list[str] = [
            Text(
                "Among {areas}, the level in {year} runs from {low} to {high}.",
                areas=areas,
                year=units.period(self.years[0]),
                low=low,
                high=high,
            )
        ]
        if len(self._chief.view) == 1:  # Its series are equals, so none goes without saying.
            said[0] = Text("{series}: {finding}", series=units.short, finding=said[0])
        if len(moved := rows.dropna(subset="move")):
            first = moved.iloc[0]
            said.append(
                Text(
                    "The new data lower {lowered} of these estimates and raise {raised}. {area} "
                    "moves most, from {before} to {after}.",
                    lowered=(moved["move"] < 0).sum(),
                    raised=(moved["move"] > 0).sum(),
                    area=shown_name(first["area"]),
                    before=units.level(first["before"]),
                    after=units.level(first["q50"]),
                )
            )
        if self.moves:
            said.append(
                Text("The regions' estimates are adjusted so that they add up to the country's.")
            )
        return said

    @property
    def number_heading(self) -> str:
        """The heading of a column of numbers: what they count, if the round has one series."""
        (headline, _), *others = self.series
        counter = self.inputs.counter
        if headline.counted and counter and counter.is_standard and not others:
            return capitalised(headline.counted)
        return Text("As a number ({unit})", unit=counter.unit) if counter else ""

    def _table(
        self,
        rows: pd.DataFrame,
        first: Columns,
        more: Columns | None = None,
        most: int | None = None,
    ) -> Table:
        """A table of estimates before and after. Columns that would be empty are left out."""
        units = self.shown.units
        ranges = [
            units.interval(*pair) if pair[0] < pair[1] else None
            for pair in rows[BOUNDS[1:]].to_numpy()
        ]
        columns: Columns = {
            **first,
            **({} if more is not None else {"year": (Text("Year"), units.period)}),
            "before": (before_after.BEFORE, units.level),
            "q50": (
                before_after.AFTER if rows["before"].notna().any() else Text("Estimate"),
                units.level,
            ),
            "range": Text("95% interval"),
            "move": (Text("Move"), units.change),
            "number": (self.number_heading, in_words),
            **(more or {}),
        }
        rows = rows.assign(range=pd.Series(ranges, rows.index, dtype=object))
        shown = {name: column for name, column in columns.items() if rows[name].notna().any()}
        return table_of(rows, shown, self.inputs.links, most)
