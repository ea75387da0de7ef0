// Some areas of mcpr.stan on their own, with all that areas share held at a world fit's values.
functions {
  #include functions/spline.stan
  #include functions/blocks.stan
  #include functions/hierarchy.stan
  #include functions/deviations.stan
  #include functions/surveys.stan
}
data {
  #include coverage/data.stan

  real<lower=0, upper=1> held_rho;
  real<lower=0> held_tau;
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
  vector[n_sources] source_sd = held_source_sd;
  real log_jacobian = 0;
  vector[n_areas] asymptote;
  matrix[n_areas, n_knots - 1] coefficient;
  vector[n_states] state;
  {
    matrix[n_areas, 1 + n_rates] shape;
    for (a in 1 : n_areas) {
      shape[a] = (shape_mean[a] + shape_cholesky[a] * col(shape_z, a))';
    }
    vector[n_areas] area_asymptote = col(shape, 1);
    matrix[n_areas, n_rates] area_beta = block(shape, 1, 2, n_areas, n_rates);
    #include coverage/areas.stan
  }
}
model {
  target += log_jacobian;
  #include coverage/likelihood.stan

  state[reference_state] ~ normal(omega_mean, omega_sd);
  to_vector(shape_z) ~ std_normal();
}
