// A rising proportion in many areas: the specs spline, logistic, robust and trend.
// In the paper's symbols, omega is the logit level in the reference year and asymptote is lambda.
functions {
  #include proportion/functions.stan
  #include functions/hierarchy.stan
}
data {
  #include proportion/data.stan

  #include proportion/world_data.stan
}
transformed data {
  #include proportion/world_constants.stan
}
parameters {
  #include proportion/world_parameters.stan
  vector[n_trends] trend_z;
  vector[n_states] state_z;
}
transformed parameters {
  real trend = n_trends == 0 ? 0 : 0.01 * trend_z[1];
  #include proportion/world_curves.stan
  vector[n_states] state;
  {
    vector[n_measured] measured = measured_precision(source_sd, mode_sampling_variance,
                                                     mode_source_share);
    vector[n_states] precision = posterior_precision(measured, rho, tau, mode_precision);
    state = guide_height + state_rise(state_z, coefficient, trend, measured, precision, mode_value,
                                      mode_rise, mode_area, loadings, loaded, states_before);
    log_jacobian += -0.5 * sum(log(precision));
  }

  #include proportion/world_levels.stan
}
model {
  target += log_jacobian;
  vector[n_states] level = inv_logit(state);
  matrix[n_areas, n_knots - 1] ramps = coefficient * to_ramps;
  vector[n_states - n_areas] deviation = step_deviations(state, level, asymptote, ramps, trend,
    step_calendar, step_area, step_from, step_to, step_inner, knots, degree);
  #include proportion/even_errors.stan
  #include proportion/world_density.stan
  tau ~ normal(0, prior_tau);
  if (n_trends) {
    trend ~ normal(0, 0.05);
  }
}
