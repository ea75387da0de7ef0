"""Write a fit as an MLflow model, with its signature and an input example."""

from importlib.metadata import version
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema

from btm_pipeline.analysis.summaries import QUANTILES
from btm_pipeline.indicators import get_indicator
from btm_pipeline.workspace.records import Result
from btm_pipeline.workspace.study import Study

STATISTICS = ("mean", *QUANTILES)
REQUIREMENTS = ("mlflow", "pandas", "pyarrow")


def save_model(study: Study, result: Result, folder: Path) -> None:
    """Write the model into a folder that does not exist yet."""
    estimates = study.estimates_folder(result) / "estimates.parquet"
    keys = [ColSpec("string", "area"), ColSpec("long", "year")]
    outputs = [
        *(ColSpec("string", axis) for axis in get_indicator(study.config.indicator).axes),
        *(ColSpec("double", name) for name in STATISTICS),
        ColSpec("boolean", "simulated"),
    ]
    example = pd.read_parquet(estimates, columns=["area", "year"]).tail(2)
    mlflow.pyfunc.save_model(
        str(folder),
        python_model=str(Path(__file__).with_name("model.py")),
        artifacts={"estimates": str(estimates), "posterior": str(study.posterior_folder(result))},
        model_config={"simulated": result.data.simulated},
        signature=ModelSignature(Schema([*keys]), Schema([*keys, *outputs])),
        input_example=example.astype({"area": object, "year": "int64"}),
        pip_requirements=[f"{name}=={version(name)}" for name in REQUIREMENTS],
    )
