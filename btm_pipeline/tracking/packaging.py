"""Write a fit as an MLflow model, with its signature and an input example."""

import json
import math
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import mlflow.pyfunc
import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema
from mlflow.types.schema import AnyType

from btm_pipeline import matching
from btm_pipeline.analysis.lookup import spellings_of
from btm_pipeline.analysis.summaries import QUANTILES
from btm_pipeline.contract import get_indicator
from btm_pipeline.files import link_tree, remove
from btm_pipeline.store.manifests import MANIFEST, whole
from btm_pipeline.store.records import StoredFit
from btm_pipeline.store.study import Study

STATISTICS = ("mean", *QUANTILES)
REQUIREMENTS = ("mlflow", "pandas", "pyarrow")


def save_model(study: Study, result: StoredFit, folder: Path) -> None:
    """Write the model into a folder that is empty or does not exist yet."""
    estimates = whole(study.estimates_folder(result)) / "estimates.parquet"
    keys = [ColSpec("string", "area"), ColSpec("long", "year")]
    axes = list(get_indicator(study.config.indicator).axes)
    asked = [ColSpec(AnyType(), "area"), keys[1]]  # An area's code may come as a number.
    inputs = [*asked, *(ColSpec("string", axis, required=False) for axis in axes)]
    outputs = [
        *(ColSpec("string", axis) for axis in axes),
        *(ColSpec("double", name) for name in STATISTICS),
        ColSpec("boolean", "simulated"),
        ColSpec("string", "period"),
    ]
    table = pd.read_parquet(estimates, columns=["area_code", "area", "year"])
    posterior = whole(study.posterior_folder(result))
    step = math.gcd(*(table["year"] - table["year"].min()).unique()) or 1
    with TemporaryDirectory() as scratch:
        spellings = Path(scratch, "spellings.json")
        spellings.write_bytes(json.dumps(spellings_of(table.drop_duplicates("area"))).encode())
        files = {"estimates": estimates, "posterior": posterior, "spellings": spellings}
        files["matching"] = Path(matching.__file__)
        if result.populations:
            files["populations"] = study.populations_file(result)
        mlflow.pyfunc.save_model(
            str(folder),
            python_model=str(Path(__file__).with_name("model.py")),
            artifacts={name: path.resolve().as_uri() for name, path in files.items()},
            model_config={"simulated": result.data.simulated, "step": step},
            signature=ModelSignature(Schema([*inputs]), Schema([*keys, *outputs])),
            input_example=table[["area", "year"]].tail(2).astype({"area": object, "year": "int64"}),
            pip_requirements=[f"{name}=={version(name)}" for name in REQUIREMENTS],
        )
    remove(copy := folder / "artifacts" / posterior.name)
    link_tree(posterior, copy)
    remove(copy / MANIFEST)  # The model has one for all its files.
