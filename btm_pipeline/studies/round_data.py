"""From a round's files, and its base's champion, to its dataset.

A *round* is a study that has a ``base``. Beside the usual tables, its dataset's folder holds the
``NewValues`` that its fit is made from, and the weights of its numbers and aggregates.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import pandas as pd

from btm_pipeline.analysis.new_areas import outsiders, refuse_unplaced_regions
from btm_pipeline.analysis.saved_update import NewValues
from btm_pipeline.contract import axes_in
from btm_pipeline.data.cleaning import OBSERVATION_TYPES
from btm_pipeline.data.exclusions import as_exclusions
from btm_pipeline.data.observations.projections import FUTURE
from btm_pipeline.data.observations.screening import today
from btm_pipeline.data.questions import Question
from btm_pipeline.data.tables import AREA_COLUMNS, TEXT, Dataset
from btm_pipeline.errors import InputError
from btm_pipeline.keys import digest, table_key
from btm_pipeline.language import Text, advice
from btm_pipeline.notices import collect_notices
from btm_pipeline.store.records import DataRecord, RoundRecord, SourceRecord, Version, Weighting
from btm_pipeline.store.study import ROUND_WEIGHTS, Study, as_source
from btm_pipeline.studies import ingest, new_files
from btm_pipeline.studies.grid import Grid
from btm_pipeline.studies.new_files import Additions, NewFiles
from btm_pipeline.studies.round_fits import write_warnings
from btm_pipeline.studies.weights import result_weights, weighting_key

#: The keys of btm.toml that a round's versions record, so that each can be made again.
SETTINGS = {"read", "statistics_read", "weights_read", "replace", "exclude", "groups"}


def current_champion(base: Study) -> Version:
    """The champion that a round can rest on. A base that has none, or awaits a run, is refused."""

    def refusal(why: str) -> InputError:
        on_page = Text(
            "The base study {study} is not fitted, or is out of date. It must be fitted before it "
            "can be updated.",
            study=base.name,
        )
        return InputError(
            advice(f"The base {base.name} {why}. Run `btm run {base.name}` first.", on_page)
        )

    champion = base.registry().champion if base.has_data else None
    if champion is None:
        raise refusal("has no champion")
    grid = Grid(base)
    if grid.staleness:
        raise refusal(f"is out of date: {grid.staleness}")
    if grid.awaits_run(champion):
        raise refusal(f"is out of date: its champion {grid.why_outdated(champion)}")
    return base.registry().by_number(champion.version)


def clean_round(study: Study) -> tuple[DataRecord, Dataset]:
    """Read a round's kept files against its base's champion, and make that the study's data."""
    with answered_in_config(study):
        record = round_dataset(study, current_champion(study.base))
    return ingest.make_latest(study, record)


def round_dataset(study: Study, champion: Version) -> DataRecord:
    """The record of a round's dataset, which is made unless a stored one still holds."""
    config = study.config
    kept = {role: ingest.kept_source(study, role) for role in study.roles}
    source, own = kept["source"], kept.get("weights")
    inputs = ingest.data_key(study, source)
    folder = ingest.cleaned_before(study, inputs) or _clean(study, kept, champion, inputs)

    weighting = champion.weighting
    if own:
        weighting = Weighting(source=own, read_options=config.weights_read)
    if weighting:
        groups = (champion.weighting.groups if champion.weighting else {}) | config.groups
        weighting = weighting.model_copy(update={"groups": groups})
    given = NewValues.load(folder)
    rows = given.rows.drop(columns=["row", "rows", "id", "file"], errors="ignore")
    weighted = [weighting_key(each) for each in (champion.weighting, weighting) if each]
    content = champion.version_key, table_key(rows), given.countries, given.replace, given.left_out
    record = RoundRecord(
        base=study.base.name,
        champion=champion,
        statistics=kept.get("service_statistics"),
        weighting=weighting,
        settings=config.model_dump(mode="json", include=SETTINGS, exclude_defaults=True),
        content=digest(*content, weighted),
    )
    made = ingest.record_of(study, source, folder)
    return made.model_copy(update={"round": record, "simulated": champion.data.simulated})


@contextmanager
def answered_in_config(study: Study) -> Iterator[None]:
    """Make a question about any of a round's files say where in ``btm.toml`` its answer goes."""
    try:
        yield
    except new_files.StatisticsQuestion as question:
        raise ingest.asked_of_config(study, "statistics_read", question) from None
    except new_files.WeightsQuestion as question:
        raise ingest.asked_of_config(study, "weights_read", question) from None
    except Question as question:
        raise ingest.asked_of_config(study, "read", question) from None


def _clean(study: Study, kept: dict[str, SourceRecord], champion: Version, inputs: str) -> Path:
    """Read the kept files, and store the dataset."""
    config = study.config
    paths = {role: as_source(study, record).files["data"] for role, record in kept.items()}
    files = NewFiles(
        *(paths["source"], config.read, paths.get("service_statistics"), config.statistics_read),
        *(paths.get("weights"), config.weights_read, config.replace, config.exclude),
    )
    base_weights = cache(partial(result_weights, study.base, champion))
    load_base = partial(study.load_base, champion)
    with collect_notices() as notices:
        added = new_files.additions(files, config.indicator, load_base, base_weights)
    fitted, given = load_base().areas, added.given
    refuse_unplaced_regions(outsiders(given.rows, fitted, given.countries), fitted, files.file.name)
    dataset = _as_dataset(added)
    weights = base_weights() if added.given.weights is None else added.given.weights

    def write(draft: Path) -> None:
        dataset.save(draft)
        added.given.save(draft)
        write_warnings(draft, notices)
        if weights is not None:
            weights.to_parquet(draft / ROUND_WEIGHTS)

    return ingest.store_dataset(study, inputs, dataset, write)


def _as_dataset(added: Additions) -> Dataset:
    """The files' rows in the tables that every study has. Service statistics are among them."""
    rows, (first, *others) = added.given.rows, added.datasets
    types = OBSERVATION_TYPES | dict.fromkeys(axes_in(rows), TEXT)
    observations = rows.reindex(columns=list(types))
    observations = observations.assign(
        se_imputed=observations["se_imputed"].eq(True),
        rows=observations["rows"].astype(object).fillna(rows["row"].astype(str)),
    )
    left_out = [first.exclusions, added.by_hand]
    left_out += [
        each.exclusions.assign(reason="service statistics: " + each.exclusions["reason"])
        for each in others
    ]
    exclusions = pd.concat([each.astype(object) for each in left_out], ignore_index=True)
    exclusions = as_exclusions(exclusions)
    areas = rows[AREA_COLUMNS].drop_duplicates("area", ignore_index=True)
    areas = areas.assign(country=areas["area"].map(added.given.countries), observed=True).astype(
        {"country": TEXT}
    )
    later = exclusions.loc[exclusions["reason"].str.endswith(FUTURE), "year"]
    dues = [*(each.due for each in added.datasets), *later[later > today()]]
    return Dataset(
        observations.astype(types),
        exclusions,
        areas,
        [*first.notices, *(text for each in others for text in each.notices)],
        statement=first.statement,
        due=min(map(float, filter(None, dues)), default=None),
    )
