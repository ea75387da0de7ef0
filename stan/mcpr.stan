// A rising proportion in many areas: the specs spline, logistic, robust and trend.
// In the paper's symbols, omega is the logit level in the reference year and asymptote is lambda.
functions {
  #include proportion/functions.stan
  #include functions/hierarchy.stan
}
data {
  #include proportion/data.stan

  // The tree from the world down to the areas (see functions/hierarchy.stan).
  int<lower=2> depth;
  array[depth] int level_end;
  array[level_end[depth]] int parent;
  array[level_end[depth - 1]] int first_child;
  array[level_end[depth - 1]] int after_child;

  // Roughly how much each area's surveys say of its parameters. These leave the posterior as it is.
  matrix<lower=0>[n_areas, n_rates] rate_precision;
  vector<lower=0>[n_areas] asymptote_precision;

  real<lower=0> prior_rate_mean;
  real<lower=0> prior_rate_sd;
  real<lower=0> prior_level_mean;
  real<lower=0> prior_level_sd;
  real<lower=0> prior_asymptote_mean;
  real<lower=0> prior_asymptote_sd;
  real<lower=0> prior_tau;
  real<lower=0> prior_source_sd;
}
transformed data {
  matrix[n_knots - 1, n_knots - 1] to_ramps = ramp_weights(knots, degree);
  int n_groups = level_end[depth - 1];
  int n_nodes = level_end[depth];
  // The groups that hold areas directly.
  int n_holders = depth == 2 ? 1 : n_groups - level_end[depth - 2];
  array[n_holders] int first_area = tail(first_child, n_holders);
  array[n_holders] int after_area = tail(after_child, n_holders);
  vector[n_holders] holder_size = to_vector(after_area) - to_vector(first_area);
  // Asymptotes hang from the world directly.
  array[2] int flat_end = {1, 1 + n_areas};
  array[1 + n_areas] int flat_parent = rep_array(1, 1 + n_areas);
  // The power of 1 - rho that, dividing tau, leaves it nearly uncorrelated with rho.
  real tau_power = 0.6;
}
parameters {
  matrix[n_nodes, n_rates] beta_z;
  matrix[depth - 1, n_rates] beta_sd_raw;
  vector[1 + n_areas] asymptote_z;
  vector[1] asymptote_sd_raw;
  vector[n_groups] omega_z;
  vector[depth - 1] omega_sd_raw;
  real<lower=0, upper=1> rho;
  real<lower=0> tau_scaled;
  vector[n_sources] source_sd_raw;
  vector[n_trends] trend_z;
  vector[n_states] state_z;
}
transformed parameters {
  real trend = n_trends == 0 ? 0 : 0.01 * trend_z[1];
  real tau = tau_scaled * (1 - rho) ^ tau_power;
  real deviation_sd = tau / sqrt(1 - square(rho));
  vector[n_sources] source_sd = positive(source_sd_raw, 0.01);
  vector[depth - 1] omega_sd = positive(omega_sd_raw, 1);
  real asymptote_sd = sum(positive(asymptote_sd_raw, 1));
  matrix[depth - 1, n_rates] beta_sd = to_matrix(positive(to_vector(beta_sd_raw), 1), depth - 1,
                                                 n_rates);
  // Sums over every reparameterisation in this block, as stanli lacks `jacobian +=`.
  real log_jacobian = tau_power * log1m(rho) + positive_log_slope(source_sd_raw)
                      + positive_log_slope(omega_sd_raw)
                      + positive_log_slope(asymptote_sd_raw)
                      + positive_log_slope(to_vector(beta_sd_raw));

  vector[1 + n_areas] asymptote_logit;
  {
    vector[2] sds = [prior_asymptote_mean, asymptote_sd]';
    vector[2 + n_areas] nodes = hierarchy_nodes(asymptote_z, sds, asymptote_precision,
      -asymptote_precision, 2, flat_end, flat_parent, {1}, {1 + n_areas});
    asymptote_logit = head(nodes, 1 + n_areas);
    log_jacobian += nodes[2 + n_areas];
  }

  matrix[n_nodes, n_rates] beta;
  for (j in 1 : n_rates) {
    vector[depth] sds = append_row(prior_rate_mean, col(beta_sd, j));
    // Surveys inform inv_logit(beta), whose mean over areas depends on beta / reach (pi^2 / 3 is
    // the variance of the logistic distribution). Most rates lie low in their range.
    real reach = sqrt(square(pi()) / 3 + square(sds[depth]));
    vector[n_areas] precision = col(rate_precision, j) / square(reach);
    vector[n_areas] information = -0.8 * reach * precision;
    vector[n_nodes + 1] nodes = hierarchy_nodes(col(beta_z, j), sds, precision, information, depth,
      level_end, parent, first_child, after_child);
    beta[ : , j] = head(nodes, n_nodes);
    log_jacobian += nodes[n_nodes + 1];
  }

  vector[n_areas] asymptote = between(asymptote_bounds, tail(asymptote_logit, n_areas));
  matrix[n_areas, n_knots - 1] coefficient = rates(beta[(n_groups + 1) : n_nodes], asymptote,
                                                   logistic, peaks, rate_bounds);
  vector[n_states] state;
  {
    vector[n_measured] measured = measured_precision(source_sd, mode_sampling_variance,
                                                     mode_source_share);
    vector[n_states] precision = posterior_precision(measured, rho, tau, mode_precision);
    state = guide_height + state_rise(state_z, coefficient, trend, measured, precision, mode_value,
                                      mode_rise, mode_area, loadings, loaded, states_before);
    log_jacobian += -0.5 * sum(log(precision));
  }

  // Given the areas' omega, those of the groups are normal, so omega_z is exactly standard normal.
  vector[n_nodes] omega;
  {
    vector[n_areas] area_omega = state[reference_state];
    vector[depth] sds = append_row(prior_level_mean, omega_sd);
    vector[n_holders] precision = holder_size / square(sds[depth]);
    vector[n_holders] information = range_sums(area_omega, first_area, after_area)
                                    / square(sds[depth]);
    vector[n_groups + 1] nodes = hierarchy_nodes(omega_z, sds, precision, information, depth - 1,
      level_end, parent, first_child, after_child);
    omega = append_row(head(nodes, n_groups), area_omega);
    log_jacobian += nodes[n_groups + 1];
  }

  vector[n_rates] beta_world = beta[1]';
  real asymptote_world = asymptote_logit[1];
  real omega_world = omega[1];
}
model {
  target += log_jacobian;
  vector[n_states] level = inv_logit(state);
  matrix[n_areas, n_knots - 1] ramps = coefficient * to_ramps;
  vector[n_states - n_areas] deviation = step_deviations(state, level, asymptote, ramps, trend,
    step_calendar, step_area, step_from, step_to, step_inner, knots, degree);
  deviation ~ deviations(n_areas, step_previous, rho, tau);
  value ~ surveys(level[survey_state], sampling_variance + square(source_sd)[source], robust);

  for (j in 1 : n_rates) {
    col(beta, j) ~ hierarchy(append_row(prior_rate_mean, col(beta_sd, j)), level_end, parent);
  }
  omega ~ hierarchy(append_row(prior_level_mean, omega_sd), level_end, parent);
  asymptote_logit ~ hierarchy([prior_asymptote_mean, asymptote_sd]', flat_end, flat_parent);

  to_vector(beta_sd) ~ normal(0, prior_rate_sd);
  omega_sd ~ normal(0, prior_level_sd);
  asymptote_sd ~ normal(0, prior_asymptote_sd);
  source_sd ~ normal(0, prior_source_sd);
  tau ~ normal(0, prior_tau);
  if (n_trends) {
    trend ~ normal(0, 0.05);
  }
}
