"""The checks of the review. Each gives rows of places and series, with a ``size`` and a ``reason``.

A size of 1 is a gap of one *large move*, the study's ``promotion.large_move``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.analysis.comparing import REST
from btm_pipeline.charts.units import Units
from btm_pipeline.contract import Indicator
from btm_pipeline.matching import PERIOD
from btm_pipeline.studies.published import AREA

#: So many years from the latest data, the square of the gap that is allowed has doubled.
DOUBLING_YEARS = 10
#: A crash is a fall of this share of the level, and of so many large moves.
CRASH_SHARE, CRASH_MOVES = 0.25, 3
#: The bottom of a crash is among so many last years, as a recovery may have begun.
LAST_YEARS = 3
#: With fewer areas than this, a study has not seen how high a rising level can go.
FEWEST_AREAS = 20


@dataclass(frozen=True, eq=False)
class Checks:
    """What can be doubted in one fit's ``estimates`` and ``observations``, of its chief series."""

    indicator: Indicator
    units: Units
    large_move: float
    estimates: pd.DataFrame
    observations: pd.DataFrame

    @property
    def series(self) -> list[str]:
        """The columns that tell one line of estimates from another."""
        return ["area", *self.indicator.axes]

    @cached_property
    def latest(self) -> int:
        """The last year that any area has data for."""
        return int(self.observations["year"].max())

    def far_from_published(self, published: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
        """Estimates far from a published figure. A group's reason names its largest parts.

        A gap counts half if our 95% interval holds the figure. It counts double for a group, in
        whose total the areas' errors should cancel.
        """
        cell = ["publisher", "scope", *self.indicator.axes, "period"]

        def reason(row: Any) -> str:
            ours = self.units.estimate(row.q50, row.q025, row.q975)
            text = f"Ours is {ours} in {row.period}, against {self.units.level(row.published)}"
            text += f" in {row.publisher}."
            if row.scope == AREA:
                return text
            parts = gaps[gaps["name"] == row.area]
            parts = parts[(parts[cell] == [getattr(row, name) for name in cell]).all(axis=1)]
            parts = parts[
                (parts["area"] != REST) & (abs(parts["contribution"]) > abs(row.gap) / 10)
            ]
            named = [
                f"{x.area} {self.units.change(x.contribution)}" for x in parts[:3].itertuples()
            ]
            gap = f"{self.units.change(row.gap)} {self.units.change_unit}"
            return f"{text} Of the gap of {gap}: {', '.join(named)}." if named else text

        size = abs(self.indicator.move(published["q50"], published["published"])) / self._allowed(
            published["year"]
        )
        size = size.mask(
            published["published"].between(published["q025"], published["q975"]), size / 2
        )
        size = size.mask(published["scope"] != AREA, 2 * size)
        return self._worst(published.assign(size=size), reason)

    def surveys_outside(self) -> pd.DataFrame:
        """Observations more than a standard error outside the 95% interval, at half their gap."""
        seen = self.observations[[*self.series, "year", "value", "se", "source"]]
        rows = seen.merge(self.estimates)
        beyond = np.maximum(rows["q025"] - rows["value"], rows["value"] - rows["q975"])
        rows = rows[beyond > rows["se"].fillna(0)]
        gap = abs(self.indicator.move(rows["value"], rows["q50"]))
        return self._worst(
            rows.assign(size=gap / (2 * self._allowed(rows["year"]))),
            lambda row: (
                f"The value observed in {row.period} is {self.units.level(row.value)} (source: "
                f"{row.source}), but the estimate is "
                f"{self.units.estimate(row.q50, row.q025, row.q975)}."
            ),
        )

    def against_record(self) -> pd.DataFrame:
        """Projections that, within ten years, go against an area's last three observations."""
        near = self.estimates[self.estimates["year"] <= self.latest + DOUBLING_YEARS]
        paths, years, medians = near.groupby(self.series).indices, near["year"], near["q50"]
        rows = []
        for labels, dates, values in self._records():
            steps = self.indicator.move(values[-3:][1:], values[-3:][:-1])
            at = paths.get(labels if len(labels) > 1 else labels[0], [])
            at = np.asarray(at, int)[years.to_numpy()[at] >= dates[-1]]
            if len(steps) < 2 or steps.prod() <= 0 or not len(at):
                continue
            way, path = np.sign(steps[0]), medians.to_numpy()[at]
            turn = np.argmax(way * path)
            back = self.indicator.move(path[turn], path[-1])
            size = 2 * min(abs(back), abs(steps.sum())) / self.large_move
            start, end = (self._at(path[i], years.iloc[at[i]]) for i in (turn, -1))
            went, goes = ("rose", "falls") if way > 0 else ("fell", "rises")
            reason = (
                f"Its last three {self.units.observations} {went}, from "
                f"{self._at(values[-3], dates[-3])} to {self._at(values[-1], dates[-1])}, but the "
                f"projection {goes} from {start} to {end}."
            )
            rows.append((*labels, years.iloc[at[-1]], size, reason))
        return self._listed(rows)

    def on_floor(self) -> pd.DataFrame:
        """Lower bounds on the least level that the model allows. The sooner, the larger."""
        floor = self.indicator.floor or -np.inf
        rows = self._projected[self._projected["q025"] <= floor * 1.001]
        return self._worst(
            rows.assign(size=2 * self.large_move / self._allowed(rows["year"])),
            lambda row: (
                f"The lower bound reaches the model's floor of {self.units.level(floor)} in "
                f"{row.period}, so the floor sets it, and not the data."
            ),
        )

    def above_all_seen(self) -> pd.DataFrame:
        """Upper bounds above any level observed in the study or, for a decline, in the area.

        No area of a decline is held to less than the median of the areas' highest levels.
        """
        highest = self.observations.groupby(self.series, as_index=False)["value"].max()
        across = highest.groupby([*self.indicator.axes] or np.zeros(len(highest)))["value"]
        if self.units.sign < 0:
            limit, where = np.maximum(highest["value"], across.transform("median")), "there"
        else:
            enough = across.transform("size") >= FEWEST_AREAS
            limit, where = across.transform("max").where(enough), "in this study"
        rows = self._projected.merge(highest.assign(limit=limit))
        rows["highest"] = rows["value" if self.units.sign < 0 else "limit"]
        return self._worst(
            rows.assign(size=self.indicator.move(rows["q975"], rows["limit"]) / self.large_move),
            lambda row: (
                f"The upper bound is {self._at(row.q975, row.year)}, above the highest level ever "
                f"observed {where}, {self.units.level(row.highest)}."
            ),
        )

    def crashes(self) -> pd.DataFrame:
        """Areas whose chief series ends in a steep fall, twice as fast as the years before it."""
        rows, chief = [], [headline.labels for headline in self.indicator.headlines[:1]]
        for labels, dates, values in self._records():
            end = min(np.flatnonzero(dates > dates[-1] - LAST_YEARS), key=values.__getitem__)
            earlier = np.flatnonzero(dates <= dates[end] - PERIOD)
            start = earlier[-1] if len(earlier) else 0
            if (chief and labels[1:] not in chief) or dates[start] < dates[end] - 2 * PERIOD:
                continue
            fall, lasting = (self.indicator.move(values[start], values[i]) for i in (end, -1))
            before = np.interp(2 * dates[start] - dates[end], dates, values)
            is_steep = fall >= 2 * self.indicator.move(before, values[start])
            is_steep &= values[start] - values[end] >= CRASH_SHARE * values[start]
            if is_steep and lasting >= CRASH_MOVES * self.large_move:
                reason = (
                    f"The series ends in a crash, from {self._at(values[start], dates[start])} to "
                    f"{self._at(values[end], dates[end])}. If that is a passing crisis or a change "
                    "of source, the projection will mislead."
                )
                rows.append((*labels, dates[end], fall / self.large_move, reason))
        return self._listed(rows)

    def disagreeing(self, other: pd.DataFrame, study: str) -> pd.DataFrame:
        """Medians far from an ``other`` study's, in the last year of data that both estimate."""
        theirs = other[[*self.series, "year", "q50"]].rename(columns={"q50": "theirs"})
        rows = self.estimates[self.estimates["year"] <= self.latest].merge(theirs)
        rows = rows[rows["year"] == rows["year"].max()]
        return self._worst(
            rows.assign(size=abs(rows["q50"] - rows["theirs"]) / self.large_move),
            lambda row: (
                f"This study has {self._at(row.q50, row.year)}, and the study {study} has "
                f"{self.units.level(row.theirs)}."
            ),
        )

    @cached_property
    def _projected(self) -> pd.DataFrame:
        last = self.observations.groupby("area")["year"].max()
        return self.estimates[self.estimates["year"] > self.estimates["area"].map(last)]

    def _records(self) -> Iterator[tuple[tuple, np.ndarray, np.ndarray]]:
        """Each series' labels, its years with data, and its mean value in each."""
        means = self.observations.groupby([*self.series, "year"], as_index=False)["value"].mean()
        for labels, rows in means.groupby(self.series):
            yield labels, rows["year"].to_numpy(), rows["value"].to_numpy()

    def _allowed(self, years: pd.Series) -> pd.Series:
        """The gap of size 1 in each year, which widens with its distance from the ``latest``."""
        return self.large_move * (1 + abs(years - self.latest) / DOUBLING_YEARS) ** 0.5

    def _at(self, level: float, year: float) -> str:
        return f"{self.units.level(level)} in {self.units.period(year)}"

    def _listed(self, rows: list[tuple]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=[*self.series, "year", "size", "reason"])
        return self._worst(table, lambda row: row.reason)

    def _worst(self, rows: pd.DataFrame, reason: Callable[[Any], str]) -> pd.DataFrame:
        """Each place's largest row, with its reason."""
        rows = rows if "scope" in rows else rows.assign(scope=AREA)
        rows = rows[rows["size"] > 0].sort_values("size", ascending=False, kind="stable")
        rows = rows.drop_duplicates(["scope", "area"])
        if "period" not in rows:
            rows = rows.assign(period=rows["year"].map(self.units.period))
        reasons = [str(reason(row)) for row in rows.itertuples()]
        return rows[["scope", *self.series, "period", "size"]].assign(reason=reasons)
