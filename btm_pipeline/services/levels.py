"""The charts that come with a target."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.numbers import Counter
from btm_pipeline.charts.marks import Chart


def level_charts(
    fit: Fitted,
    horizon: int,
    areas: Iterable[str],
    labels: Mapping[str, str],
    target: float | None = None,
    counter: Counter | None = None,
) -> list[Chart]:
    """A chart of each area's level up to ``horizon``, with a line across at any ``target``.

    The title names the area, and the y axis the series. On a further axis that ``labels`` leaves
    open, the series is the one that the report leads with. With a ``counter``, the charts and the
    target are of numbers.
    """
    from btm_pipeline.charts.area import level_chart
    from btm_pipeline.charts.before_after import numbers_chart
    from btm_pipeline.charts.tables import FitTables

    shown = FitTables.of_fit(fit, horizon)
    shown = replace(shown, labels=tuple({**shown.view, **labels}.values()))
    if counter:
        numbers = shown.in_view(counter.table(shown.whole("estimates"), fit.derivation))
        by_area = numbers[numbers["area"].isin(list(areas))].groupby("area", sort=False)
        return [numbers_chart(str(area), rows, rule=target) for area, rows in by_area]
    charts = [replace(level_chart(shown, area), title=area) for area in dict.fromkeys(areas)]
    if target is None:
        return charts
    rule, caption = shown.units.factor * target, "The line across is the target."
    return [
        replace(chart, y=replace(chart.y, include=(0, rule)), caption=caption, rule=rule)
        for chart in charts
    ]
