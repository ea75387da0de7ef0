"""An area's or a group's estimates, numbers and published figures, as its page shows them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from btm_pipeline.charts.tables import FitTables
from btm_pipeline.contract import Headline
from btm_pipeline.data.areas.un_groups import SCOPES
from btm_pipeline.language import capitalised
from btm_pipeline.report.inputs import ReportInputs
from btm_pipeline.studies.published import AREA, MOST_MISSING

#: The scopes of the groups that a publisher's groups of the same names are taken to be.
STANDARD = ("world", "region", "subregion", *SCOPES)

Row = dict[Any, Any]


@dataclass(frozen=True, eq=False)
class Profile:
    """The figures of one area or group, of every series.

    Attributes:
        scope: ``area``, or a group's scope in the table ``aggregates``.
        name: Its name in the tables.
        path: The path of its page.
        estimates: Its rows of estimates or aggregates, as ``ReportInputs.with_numbers`` gives them.
        published: Others' figures for it, as ``FitTables.published_for`` gives them.
    """

    scope: str
    name: str
    path: str
    estimates: pd.DataFrame
    published: pd.DataFrame

    @property
    def file(self) -> str:
        """The path of the file of its numbers."""
        return self.path.removesuffix(".html") + ".csv"

    def series(self, view: FitTables) -> list[Row]:
        """The rows of the series that ``view`` shows, in the key years."""
        return [
            row
            for row in self._rows_in(tuple(view.milestones))
            if all(row[axis] == label for axis, label in view.view.items())
        ]

    @cached_property
    def _rows_in(self) -> Callable[[tuple[int, ...]], list[Row]]:
        """Gives the rows of some years as plain records, which are quick to search."""
        rows = self.estimates
        return cache(lambda years: rows[np.isin(rows["year"], years)].to_dict("records"))

    def share(self, column: str) -> float:
        """The largest value of one of a group's shares of weight, such as ``missing_share``."""
        return self.estimates[column].max() if column in self.estimates else 0


def area_profile(inputs: ReportInputs, area: str) -> Profile:
    """The figures of an area that has a page."""
    published = inputs.published_for(area)
    return Profile(AREA, area, inputs.links[area], inputs.all_estimates(area), published)


def group_profiles(inputs: ReportInputs) -> Iterator[Profile]:
    """The figures of each group, the world first. There are none if the study has no weights."""
    for (scope, name), rows in inputs.groups.items():
        published = inputs.shown.published_for(name, group=True)
        is_whole = rows.get("missing_share", pd.Series(0)).max() <= MOST_MISSING
        if not (is_whole and scope in STANDARD):
            published = published[:0]
        yield Profile(scope, name, inputs.group_links[scope, name], rows, published)


def number_heading(inputs: ReportInputs) -> str:
    """What the numbers of all the study's series count, as a heading."""
    (headline, _), counter = inputs.shown.headlines[0], inputs.counter
    if counter is None or not counter.is_standard:
        return counter.unit if counter else ""
    own = not inputs.shown.view and headline.counted
    return capitalised(own) if own else f"Number of {counter.unit}"


def series_of(shown: FitTables, profile: Profile) -> list[tuple[Headline, FitTables]]:
    """The headline series that a place has estimates of, chief first, or else its first series."""
    if found := [pair for pair in shown.headlines if profile.series(pair[1])]:
        return found
    view = shown.views[", ".join(profile.estimates[axis].iloc[0] for axis in shown.view)]
    return [(view.plain_headline, view)]
