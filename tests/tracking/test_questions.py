"""One question has one answer, whether a command or the registered model is asked."""

import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.text import Text
from mlflow.exceptions import MlflowException

from btm_pipeline.analysis.lookup import find_areas
from btm_pipeline.errors import InputError
from btm_pipeline.models.catalogue import model_class
from btm_pipeline.models.specs import parse_spec
from btm_pipeline.report.figures import Figures
from tests.analysis.known import area_table
from tests.pipeline.workspaces import (
    AREAS,
    btm,
    fertility,
    load_model,
    new_edition,
    table,
    write_workspace,
)

SPELLINGS = {
    "Angola": ["Angola", "angola", " ANGOLA ", "24", "024", "24.0", "AGO", "ago", "AO"],
    "Côte d'Ivoire": ["Ivory Coast", "cote d ivoire", "Costa de Marfil", "CIV", "384"],
    "Land C": ["land c", "LAND-C"],
}
ASKED = [(spelling, area) for area, spellings in SPELLINGS.items() for spelling in spellings]


@pytest.fixture(scope="module")
def countries(tmp_path_factory):
    root = write_workspace(tmp_path_factory.mktemp("countries"))
    new_edition(root, fertility().replace(dict(zip(AREAS, SPELLINGS, strict=False))))
    btm(root, "run", "--cutoff", "full")
    return root


def test_every_way_of_naming_an_area_works_everywhere(countries):
    spellings, areas = map(list, zip(*ASKED, strict=True))
    model = load_model(countries, "births/1")
    assert model.predict(pd.DataFrame({"area": spellings, "year": 2020}))["area"].tolist() == areas
    for codes in ([24, 384], [24.0, 384.0], [24, "CIV"]):
        answer = model.predict(pd.DataFrame({"area": codes, "year": 2020}))
        assert answer["area"].tolist() == list(SPELLINGS)[:2]
    found = table(countries, "target", "births", "AGO", "Ivory Coast", *spellings, "--below", 2)
    assert found["area"].tolist() == list(SPELLINGS)
    figure = Figures.of_study(countries, "births").area("AGO")
    assert any("Angola" in text.get_text() for text in figure.findobj(Text))


def test_an_areas_own_name_comes_before_a_countrys_code():
    areas = area_table((124, "Canada", "", ""), (None, "CA", "", ""), (None, "ca", "", ""))
    assert find_areas(["CA", "ca", "CAN"], areas, "them") == ["CA", "ca", "Canada"]
    with pytest.raises(InputError, match="'KEN' is not among them"):
        find_areas(["KEN"], areas, "them")


@pytest.mark.parametrize(
    ("year", "period"), [(2029, "2025-2030"), (2030, "2030-2035"), (2050, "2050-2055")]
)
def test_a_period_holds_its_first_year_and_not_its_last(countries, year, period):
    answer = load_model(countries, "births/1").predict(pd.DataFrame({"area": ["AO"], "year": year}))
    question = "target", "births", "AO", "--probability", 0.5, "--year", year
    target = table(countries, *question)
    assert answer["period"].item() == target["period"].item() == period
    assert answer["year"].item() == target["year"].item() == int(period[:4]) + 3
    assert answer["q50"].item() == pytest.approx(target["at_least"].item(), abs=1e-5)
    assert f"{year} falls in the period {period}" in btm(countries, *question).stderr


@pytest.mark.parametrize("change", ["revision", "simulation"])
def test_a_version_is_not_extended_by_other_code(countries, monkeypatch, change):
    model = load_model(countries, "births/1")
    family = model_class(parse_spec("spline-d2-k2", "tfr"))
    stored = model.predict(pd.DataFrame({"area": ["AO"], "year": 2038}))
    project = family.project
    if change == "revision":
        monkeypatch.setattr(family, "revision", 2)
    else:
        monkeypatch.setattr(family, "project", lambda *a: (x + 0.01 for x in project(*a)))
    assert model.predict(pd.DataFrame({"area": ["AO"], "year": 2038})).equals(stored)
    with pytest.raises(MlflowException, match="Years after 2038 cannot be given"):
        model.predict(pd.DataFrame({"area": ["AO"], "year": 2060}))


def test_the_model_needs_neither_this_package_nor_its_country_tables(countries):
    [folder] = countries.glob("mlflow/artifacts/births/*/artifacts/model")
    script = (
        "import sys; sys.modules.update(btm_pipeline=None, pycountry=None)\n"
        "import mlflow, pandas\n"
        "asked = pandas.DataFrame({'area': ['Ivory Coast'], 'year': 2030})\n"
        "print(mlflow.pyfunc.load_model(sys.argv[1]).predict(asked)['period'].item())"
    )
    printed = subprocess.run([sys.executable, "-c", script, folder], capture_output=True, text=True)
    assert printed.stdout.strip() == "2030-2035", printed.stderr
