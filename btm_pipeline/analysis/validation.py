"""Predict held-out observations and score the predictions."""

from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.contract import axes_in
from btm_pipeline.data.cleaning import as_known
from btm_pipeline.data.options import ReadOptions
from btm_pipeline.errors import InputError
from btm_pipeline.models.base import AREA_COLUMNS
from btm_pipeline.models.split import Scored, scored_rows
from btm_pipeline.resources import sql

FUTURES = 4
"""Simulations from each posterior draw. With one, a TFR median error is uncertain by 0.005."""


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Scored observations, with their spec, cutoff and interval level, and draws (draw, row)."""

    rows: pd.DataFrame
    draws: np.ndarray

    def table(self) -> pd.DataFrame:
        """The ``predictions`` table: each observation with its interval, PIT value and scores."""
        count, size = self.draws.shape
        draws = pd.DataFrame({"id": np.tile(np.arange(size), count), "draw": self.draws.ravel()})
        table = _query("predictions", held_out=self.rows.assign(id=range(size)), draws=draws)
        return table.assign(**{axis: self.rows[axis].array for axis in axes_in(self.rows)})

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.rows.to_parquet(folder / "held_out.parquet")
        np.save(folder / "held_out_draws.npy", self.draws)

    @classmethod
    def load(cls, folder: Path) -> "HeldOut":
        rows = pd.read_parquet(folder / "held_out.parquet")
        return cls(rows, np.load(folder / "held_out_draws.npy"))


def predict_held_out(
    fit: SampledFit,
    observations: pd.DataFrame,
    read: ReadOptions | None = None,
    scored: Scored = "paper",
) -> HeldOut:
    """Draw what each scored observation would be, survey error included."""
    rows = scored_rows(observations, fit.training, fit.indicator, fit.cutoff, scored)
    if rows.empty:
        raise InputError(f"The fit at cutoff {fit.cutoff} has no held-out observations to score.")
    if fit.cutoff.rolling and rows["se_imputed"].any():
        rows = _impute_from(fit.training, rows, fit.indicator, read or ReadOptions())
    # By value last, so that no held-out value decides which random numbers a prediction gets.
    cell = ["area", "year", *axes_in(rows)]
    rows = rows.sort_values([*cell, "source", "se", "value"], ignore_index=True)
    draws = fit.model.predict(fit.draws, rows, FUTURES, np.random.default_rng([fit.seed, 1]))
    if (unknown := np.isnan(draws).all(axis=0)).any():
        rows, draws = rows[~unknown].reset_index(drop=True), draws[:, ~unknown]
    described = rows[[*AREA_COLUMNS, *cell[1:], "source", "value"]].assign(
        spec=fit.spec, cutoff=str(fit.cutoff), level=fit.model.interval
    )
    return HeldOut(described, draws.astype(np.float32))


def validation_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """Coverage, errors and scores of each spec and cutoff, in total and by region."""
    return _scores("validation", predictions)


def calibration_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """PIT values in ten bins. Calibrated forecasts put a tenth in each."""
    return _scores("calibration", predictions)


def _scores(name: str, predictions: pd.DataFrame) -> pd.DataFrame:
    """First of all the predictions, with any further axes left empty; then label by label."""
    tables = [_query(name, predictions=predictions)]
    if axes := axes_in(predictions):
        for labels, rows in predictions.groupby(axes):
            own = dict(zip(axes, map(str, labels), strict=True))
            tables.append(_query(name, predictions=rows).assign(**own))
    return pd.concat(tables, ignore_index=True)


def _impute_from(
    training: pd.DataFrame, rows: pd.DataFrame, indicator: str, read: ReadOptions
) -> pd.DataFrame:
    """Give held-out surveys that lack a standard error one imputed from the training data."""
    lacking = rows["se_imputed"]
    known = as_known(pd.concat([training, rows[lacking]], ignore_index=True), indicator, read)
    return pd.concat([rows[~lacking], known[known["year"] > training["year"].max()]])


def _query(name: str, **tables: pd.DataFrame) -> pd.DataFrame:
    # One thread, so that sums are added in one order and repeat to the last digit.
    with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as database:
        for table, frame in tables.items():
            database.register(table, frame)
        return database.sql(sql(f"score/{name}")).df()
