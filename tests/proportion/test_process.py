"""Simulation outside the sampled years, and of surveys."""

import numpy as np
import pytest
from scipy import stats

from btm_pipeline.indicators.proportion.models.process import Process, Transition
from btm_pipeline.indicators.proportion.models.surveys import draw_surveys
from btm_pipeline.models.basis import SplineBasis

DRAWS, RHO, TAU, REFERENCE = 20_000, 0.8, 0.03, 6


def process(tau=TAU):
    transition = Transition(SplineBasis(2, 5), (0.01, 0.3), (0.5, 0.95), logistic=False)
    coefficients = np.broadcast_to([0.2, 0.1, 0.15, 0.05], (1, DRAWS, 4))
    rho, tau = np.full(DRAWS, RHO), np.full(DRAWS, tau)
    return Process(transition, np.full((1, DRAWS), 0.8), coefficients, rho, tau, REFERENCE)


def test_deviations_are_one_stationary_series_on_both_sides_of_the_reference_year():
    moving = process()
    states = moving.from_reference(np.full((1, DRAWS), -1.0), 13, np.random.default_rng(0))
    deviations = np.array([moving.deviation(states, year)[0] for year in range(1, 13)])
    lags = np.abs(np.subtract.outer(range(12), range(12)))
    variance = TAU**2 / (1 - RHO**2)
    assert np.cov(deviations) / variance == pytest.approx(RHO**lags, abs=0.04)


def test_without_deviations_a_step_is_the_transition_at_its_end_nearer_the_reference_year():
    still = process(tau=0.0)
    states = still.from_reference(np.zeros((1, DRAWS)), 9, np.random.default_rng(0))[:, 0, 0]
    at_half = SplineBasis(2, 5).design(np.array(0.5 / 0.8)) @ [0.2, 0.1, 0.15, 0.05]
    assert states[REFERENCE - 1 : REFERENCE + 2] == pytest.approx([-at_half, 0, at_half])


def test_an_area_at_its_asymptote_stays_there():
    states = process(tau=0.0).from_reference(np.full((1, DRAWS), 2.0), 9, np.random.default_rng(0))
    assert (states == 2).all()


@pytest.mark.parametrize("robust", [False, True])
def test_surveys_follow_the_truncated_error(robust):
    drawn = draw_surveys(np.full(5000, 0.03), np.array(0.05), robust, np.random.default_rng(0))
    error = (stats.t(4) if robust else stats.norm()).rvs(50_000, random_state=1)
    kept = (values := 0.03 + 0.05 * error)[(values >= 0) & (values <= 1)]
    assert stats.ks_2samp(drawn, kept).pvalue > 0.001
