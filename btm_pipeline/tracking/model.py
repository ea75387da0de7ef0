"""The registered model. MLflow keeps a copy of this file with each version.

Up to its horizon a version answers from the files stored with it, so its answers never change and
need only pandas. Later years are simulated from its posterior by btm-pipeline, provided that the
installed release gives the stored years back. A round's version stops at its horizon.
"""

import json
import runpy
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import set_model
from mlflow.pyfunc import PythonModel, PythonModelContext

LAST_YEAR = 2300
#: Machines round differently. Other random numbers or another formula differ by far more.
ROUNDING = 1e-4


class Estimates(PythonModel):
    """Quantiles of the level for rows of ``area`` (a name or code) and ``year``.

    Where the indicator has further axes, a row may name a label in the column of each. Otherwise it
    is answered by one row for each label.
    """

    def load_context(self, context: PythonModelContext) -> None:
        files = context.artifacts
        self.estimates = pd.read_parquet(files["estimates"])
        self.spellings = json.loads(Path(files["spellings"]).read_text(encoding="utf-8"))
        # Run, not imported, so that versions loaded side by side each keep their own copy.
        self.matching = runpy.run_path(files["matching"])

    def predict(
        self, context: PythonModelContext, model_input: pd.DataFrame, params: Any = None
    ) -> pd.DataFrame:
        estimates, step = self.estimates, context.model_config["step"]
        if (latest := model_input["year"].max()) > LAST_YEAR:
            raise _refusal(f"{latest} is later than {LAST_YEAR}, the last year projected.")
        labels = self.matching["label_of"](model_input["year"], estimates["year"].min(), step)
        asked = pd.DataFrame({"area": self._names(model_input["area"]), "year": list(labels)})
        if labels.max() > estimates["year"].max():
            estimates = self._extended(context.artifacts, int(labels.max()))
        answer = asked.reset_index(names="asked").merge(estimates, how="left", on=["area", "year"])
        if len(missing := answer[answer["q50"].isna()]):
            area, year = missing.iloc[0][["area", "year"]]
            first = estimates.loc[estimates["area"] == area, "year"].min()
            raise _refusal(f"{area} has no estimate for {year}; its estimates start in {first}.")
        answer = self._narrowed(answer, model_input.reset_index(drop=True))
        return answer[estimates.loc[:, "area":"q975"].columns].assign(
            simulated=context.model_config["simulated"],
            period=[self.matching["period_name"](label, step) for label in answer["year"]],
        )

    def _narrowed(self, answer: pd.DataFrame, asked: pd.DataFrame) -> pd.DataFrame:
        """Keep the labels that each row names."""
        axes = self.estimates.loc[:, "year":"mean"].columns[1:-1].intersection(asked.columns)
        for axis in axes:
            wanted = answer["asked"].map(asked[axis])
            kept = answer[wanted.isna() | (wanted == "") | (answer[axis] == wanted)]
            if len(lost := answer[~answer["asked"].isin(kept["asked"])]):
                row, area = lost.iloc[0][["asked", "area"]]
                known = ", ".join(lost.loc[lost["asked"] == row, axis].unique())
                raise _refusal(f"{area} has no {axis} {asked[axis][row]!r}; it has {known}.")
            answer = kept
        return answer.reset_index(drop=True)

    def _names(self, areas: pd.Series) -> list[str]:
        """The stored name of each area that was asked for by a name or code."""
        known, find = self.estimates["area"].unique(), self.matching["find_area"]
        if areas.isna().any():
            raise _refusal("Every row needs an area: a name, or an M49 or ISO code.")
        areas = areas.map(str)
        names = {area: find(area, known, self.spellings) for area in set(areas)}
        if unknown := sorted(area for area, name in names.items() if name is None):
            raise _refusal(f"This version has no estimates for {', '.join(map(repr, unknown))}.")
        return [names[area] for area in areas]

    def _extended(self, files: dict[str, str], horizon: int) -> pd.DataFrame:
        """The stored estimates and later years to ``horizon``, simulated from the posterior."""
        stored, last = self.estimates, self.estimates["year"].max()
        try:
            from btm_pipeline import load_fit
        except ImportError:
            raise _refusal(f"Years after {last} need btm-pipeline installed.") from None
        try:
            fit = load_fit(files["posterior"])
            if "populations" in files:
                fit.populations = pd.read_parquet(files["populations"])
            simulated = fit.estimates(horizon)
        except ValueError as error:
            raise _refusal(f"Years after {last} cannot be given. {error}") from error
        then, now = (
            table.loc[table["year"] <= last, "mean":"q975"].to_numpy()
            for table in (stored, simulated)
        )
        if then.shape != now.shape or not (abs(then - now) <= ROUNDING).all():
            raise _refusal(
                f"Years after {last} cannot be given: the installed btm-pipeline and NumPy do not "
                "reproduce this version. Install those that fitted it, or use a newer version."
            )
        return pd.concat([stored, simulated[simulated["year"] > last]])


def _refusal(message: str) -> MlflowException:
    return MlflowException.invalid_parameter_value(message)


set_model(Estimates())
