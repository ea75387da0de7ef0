"""Score predictions of surveys, beside the last survey carried forward."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.validation import FUTURES, HeldOut
from btm_pipeline.contract import axes_in

HEADINGS = "n | Included | Median error | Mean abs. error | Carried forward | Interval score | CRPS"


class Scores(NamedTuple):
    """Both mean absolute errors are of the series that have an earlier survey."""

    n: int
    included: float
    median_error: float
    absolute_error: float
    carried_forward: float
    interval_score: float
    crps: float

    def __str__(self) -> str:
        return " | ".join([str(self.n), *(f"{x:.3f}" for x in self[1:-1]), f"{self.crps:.4f}"])


def scores(predictions: pd.DataFrame, training: pd.DataFrame) -> Scores:
    """What is carried forward is the mean of a series' last year of surveys."""
    series = ["area", *axes_in(training)]
    last = training[training["year"] == training.groupby(series)["year"].transform("max")]
    rows = predictions.join(last.groupby(series)["value"].mean().rename("last"), on=series)
    known = rows.dropna(subset="last")
    return Scores(
        len(rows),
        rows["value"].between(rows["lower"], rows["upper"]).mean(),
        rows["error"].median(),
        known["error"].abs().mean(),
        (known["value"] - known["last"]).abs().mean(),
        rows["interval_score"].mean(),
        rows["crps"].mean(),
    )


def only_later(fit: SampledFit, later: pd.DataFrame, edition: str) -> HeldOut:
    """Predict each series' last surveys in a later edition, if they follow all that the fit has."""
    series, places = ["area_code", *axes_in(later)], ["area", "region", "subregion"]
    last = fit.training.sort_values("year").groupby(series)[[*places, "year"]].last()
    known = last.rename(columns={"year": "last"})
    rows = later.drop(columns=places).join(known, on=series, how="inner")
    latest = rows["year"] == rows.groupby(series)["year"].transform("max")
    rows = rows[latest & (rows["year"] > rows["last"])].reset_index(drop=True)
    draws = fit.model.predict(fit.draws, rows, FUTURES, np.random.default_rng(fit.seed))
    return HeldOut(rows.assign(spec=fit.spec, cutoff=edition, level=0.95), draws)
