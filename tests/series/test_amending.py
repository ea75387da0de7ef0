"""Exact values that are written into a study's own series."""

import pytest

from btm_pipeline.indicators.series.amending import amended
from tests.series.invented import model_of, rates


def test_single_years_that_replace_a_series_of_periods_are_averaged():
    stepped = model_of(rates(), "rate", step=5)
    model = stepped.with_rows(stepped.training.assign(single_years=""))
    assert not model.panel.by_year
    new = rates().query("area == 'Land A' and 2000 <= year < 2015")
    found = amended(model, new.assign(se=float("nan"), periodic=False), replace=True).training
    means = new.groupby(new["year"] // 5)["value"].mean()
    ours = found.query("area == 'Land A'")
    assert ours["year"].tolist() == [2003, 2008, 2013]
    assert ours["value"].tolist() == pytest.approx(means.tolist())
