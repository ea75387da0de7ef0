"""The draws that a question about some areas or aggregates needs."""

from collections.abc import Sequence
from dataclasses import replace

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.lookup import area_meant, find_areas, find_group
from btm_pipeline.analysis.numbers import Counter
from btm_pipeline.analysis.totals import Totals
from btm_pipeline.analysis.views import only
from btm_pipeline.language import Text
from btm_pipeline.store.records import StoredFit
from btm_pipeline.store.study import Study
from btm_pipeline.studies.aggregates import pool_of
from btm_pipeline.studies.weights import weighting_of


def asked_about(
    study: Study,
    result: StoredFit,
    wanted: Sequence[str | int],
    horizon: int,
    counter: Counter | None = None,
) -> tuple[Fitted, list[str], Counter | None]:
    """A fit of the ``wanted`` areas and aggregates alone, their names, and their ``counter``.

    With none wanted, it is the whole fit, and there are no names. An aggregate needs the world
    simulated to ``horizon``, which takes much longer than an area does.
    """
    fit = study.load_to_ask(result)
    unknown = [text for text in wanted if area_meant(text, fit.areas) is None]
    if unknown and (weighting := weighting_of(study, result, fetch=False)):
        pool = pool_of(study, result, weighting)
        by_name = {group.name: group for group in pool.memberships}
        meant = {text: name for text in unknown if (name := find_group(text, by_name))}
        if meant:
            among = Text("the areas with data in this fit")
            own = find_areas([text for text in wanted if text not in meant], pool.fit.areas, among)
            groups = [by_name[name] for name in dict.fromkeys(meant.values())]
            totals = Totals(pool, groups, own, horizon)
            counter = counter and replace(counter, weights=totals.weights)
            return totals, totals.areas["area"].tolist(), counter
    some = only(fit, wanted)
    return some, some.areas["area"].tolist() if wanted else [], counter
