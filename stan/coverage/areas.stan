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

// Each mode's approximate posterior: its prior, and for measured modes one noisy observation.
vector[n_states] precision = mode_precision * ([1, rho, square(rho)]' / square(tau));
vector[n_measured] measured = inv(mode_sampling_variance + mode_source_share * square(source_sd));
precision[1 : n_measured] = head(precision, n_measured) + measured;
vector[n_states] modes = state_z ./ sqrt(precision);
vector[n_measured] off_guide = mode_value - rows_dot_product(mode_rise, coefficient[mode_area]);
modes[1 : n_measured] = head(modes, n_measured)
                        + off_guide .* measured ./ head(precision, n_measured);
log_jacobian += -0.5 * sum(log(precision));

vector[size(loaded)] inputs = append_row(modes, to_vector(coefficient))[loaded];
state = guide_height + block_diagonal_times(loadings, states_before, n_knots - 1, inputs);
