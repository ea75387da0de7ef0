"""The base class of what an indicator adds to the charts and the report."""

import re
from functools import cached_property

from btm_pipeline.charts.plain import PlainPresentation
from btm_pipeline.charts.tables import FitTables
from btm_pipeline.charts.units import Units
from btm_pipeline.data.statement import USUAL
from btm_pipeline.language import joined


class Presentation(PlainPresentation):
    """An indicator's own words, marks, sections and files for the fit ``shown``.

    Subclass it and override any part of ``PlainPresentation``, which describes them all.
    """

    def __init__(self, shown: FitTables) -> None:
        super().__init__(shown.indicator, shown.view)
        self.shown = shown

    @cached_property
    def units(self) -> Units:
        return Units(self._indicator, self.step, self.series_name, self.shown.facts.wording)

    @property
    def series_name(self) -> str:
        return joined(", ", [self.shown.facts.wording.short, *self._view.values()])

    @property
    def whom(self) -> str:
        """The people whom the user chose from the file, if not all that it is usually of."""
        return self.people("", "")

    def people(self, women: str, ages: str = "15-49") -> str:
        """Whom the data's file is of, in words. The usual ``women`` and ``ages`` fill in.

        With no usual ages, only ages that the user chose are named.
        """
        statement, parts = self.shown.statement(), []
        for fact in statement.about("who") if statement else []:
            if (named := re.match(r"ages (.+?)( and \d+ other ranges?)?$", fact.text)) and (
                ages or fact.value
            ):
                ages = named[1]
            elif fact.value.endswith(" women") and not self.shown.view:
                women = fact.value
            elif fact.value not in ("", USUAL):
                parts.append(f"({fact.text})")
        aged = "aged " + re.sub(r"(?<=\d) ?[-\N{EN DASH}] ?(?=\d)", " to ", ages) if ages else ""
        who = women or ("those" if aged else "part of the population" if parts else "")
        return " ".join(filter(None, [who, aged, *parts]))
