"""The base class of what an indicator adds to the charts and the report."""

from btm_pipeline.charts.plain import PlainPresentation
from btm_pipeline.charts.tables import FitTables


class Presentation(PlainPresentation):
    """An indicator's own words, marks, sections and files for the fit ``shown``.

    Subclass it and override any part of ``PlainPresentation``, which describes them all.
    """

    def __init__(self, shown: FitTables) -> None:
        super().__init__(shown.indicator, shown.view)
        self.shown = shown
