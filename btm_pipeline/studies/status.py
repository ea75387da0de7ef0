"""What is fitted, stale, failed and champion, for people to read."""

from pathlib import Path

import pandas as pd

from btm_pipeline.store.damage import survey
from btm_pipeline.store.records import Champion, Partition
from btm_pipeline.store.registry import REGISTRY_LOST
from btm_pipeline.store.study import Study
from btm_pipeline.studies.downloads import ROLES, last_failure
from btm_pipeline.studies.grid import Cell, Grid

COLUMNS = ["study", "spec", "cutoff", "state", "version", "alias", "note"]
_DATA_DAMAGED = "its data is damaged"


def status_table(grids: list[Grid]) -> pd.DataFrame:
    """One row for each partition of these studies."""
    rows = [row for grid in grids for row in _rows(grid)]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"version": "Int64"})


def standing(grid: Grid) -> list[str]:
    """A study's champion and its troubles, in a few lines."""
    study = grid.study
    title = f"{study.name} (SIMULATED data)" if study.config.simulated else study.name
    if not study.has_data:
        return [f"{title}: {_DATA_DAMAGED if study.data_file.exists() else 'not run yet'}."]
    registry = study.registry()
    if champion := registry.champion:
        lines = [
            f"{title}: the champion is version {champion.version}, {champion.spec} on "
            f"{champion.source}. {champion.reason}"
        ]
        if (outdated := grid.why_outdated(champion)) and not outdated.endswith(
            f": {grid.staleness}"
        ):
            lines.append(f"  It {outdated}.{_advice(grid, champion)}")
        if registry.is_held(study.data_keys(study.data)):
            lines.append(
                "  It was chosen by hand, and stays until new data arrives or you run "
                f"`btm promote {study.name} --lift`."
            )
        if champion.spec not in study.config.competing:
            lines.append(f"  To keep {champion.spec} with new data, {_listing(grid)}.")
    else:
        lines = [f"{title}: there is no champion."]
    if registry.lost:
        lines.append(f"  {REGISTRY_LOST.format(study.name)}")
    lines += [f"  {failure}" for role in ROLES if (failure := last_failure(study, role))]
    if grid.staleness:
        return [*lines, f"  Out of date: {grid.staleness}. Run `btm run`."]
    lines += [
        f"  {verdict.spec} was not promoted. {verdict.reason}"
        for verdict in registry.verdicts
        if verdict.status == "challenger"
    ]
    lines += [
        f"  {verdict.spec} is a trial. To make it a candidate, {_listing(grid)}; to serve it now, "
        f"run `btm promote {study.name} --spec {verdict.spec}`."
        for verdict in registry.verdicts
        if verdict.status == "trial"
    ]
    for partition, state, result, _ in grid.cells():
        if result and state == "not converged":
            more = "`attempts` or `draws`" if study.fit_record(result).ran_out else "`draws`"
            lines.append(f"  {partition} did NOT converge; allow more {more} under [sampler].")
    return lines


def damage_report(root: Path, studies: list[Study]) -> list[str]:
    """Each damaged file of the workspace, and what to do, in lines. None if all is whole."""
    lines = [f"Damaged: {damage.within(root)}." for damage in survey(root, studies)]
    return [*lines, "`btm run` rebuilds what it can, and says what is lost."] if lines else []


def _advice(grid: Grid, champion: Champion) -> str:
    """Advise a run, unless the champion's refit has already been judged or the data is stale."""
    return " Run `btm run`." if grid.awaits_run(champion) and not grid.staleness else ""


def _listing(grid: Grid) -> str:
    """How to make a spec a candidate in this study, as a phrase."""
    both = "" if grid.study.config.candidates is None else " and `candidates`"
    return f"add it to `specs`{both} in btm.toml"


def _rows(grid: Grid) -> list[tuple]:
    """The rows of ``status_table`` for one study, with one more for an outdated champion."""
    study = grid.study
    if study.has_data:
        cells = grid.cells()
    elif study.data_file.exists():
        cells = [Cell(Partition(study.config.spec), "damaged", note=_DATA_DAMAGED)]
    else:
        cells = [Cell(Partition(study.config.spec), "not fitted", note="the data is not read yet")]
    registry = study.registry()
    rows = []
    for partition, state, result, note in cells:
        version = registry.of(result) if result else None
        number = version.version if version else None
        alias = registry.alias(version.version_key) if version else ""
        if study.config.simulated:
            note = f"simulated data; {note}" if note else "simulated data"
        rows.append((study.name, *partition, state, number, alias, note))
    champion = registry.champion
    if champion and study.has_data and (outdated := grid.why_outdated(champion)):
        note = outdated.removeprefix("was ")
        state = "damaged" if study.damage_to(champion) else "stale"
        rows.append((study.name, *champion.partition, state, champion.version, "champion", note))
    return rows
