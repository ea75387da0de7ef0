// Sets asymptote, coefficient and state from area_asymptote, area_beta and state_z, and adds
// to log_jacobian.
// stanli evaluates an expression given as an argument once for each use, so long ones are named.
asymptote = asymptote_bounds[1]
            + (asymptote_bounds[2] - asymptote_bounds[1]) * inv_logit(area_asymptote);
if (logistic) {
  vector[n_areas] pace = 0.5 * inv_logit(col(area_beta, 1));
  for (j in 1 : (n_knots - 1)) {
    coefficient[ : , j] = (1 - peaks[j]) * pace ./ (1 - peaks[j] * asymptote);
  }
} else {
  coefficient = rate_bounds[1] + (rate_bounds[2] - rate_bounds[1]) * inv_logit(area_beta);
}

vector[n_states] rise;
for (a in 1 : n_areas) {
  int from = guide_before[a] + 1;
  int to = guide_before[a + 1];
  rise[from : to] = block(guide_rise, from, 1, to - from + 1, n_knots - 1) * coefficient[a]';
}
vector[n_states] guide = guide_height + rise[guide_row];

// The approximation's precision is that of the AR(1) steps plus that of the surveys. It is
// multiplied by tau^2 / rho, which makes its second subdiagonal 1.
real stretch = square(tau) / rho;
real spread = sqrt(stretch);
vector[n_surveys] weight = stretch * squared_slope
                           ./ (sampling_variance + square(source_sd)[source]);
vector[n_surveys] pull = weight .* (logit_value - guide[survey_state]);
vector[n_states] precision = band_diagonal * [1 / rho, 1, rho, stretch]'
                             + append_row(range_sums(weight, first_survey, after_survey), 0)[state_cell];
vector[n_states] link = band_link * [1 / rho, 1, rho]';
vector[n_states] information = append_row(range_sums(pull, first_survey, after_survey), 0)[state_cell];
vector[n_states + 1] drawn = banded_draw(state_z, precision, link, information, spread, width,
                                         before);
state = guide + head(drawn, n_states);
log_jacobian += drawn[n_states + 1];
