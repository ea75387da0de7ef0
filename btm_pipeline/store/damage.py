"""Find the lost and cut files under ``studies/``, ``mlflow/`` and ``dagster/``."""

from pathlib import Path

from btm_pipeline.store import manifests
from btm_pipeline.store.databases import damage_to_database, rows_of
from btm_pipeline.store.manifests import CUT_SHORT, MANIFEST, MISSING, Damage, damage_in, is_whole
from btm_pipeline.store.relocation import mlflow_database
from btm_pipeline.store.spares import damage_to_pair, read_either, with_spares
from btm_pipeline.store.study import Study

#: The files that have a spare copy.
WITH_SPARES = (
    *("studies/*/*.json", "studies/*/downloads/*.json", "studies/*/partitions/*/*.json"),
    *("mlflow/logged/*/*/*.json", "mlflow/schema.txt"),
    *("dagster/schema.txt", "dagster/dagster.yaml", "dagster/workspace.yaml"),
)
DAGSTER_DATABASES = ("history/runs.db", "history/runs/index.db", "schedules/schedules.db")


def survey(root: Path, studies: list[Study]) -> list[Damage]:
    """The damage to these studies' results, and to all records and databases."""
    faults = [each for file in files_with_spares(root) for each in damage_to_pair(file)]
    for folder in sorted(each for study in studies for each in listed_folders(root, study.name)):
        faults += damage_in(folder)
        if _lacks_manifest(root, folder):
            manifest = folder / MANIFEST
            faults.append(Damage(manifest, CUT_SHORT if manifest.exists() else MISSING))
    faults += [Damage(folder, MISSING) for study in studies for folder in _lost_folders(study)]
    databases = [*_databases(root), *run_logs(root)]
    return faults + list(filter(None, map(damage_to_database, databases)))


def add_manifests(root: Path) -> list[Path]:
    """Write a manifest in each folder that lacks one but looks whole, and list those folders."""
    unlisted = [f for f in listed_folders(root) if _lacks_manifest(root, f) and is_whole(f)]
    for folder in unlisted:
        manifests.write_manifest(folder)
    return unlisted


def files_with_spares(root: Path) -> list[Path]:
    """Every file of the workspace that is written twice, even if only its spare is left."""
    return [file for pattern in WITH_SPARES for file in with_spares(root, pattern)]


def listed_folders(root: Path, study: str = "*") -> list[Path]:
    """The folders that carry a manifest: those of results, and MLflow's links to them.

    They are one study's, or by default every study's.
    """
    parents = [f"studies/{study}/{part}" for part in ("raw", "data", "review", "fits/[!.]*")]
    parents.append(f"mlflow/artifacts/{study}/*/artifacts")
    return sorted(path for each in parents for path in root.glob(f"{each}/[!.]*") if path.is_dir())


def run_logs(root: Path) -> list[Path]:
    """The database that Dagster should have for each finished run, and one for events of no run."""
    history = root / "dagster" / "history"
    finished = "SELECT run_id FROM runs WHERE status IN ('SUCCESS', 'FAILURE', 'CANCELED')"
    of_no_run = "SELECT run_id FROM event_logs WHERE run_id = '' LIMIT 1"
    runs = rows_of(history / "runs.db", finished) + rows_of(history / "runs/index.db", of_no_run)
    return [history / "runs" / f"{run_id}.db" for (run_id,) in runs]


def _databases(root: Path) -> list[Path]:
    """The databases of MLflow and Dagster that should exist, as a note of their schema does."""
    databases = [mlflow_database(root)] if read_either(root / "mlflow/schema.txt") else []
    if read_either(root / "dagster/schema.txt"):
        databases += [root / "dagster" / name for name in DAGSTER_DATABASES]
    return databases


def _lost_folders(study: Study) -> list[Path]:
    """The missing folders among the draws, estimates and datasets of a study's versions."""
    needed = [
        folder
        for version in study.registry().versions
        for folder in (*study.folders_of(version)[:2], study.data_folder(version.data.key))
    ]
    return [folder for folder in dict.fromkeys(needed) if not folder.exists()]


def _lacks_manifest(root: Path, folder: Path) -> bool:
    """Whether a folder's manifest is lost or cut. Artifacts that others logged never had one."""
    ours = folder.name.startswith(("posterior", "estimates", "predictions", "figures", "model"))
    is_foreign = folder.is_relative_to(root / "mlflow") and not ours
    return not is_foreign and manifests.read_manifest(folder) is None
