// Some areas of mcpr.stan on their own, with all that areas share held at a world fit's values.
functions {
  #include proportion/functions.stan
}
data {
  #include proportion/data.stan

  real<lower=0, upper=1> held_rho;
  real<lower=0> held_tau;
  real held_trend;
  vector<lower=0>[n_sources] held_source_sd;

  // What the hierarchy expects of each area: its omega, and its unbounded asymptote and betas.
  vector[n_areas] omega_mean;
  vector<lower=0>[n_areas] omega_sd;
  array[n_areas] vector[1 + n_rates] shape_mean;
  array[n_areas] matrix[1 + n_rates, 1 + n_rates] shape_cholesky;
}
transformed data {
  matrix[n_knots - 1, n_knots - 1] to_ramps = ramp_weights(knots, degree);
}
parameters {
  matrix[1 + n_rates, n_areas] shape_z;
  vector[n_states] state_z;
}
transformed parameters {
  real rho = held_rho;
  real tau = held_tau;
  real trend = held_trend;
  vector[n_sources] source_sd = held_source_sd;
  real log_jacobian;
  vector[n_areas] asymptote;
  matrix[n_areas, n_knots - 1] coefficient;
  vector[n_states] state;
  {
    matrix[n_areas, 1 + n_rates] shape;
    for (a in 1 : n_areas) {
      shape[a] = (shape_mean[a] + shape_cholesky[a] * col(shape_z, a))';
    }
    asymptote = between(asymptote_bounds, col(shape, 1));
    coefficient = rates(block(shape, 1, 2, n_areas, n_rates), asymptote, logistic, peaks,
                        rate_bounds);
    vector[n_measured] measured = measured_precision(source_sd, mode_sampling_variance,
                                                     mode_source_share);
    vector[n_states] precision = posterior_precision(measured, rho, tau, mode_precision);
    state = guide_height + state_rise(state_z, coefficient, trend, measured, precision, mode_value,
                                      mode_rise, mode_area, loadings, loaded, states_before);
    log_jacobian = -0.5 * sum(log(precision));
  }
}
model {
  target += log_jacobian;
  vector[n_states] level = inv_logit(state);
  matrix[n_areas, n_knots - 1] ramps = coefficient * to_ramps;
  vector[n_states - n_areas] deviation = step_deviations(state, level, asymptote, ramps, trend,
    step_calendar, step_area, step_from, step_to, step_inner, knots, degree);
  deviation ~ deviations(n_areas, step_previous, rho, tau);
  value ~ surveys(level[survey_state], sampling_variance + square(source_sd)[source], robust);

  state[reference_state] ~ normal(omega_mean, omega_sd);
  to_vector(shape_z) ~ std_normal();
}
