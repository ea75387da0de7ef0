"""Predict held-out observations and score the predictions."""

from dataclasses import dataclass
from pathlib import Path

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

__all__ = ["HeldOut", "calibration_table", "predict_held_out", "validation_table"]

FUTURES = 4
"""Simulations from each posterior draw. With one, a TFR median error is uncertain by 0.005."""
_DRAWS_AT_ONCE = 1_000_000
"""Draws are scored so many at a time, as DuckDB takes some 75 bytes for each."""


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Predictions of observations that a fit did not see.

    ``rows`` has the observations, with the fit's spec and cutoff and the interval's ``level``.
    ``draws`` (draw, row) has what the fit says that each would measure.
    """

    rows: pd.DataFrame
    draws: np.ndarray

    def table(self) -> pd.DataFrame:
        """The ``predictions`` table: each observation with its interval, PIT value and scores."""
        step = max(1, _DRAWS_AT_ONCE // len(self.draws))
        starts = range(0, max(len(self.rows), 1), step)
        table = pd.concat([self._scored(slice(i, i + step)) for i in starts], ignore_index=True)
        return table.assign(**{axis: self.rows[axis].array for axis in axes_in(self.rows)})

    def _scored(self, some: slice) -> pd.DataFrame:
        rows, values = self.rows.iloc[some], self.draws[:, some].T
        ids = np.arange(len(rows))
        draws = pd.DataFrame({"id": ids.repeat(len(self.draws)), "draw": values.ravel()})
        return _query("predictions", held_out=rows.assign(id=ids), draws=draws)

    def save(self, folder: Path) -> None:
        """Write the rows and the draws into ``folder``."""
        folder.mkdir(parents=True, exist_ok=True)
        self.rows.to_parquet(folder / "held_out.parquet")
        np.save(folder / "held_out_draws.npy", self.draws)

    @classmethod
    def load(cls, folder: Path) -> "HeldOut":
        """Read what ``save`` wrote."""
        rows = pd.read_parquet(folder / "held_out.parquet")
        return cls(rows, np.load(folder / "held_out_draws.npy"))


def predict_held_out(
    fit: SampledFit,
    observations: pd.DataFrame,
    read: ReadOptions | None = None,
    scored: Scored = "paper",
) -> HeldOut:
    """Draw what each scored observation would be, survey error included.

    Args:
        fit: A fit at a cutoff.
        observations: All the data, of which the rows after the cutoff are candidates.
        read: The options that the data were read with, for imputing standard errors.
        scored: Score each area's last year: in ``"all"`` areas, or those of the ``"paper"``.

    >>> from btm_pipeline.analysis.task import FitTask
    >>> from btm_pipeline.models.split import Cutoff
    >>> early = FitTask(fit.training, "tfr", fit.spec, Cutoff(2008)).run(progress=False)
    >>> predict_held_out(early, fit.training, scored="all").table()["year"].unique().tolist()
    [2013]
    """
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
    """Coverage, errors and scores of each spec and cutoff, in total and by region.

    Args:
        predictions: One or more results of ``HeldOut.table``, joined.

    >>> rows = pd.DataFrame({"spec": ["a"], "cutoff": "2010", "area_code": 404, "area": "Kenya"})
    >>> rows = rows.assign(region="", subregion="", year=2015, source="", value=4.0, level=0.8)
    >>> predictions = HeldOut(rows, np.linspace(3, 5, 100)[:, None]).table()
    >>> validation_table(predictions)["n"].iloc[0].item()
    1
    """
    return _scores("validation", predictions)


def calibration_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """The share of ``predictions`` in each tenth of the probability integral transform (PIT).

    Calibrated forecasts put a tenth in each.
    """
    return _scores("calibration", predictions)


def _scores(name: str, predictions: pd.DataFrame) -> pd.DataFrame:
    """Run ``sql/score/NAME.sql`` on all the predictions, and then on each series' own.

    In the first rows, which pool all series, the columns of any further axes are empty.
    """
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
    import duckdb  # Commands that only open a stored fit would wait for it.

    # One thread, so that sums are added in one order and repeat to the last digit.
    with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as database:
        for table, frame in tables.items():
            database.register(table, frame)
        return database.sql(sql(f"score/{name}")).df()
