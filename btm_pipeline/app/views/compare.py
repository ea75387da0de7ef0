"""Two saved rounds side by side."""

from starlette.responses import Response

from btm_pipeline.app.jobs import for_the_page
from btm_pipeline.app.subjects import pick, pick_series, terms_of
from btm_pipeline.app.views.results import round_named
from btm_pipeline.app.visit import Visit
from btm_pipeline.charts.layout import Columns, table_of
from btm_pipeline.data.areas.gazetteer import shown_name
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text
from btm_pipeline.services.compare import comparable
from btm_pipeline.services.compare import compare as compare_rounds


def compare(visit: Visit) -> Response:
    """One area and series of two rounds, in a chart and year by year."""
    site, studies = visit.site, visit.site.studies()
    titles = {name: x.title or name for name, x in studies.items() if x.base and site.version(name)}
    if len(titles) < 2:
        raise InputError(Text("Save two rounds first, and then compare them."))
    for name in filter(None, map(visit.query.get, ("first", "second"))):
        round_named(visit, name)
    second = pick("second", Text("Second round"), titles, visit.query, list(titles)[-1])
    others = [name for name in titles if name != second.chosen]
    alike = [name for name in others if studies[name].base == studies[second.chosen].base]
    first = pick("first", Text("First round"), titles, visit.query, (alike or others)[-1])
    names, pickers = (first.chosen, second.chosen), [first, second]
    simulated = any(studies[name].simulated for name in names)
    try:
        one, other = comparable(site.workspace(), *names)
        shared = one.areas["area"][one.areas["area"].isin(other.areas["area"])]
        pickers.append(
            place := pick("area", Text("Place"), {x: shown_name(x) for x in shared}, visit.query)
        )
        view, series = pick_series(one, one.all_rows("estimates", place.chosen), visit.query)
        pickers += series
        answer = compare_rounds(site.workspace(), *names, place.chosen, view.view)
    except InputError as error:
        return visit.page(
            "compare.html", simulated=simulated, pickers=pickers, problem=for_the_page(error)
        )
    units = view.units
    columns: Columns = {
        "year": (Text("Year"), units.period),
        "q50_first": (titles[first.chosen], units.level),
        "q50_second": (titles[second.chosen], units.level),
        "difference": (Text("Difference"), units.change),
    }
    return visit.page(
        "compare.html",
        simulated=simulated,
        cautions=[
            (Text("{}: {}", titles[name], title), text)
            for name in dict.fromkeys(names)
            for title, text in site.subject(name).inputs().cautions
        ],
        stamp=answer.stamp,
        pickers=pickers,
        problem="",
        area=place.chosen,
        terms=terms_of(view),
        charts=answer.charts,
        differences=table_of(answer.table[::-1], columns),
        unit=units.change_unit,
    )
