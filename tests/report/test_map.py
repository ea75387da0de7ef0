"""The overview's map."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path as Polygon
from scipy.spatial.distance import pdist

from btm_pipeline.charts.units import Units
from btm_pipeline.data.areas import gazetteer
from btm_pipeline.matching import label_of
from btm_pipeline.report.world import outlines
from btm_pipeline.report.world.colouring import Series, world_map
from tests.report.reading import Parsed
from tests.report.studies import COUNTRIES, SCRIPT

#: Bouvet Island and the like, which have no fertility rate, and the Soviet Union.
LEFT_OFF = {10, 74, 86, 162, 166, 239, 334, 581, 744, 810}


def corners(code):
    """Each ring of a country, read back from its SVG path."""
    rings = outlines.paths()[code].replace("l", " ").replace("M", "").split("z")[:-1]
    return [np.array([step.split(",") for step in r.split()], int).cumsum(0) for r in rings]


def mapped(levels, indicator="tfr", breaks=()):
    codes = [country and country.code for country in map(gazetteer.by_name, levels)]
    areas = pd.DataFrame({"area": list(levels), "area_code": pd.array(codes, "Int64")})
    q50 = areas["area"].map(levels)
    estimates = areas.assign(year=2020, q50=q50, q025=0.9 * q50, q975=1.1 * q50).dropna(
        subset="q50"
    )
    series = {"": Series(estimates, breaks)}
    return world_map(areas, dict.fromkeys(levels, ""), series, [2020], Units(indicator, 1))


def test_every_country_has_a_place_within_the_map_and_no_dot_hides_another():
    codes = {country.code for country in gazetteer.spellings().values()} - LEFT_OFF
    assert len(codes) > 235 and [code for code in codes if not outlines.is_known(code)] == []
    dots = np.array(list(outlines.dots(codes).values()))
    assert pdist(dots).min() > 1.7 * outlines.RADIUS
    rings = [ring for code in outlines.paths() for ring in corners(code)]
    everything = np.vstack([dots, *rings])
    assert (everything > 0).all() and (everything < [outlines.WIDTH, outlines.HEIGHT]).all()
    assert max(np.abs(np.diff(ring, axis=0)).max() for ring in rings) < outlines.WIDTH / 10


@pytest.mark.parametrize(
    ("name", "position"),
    [
        ("Kenya", (36.8, -1.3)),
        ("French Guiana", (-53.2, 3.6)),
        ("France", (2.3, 48.9)),
        ("Somalia", (44.1, 9.6)),
        ("Ukraine", (34.1, 45.2)),
        ("Kosovo", (21.0, 42.6)),
        ("Russia", (-176.0, 66.8)),
    ],
)
def test_a_place_lies_in_the_area_whose_figures_cover_it(name, position):
    (at,) = outlines.projected(np.array([position]))
    holders = [
        code
        for code in outlines.paths()
        if any(Polygon(ring).contains_point(at) for ring in corners(code))
    ]
    assert holders == [gazetteer.by_name(name).code]


def test_a_level_is_classed_as_it_is_written():
    found = mapped({"Kenya": 2.098, "Peru": 2.09, "Mali": 6, "Chad": None}, breaks=(2.1, 3))
    (layer,) = found.layers
    assert layer.labels == ["Under 2.1", "2.1 to 3", "3 or more"]
    assert dict(zip((place.name for place in found.places), layer.values[0], strict=True)) == {
        "Kenya": (1, "2.10 (1.89 to 2.31)"),
        "Peru": (0, "2.09 (1.88 to 2.30)"),
        "Mali": (2, "6.00 (5.40 to 6.60)"),
        "Chad": None,
    }


@pytest.mark.parametrize("levels", [(0.3, 0.6, 0.7), (0.001, 0.002, 0.01), (0.5, 0.5, 0.5)])
def test_proportions_are_classed_at_round_percentages(levels):
    (layer,) = mapped(dict(zip(("Kenya", "Peru", "Mali"), levels, strict=True)), "mcpr").layers
    assert 2 <= len(set(layer.labels)) == len(layer.labels) == len(set(layer.colours)) <= 10
    assert all(len(label) < 16 for label in layer.labels)
    assert len({shade for shade, _ in layer.values[0]}) == len(set(levels))


def test_the_overview_maps_countries_with_a_note_on_borders(studies, countries):
    page = Parsed(countries / "index.html")
    estimates = studies.table("countries", "estimates", "realtime")
    latest = estimates[estimates["year"] == label_of(date.today().year, 2023, 5)].set_index("area")
    for name in COUNTRIES[:-1]:
        assert f"{name}: {latest['q50'][name]:.2f}" in page.text
    assert f"Not on the map: {SCRIPT}." in page.text and not page.inline_scripts
    assert "imply no endorsement" in page.text and "Natural Earth" in page.text


@pytest.mark.parametrize("study", ["annual", "care"])
def test_a_study_of_one_country_or_of_other_areas_has_no_map(study, request):
    assert "svg" not in Parsed(request.getfixturevalue(study) / "index.html").tags
