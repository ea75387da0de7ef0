"""The filter in Stan and the simulation in NumPy, against normal theory written out plainly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import BSpline

from btm_pipeline.indicators.family_planning.biases import BIASES, SHIFTING
from btm_pipeline.indicators.family_planning.models.ratio import Ratio
from btm_pipeline.models.programs import program_text
from btm_pipeline.models.settings import ModelSettings
from btm_pipeline.models.specs import Spec
from btm_pipeline.sampling.density import Variables, load_density
from tests.family_planning.invented import FP

ROWS = pd.DataFrame(
    [
        ("Ara", "North", "Coast", 1984, "A", "", -2.0, 0.02, 0.1),
        ("Bel", "North", "Coast", 1986, "A", "all women; other ages", -1.0, 0.01, 0.3),
        ("Bel", "North", "Coast", 1995, "B", "", -0.4, 0.03, 0.5),
        ("Bel", "North", "Coast", 1995, "A", "no probing", -0.9, 0.01, 0.5),
        ("Bel", "North", "Coast", 2010, "A", "", -0.2, 0.01, 1.0),
        ("Cor", "South", "Coast", 2001, "B", "", 0.3, 0.05, 0.7),
        ("Cor", "South", "Coast", 1990, "B", "other ages", -3.0, 0.4, 0.0),
    ],
    columns=[
        "area",
        "region",
        "subregion",
        "year",
        "source",
        "biases",
        "logit",
        "variance",
        "covariate",
    ],
).assign(area_code=pd.NA)
SAMPLED = [
    "coefficient",
    "shift",
    "region_z",
    "subregion_z",
    "group_sd",
    "area_sd",
    "log_time_scale",
]
SAMPLED += ["source_sd", "bias_sd", "log_inflation"]


def ratio(rows=ROWS):
    return Ratio(Spec("unmet", FP, "spline"), rows, ModelSettings())


def covariance(first, second, sd, time_scale):
    same = first["area"].to_numpy()[:, None] == second["area"].to_numpy()
    gap = abs(first["year"].to_numpy()[:, None] - second["year"].to_numpy())
    return same * sd**2 * np.exp(-gap / time_scale)


def plain_density(model, v):
    coords, means, scales = model.coords(), [], []
    spline = BSpline([0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1], v["coefficient"], 2)
    for row in model.rows.itertuples():
        biases = list(filter(None, row.biases.split("; ")))
        region = v["region_z"][list(coords["region"]).index(row.region)]
        subregion = v["subregion_z"][list(coords["subregion"]).index(f"{row.region} / Coast")]
        shift = sum(v["shift"][SHIFTING.index(b)] for b in biases if b in SHIFTING)
        means.append(spline(row.covariate) + v["group_sd"] @ [region, subregion] + shift)
        widening = sum(v["bias_sd"][BIASES.index(b)] ** 2 for b in biases)
        scales.append(row.variance + v["source_sd"]["AB".index(row.source)] ** 2 + widening)
    inflation = np.exp(v["log_inflation"])
    total = covariance(model.rows, model.rows, v["area_sd"], np.exp(v["log_time_scale"]))
    total += np.diag(inflation * scales)
    sds = {"coefficient": 3, "shift": 0.5, "region_z": 1, "subregion_z": 1, "group_sd": 0.5}
    sds |= {"area_sd": 1, "source_sd": 0.3, "bias_sd": 0.3}
    return (
        stats.multivariate_normal(means, total).logpdf(model.rows["logit"])
        + sum(stats.norm(0, sd).logpdf(v[name]).sum() for name, sd in sds.items())
        + stats.norm(np.log(30), 0.7).logpdf(v["log_time_scale"])
        + (stats.invgamma(2, scale=2).logpdf(inflation) + v["log_inflation"]).sum()
    )


@pytest.mark.parametrize("rows", [ROWS, ROWS[:1]], ids=["seven surveys", "one survey"])
def test_the_density_is_that_of_the_plain_model(rows):
    model, rng = ratio(rows), np.random.default_rng(0)
    code, data = program_text(model.program), model.stan_data()
    density, variables = load_density(code, data), Variables(code, data)

    def own(point):
        found = variables.split(variables.row(point))
        return np.hstack([found[name] for name in SAMPLED])

    gaps = []
    for _ in range(4):
        point = density.unconstrain(model.initial_values(rng))
        slopes = [(own(point + h) - own(point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))]
        plain = plain_density(model, variables.split(variables.row(point)))
        gaps.append(density.log_prob_grad(point)[0] - plain - np.linalg.slogdet(slopes)[1])
    assert np.ptp(gaps) < 1e-6


def fixed_draws(model, count):
    sizes = {name: len(labels) for name, labels in model.coords().items()}
    draws = {k: np.zeros([count, *(sizes[dim] for dim in dims)]) for k, dims in model.dims.items()}
    draws["area_sd"] += 0.8
    draws["time_scale"] += 15
    draws["residual"] += model.rows["logit"].to_numpy()
    draws["noise"] += model.rows["variance"].to_numpy()
    return draws


def test_series_are_drawn_from_their_exact_conditional():
    model, years = ratio(), range(1980, 2021)
    areas = pd.concat([model.areas, model.areas[:1].assign(area="Unsurveyed")])
    drawn = model.departures(fixed_draws(model, 20_000), areas, years, np.random.default_rng(0))
    cells = pd.MultiIndex.from_product([years, areas["area"]], names=["year", "area"]).to_frame()
    rows, drawn = model.rows, drawn.reshape(len(cells), -1)
    between = covariance(cells, rows, 0.8, 15)
    gain = between @ np.linalg.inv(covariance(rows, rows, 0.8, 15) + np.diag(rows["variance"]))
    np.testing.assert_allclose(drawn.mean(axis=1), gain @ rows["logit"], atol=0.025)
    expected = covariance(cells, cells, 0.8, 15) - gain @ between.T
    np.testing.assert_allclose(np.cov(drawn), expected, atol=0.03)


def test_a_refit_gives_a_new_survey_students_error():
    world, rng = ratio(), np.random.default_rng(0)
    new = ROWS[:1].assign(logit=2.0, variance=0.25)
    local, held = world.refitted(fixed_draws(world, 20_000), new, new, {}, rng)
    drawn = local.departures(held, new, range(1984, 1985), rng)[0, 0]
    grid = np.linspace(-4, 5, 2000)
    exact = stats.norm(0, 0.8).pdf(grid) * stats.t(4, grid, 0.5).pdf(2)
    mean = np.average(grid, weights=exact)
    assert drawn.mean() == pytest.approx(mean, abs=0.02)
    assert drawn.var() == pytest.approx(np.average((grid - mean) ** 2, weights=exact), abs=0.02)
