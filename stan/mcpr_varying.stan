// mcpr.stan with a transition function that varies with time and place: the spec varying.
// A holder is a group that holds areas directly, usually a subregion.
functions {
  #include proportion/functions.stan
  #include functions/hierarchy.stan
}
data {
  #include proportion/varying_data.stan
  #include proportion/world_data.stan

  array[n_areas] int<lower=1> holder;
  real<lower=0> prior_slowdown_mean;
  real<lower=0> prior_slowdown_sd;
  real<lower=0> prior_tau_median;
  real<lower=0> prior_log_tau_sd;
}
transformed data {
  #include proportion/world_constants.stan
}
parameters {
  #include proportion/world_parameters.stan
  vector[n_knots - 1] slowdown_world;
  vector[1] slowdown_sd_raw;
  vector[n_holders] slowdown_z;
  vector[n_states] state_z;
}
transformed parameters {
  #include proportion/world_curves.stan

  real slowdown_sd = sum(positive(slowdown_sd_raw, 0.5));
  log_jacobian += positive_log_slope(slowdown_sd_raw);
  matrix[n_holders, n_knots - 1] slowdown;
  for (j in 1 : (n_knots - 1)) {
    slowdown[ : , j] = inv_logit(slowdown_world[j] + slowdown_sd * slowdown_z);
  }
  vector[n_states] state;
  {
    matrix[n_areas, n_knots - 1] fading = coefficient .* slowdown[holder];
    #include proportion/varying_states.stan
  }

  #include proportion/world_levels.stan
}
model {
  target += log_jacobian;
  matrix[n_areas, n_knots - 1] fading = coefficient .* slowdown[holder];
  #include proportion/varying_errors.stan
  #include proportion/world_density.stan

  real log_tau = log(tau);
  log_tau ~ normal(log(prior_tau_median), prior_log_tau_sd);
  target += -log_tau;
  slowdown_world ~ normal(0, prior_slowdown_mean);
  slowdown_sd ~ normal(0, prior_slowdown_sd);
  slowdown_z ~ std_normal();
}
