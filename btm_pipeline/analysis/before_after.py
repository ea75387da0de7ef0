"""The tables that set an update beside its base."""

import numpy as np
import pandas as pd

from btm_pipeline.analysis.fitted import Fitted
from btm_pipeline.analysis.new_surveys import among
from btm_pipeline.analysis.numbers import STATISTICS
from btm_pipeline.analysis.saved_update import NewValues, SavedUpdate
from btm_pipeline.analysis.views import only
from btm_pipeline.contract import axes_in
from btm_pipeline.data.tables import AREA_COLUMNS
from btm_pipeline.errors import InputError
from btm_pipeline.language import Text, advice


def last_year(given: NewValues, asked: int | None, usual: int) -> int:
    """An update's horizon: the one ``asked`` for, or the ``usual`` one if it holds the data."""
    newest = int(given.rows["year"].max())
    if asked is not None and asked < newest:
        years = {"asked": asked, "newest": newest}
        raise InputError(
            advice(
                f"The horizon {asked} is before {newest}, the year of the newest value.",
                Text(
                    "The last year, {asked}, is before {newest}, the year of the newest value.",
                    **years,
                ),
            )
        )
    return asked or max(usual, newest)


def tables(
    saved: SavedUpdate, updated: Fitted, after: pd.DataFrame, horizon: int, published: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The tables ``before``, ``training`` and ``service_statistics`` of an update.

    ``after`` has its estimates to ``horizon``, and ``published`` those that its base has stored.
    """
    return {
        "before": estimates_before(saved.base, saved.given, after, horizon, published),
        "training": observations_by_fate(saved.base, updated, saved.given),
        "service_statistics": updated.service_statistics(),
    }


def estimates_before(
    base: Fitted,
    given: NewValues,
    after: pd.DataFrame,
    horizon: int,
    published: pd.DataFrame,
) -> pd.DataFrame:
    """The base's estimates of an update's areas and of their countries, up to ``horizon``.

    They are the ``published`` ones, as far as those reach. But a series that the update left as it
    was stays as ``after`` has it, or Monte Carlo error would pass for a move.
    """
    wanted = [*given.rows["area"], *given.countries.values()]
    names = base.areas.loc[base.areas["area"].isin(wanted), "area"].tolist()
    if not names:
        return after[:0]
    before = only(base, names).estimates(horizon)
    cell = ["area", "year", *axes_in(before)]
    cells = before[cell]
    stored = cells.merge(published, on=cell, how="left")[STATISTICS].to_numpy(float)
    now = cells.merge(after, on=cell, how="left")[STATISTICS].to_numpy(float)
    alone = before[STATISTICS].to_numpy(float)
    keeps = (now == alone).all(axis=1, keepdims=True) | np.isnan(stored)
    before[STATISTICS] = np.where(keeps, alone, stored)
    return before


def observations_by_fate(base: Fitted, updated: Fitted, given: NewValues) -> pd.DataFrame:
    """The observations of an update's areas, each with its ``fate``.

    That is ``new`` for the file's, ``kept`` for the base's that stay, and ``replaced`` or
    ``left out`` for the base's that do not.
    """
    earlier = base.training[base.training["area"].isin(updated.areas["area"])]
    same = ["area", "year", "source", "value", *axes_in(earlier)]

    used = updated.training.assign(
        fate=np.where(among(updated.training, earlier, same), "kept", "new")
    )
    dropped = earlier[~among(earlier, updated.training, same)]
    fates = np.where(dropped.index.isin(list(given.left_out)), "left out", "replaced")
    table = pd.concat([used, dropped.assign(fate=fates)[list(used)]], ignore_index=True)
    table = table.reindex(columns=list(dict.fromkeys([*AREA_COLUMNS, *table, "se", "se_imputed"])))
    return table.assign(se_imputed=table["se_imputed"].eq(True))


def is_fitted(observations: pd.DataFrame) -> pd.Series:
    """Mark the rows of ``observations_by_fate`` that the update learnt from."""
    return observations["fate"].isin(["new", "kept"])
