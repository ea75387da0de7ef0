"""The registered model. MLflow keeps a copy of this file with each version.

Up to its horizon a version answers from the estimates stored with it, so its answers never
change and need only pandas. Later years are simulated from its posterior by btm-pipeline.
"""

from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import set_model
from mlflow.pyfunc import PythonModel, PythonModelContext

LAST_YEAR = 2300


class Estimates(PythonModel):
    """Quantiles of the level for rows of ``area`` (a name or M49 code) and ``year``.

    Where the indicator has further axes, each row is answered by one for each of their labels.
    """

    def load_context(self, context: PythonModelContext) -> None:
        self.estimates = pd.read_parquet(context.artifacts["estimates"])

    def predict(
        self, context: PythonModelContext, model_input: pd.DataFrame, params: Any = None
    ) -> pd.DataFrame:
        asked = pd.DataFrame(
            {"area": self._names(model_input["area"]), "year": self._labels(model_input["year"])}
        )
        estimates = self.estimates
        if (later := asked["year"].max()) > estimates["year"].max():
            extended = _simulate(context.artifacts["posterior"], int(later))
            estimates = pd.concat([estimates, extended[extended["year"] > estimates["year"].max()]])
        answer = asked.merge(estimates, how="left", on=["area", "year"])
        if len(missing := answer[answer["q50"].isna()]):
            area, year = missing.iloc[0][["area", "year"]]
            first = estimates.loc[estimates["area"] == area, "year"].min()
            raise _refusal(f"{area} has no estimate for {year}; its estimates start in {first}.")
        columns = estimates.loc[:, "area":"q975"].columns
        return answer[columns].assign(simulated=context.model_config["simulated"])

    def _names(self, areas: pd.Series) -> list[str]:
        known = self.estimates[["area_code", "area"]].drop_duplicates()
        coded = known.dropna().drop_duplicates("area_code", keep=False)
        names = {str(int(code)): name for code, name in coded.itertuples(index=False)}
        names |= {name: name for name in known["area"]}
        if unknown := sorted(set(areas) - set(names)):
            raise _refusal(f"This version has no estimates for {', '.join(map(repr, unknown))}.")
        return [names[area] for area in areas]

    def _labels(self, years: pd.Series) -> list[int]:
        """A year within a five-year period stands for that period, labelled by its start + 3."""
        if years.max() > LAST_YEAR:
            raise _refusal(f"{years.max()} is later than {LAST_YEAR}, the last year projected.")
        labels = self.estimates["year"]
        if (labels % 5 == labels.iloc[0] % 5).all():
            return list(years - (years - labels.iloc[0] + 3) % 5 + 3)
        return list(years)


def _simulate(posterior: str, horizon: int) -> pd.DataFrame:
    try:
        from btm_pipeline import load_fit
    except ImportError:
        raise _refusal("Years beyond this version's horizon need btm-pipeline installed.") from None
    return load_fit(posterior).estimates(horizon)


def _refusal(message: str) -> MlflowException:
    return MlflowException.invalid_parameter_value(message)


set_model(Estimates())
