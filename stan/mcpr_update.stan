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

  #include proportion/update_priors.stan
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
    #include proportion/update_curves.stan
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
  #include proportion/even_errors.stan
  #include proportion/update_density.stan
}
