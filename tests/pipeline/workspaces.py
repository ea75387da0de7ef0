"""Small invented studies, and ``btm`` in this process."""

import io
import os
import shutil
from urllib.parse import quote

import dagster as dg
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from btm_pipeline.cli import main
from btm_pipeline.defs.instance import open_instance
from btm_pipeline.workspace import Workspace

AREAS = [f"Land {letter}" for letter in "ABCDEFGHIJKL"]

STUDY = """\
parallel_fits = 1

[sampler]
warmup = 200
draws = 400

[studies.births]
indicator = "tfr"
source = "births.csv"
spec = "spline-d2-k2"
specs = ["spline-d2-k2", "spline-d2-k3"]
cutoffs = ["latest-5"]
horizon = 2040
report = false
"""


def fertility(last_year=2013, areas=AREAS):
    """Five-year TFR that falls in every area. A later edition only adds to an earlier one."""
    rows = []
    for area in areas:
        rng = np.random.default_rng(list(area.encode()))
        level, pace = rng.uniform(6, 7.5), rng.uniform(0.08, 0.13)
        for year in range(1963, last_year + 1, 5):
            rows.append((area, "North" if area < "Land G" else "South", year, round(level, 3)))
            level -= max(pace * (level - 1) + rng.normal(0, 0.08), 0.01)
    return pd.DataFrame(rows, columns=["area", "region", "year", "value"])


def write_workspace(root, config=STUDY):
    root.mkdir(parents=True, exist_ok=True)
    (root / "btm.toml").write_text(config, encoding="utf-8")
    fertility().to_csv(root / "births.csv", index=False)
    return root


def new_edition(root, table=None):
    (fertility(2018) if table is None else table).to_csv(root / "births.csv", index=False)


def edit_config(root, old, new):
    text = (root / "btm.toml").read_text(encoding="utf-8")
    assert old in text
    (root / "btm.toml").write_text(text.replace(old, new), encoding="utf-8")


def btm(root, *arguments, code=0, verbose=True):
    """Run a command on a workspace, and check its exit code. `run` prints its details too."""
    if verbose and arguments[0] == "run":
        arguments = (*arguments, "--verbose")
    result = CliRunner().invoke(
        main, [*map(str, arguments), "--workspace", str(root)], catch_exceptions=False
    )
    assert result.exit_code == code, result.stderr
    return result


def table(root, *arguments):
    """What a command prints, as a frame."""
    return pd.read_csv(io.StringIO(btm(root, *arguments).stdout), dtype={"cutoff": str})


def states(root, *studies):
    """The state of each (spec, cutoff). A stale champion's extra row is left out."""
    rows = table(root, "status", *studies).drop_duplicates(["spec", "cutoff"])
    return {(row.spec, row.cutoff): row.state for row in rows.itertuples()}


def posteriors(root):
    """When each posterior was written, by fit."""
    files = root.glob("studies/*/fits/*/posterior/record.json")
    return {file.parents[1].name: file.stat().st_mtime_ns for file in files}


def mlflow_uri(root):
    return f"sqlite:///{quote(root.as_posix())}/mlflow/mlflow.db"


def mlflow_client(root):
    from mlflow import MlflowClient

    uri = mlflow_uri(root)
    return MlflowClient(uri, uri)


def mlflow_runs(client, study="births"):
    """The study's runs, in order of name."""
    runs = client.search_runs([client.get_experiment_by_name(study).experiment_id])
    return sorted(runs, key=lambda run: run.info.run_name)


def load_model(root, reference, **options):
    import mlflow

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", mlflow_uri(root))
        return mlflow.pyfunc.load_model(f"models:/{reference}", **options)


def dagster_instance(root):
    return open_instance(Workspace.open(root))


def write_women(root, heavy="Land A"):
    """Numbers of women, nearly all of them in one area."""
    weights = [10_000 if area == heavy else 100 for area in AREAS]
    table = pd.DataFrame({"area": AREAS, "year": 2010, "weight": weights})
    table.to_csv(root / "women.csv", index=False)


def copy_with_links(root, target):
    """A copy in which, as in the original, MLflow's artifacts are hard links to the results."""
    copies = {}

    def copy(file, to):
        first = copies.setdefault(os.stat(file).st_ino, to)  # noqa: PTH116
        return shutil.copy2(file, to) if first == to else os.link(first, to)

    return shutil.copytree(root, target, copy_function=copy)


def latest_metadata(root, asset, study="births"):
    """The metadata of an asset's last materialisation, as plain values."""
    with dagster_instance(root) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey([study, asset]))
    return {name: each.value for name, each in event.asset_materialization.metadata.items()}


def latest_check(root, asset, name, study="births"):
    with dagster_instance(root) as instance:
        key = dg.AssetCheckKey(dg.AssetKey([study, asset]), name)
        return instance.get_latest_asset_check_evaluation_record(key).evaluation
