// Some areas of mcpr_varying.stan on their own, with all that areas share held at a world fit's
// values.
functions {
  #include proportion/functions.stan
}
data {
  #include proportion/varying_data.stan

  real<lower=0, upper=1> held_rho;
  real<lower=0> held_tau;
  vector<lower=0>[n_sources] held_source_sd;
  matrix<lower=0, upper=1>[n_areas, n_knots - 1] held_slowdown;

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
  vector[n_sources] source_sd = held_source_sd;
  matrix[n_areas, n_knots - 1] slowdown = held_slowdown;
  real log_jacobian = 0;
  vector[n_areas] asymptote;
  matrix[n_areas, n_knots - 1] coefficient;
  vector[n_states] state;
  {
    #include proportion/update_curves.stan
    matrix[n_areas, n_knots - 1] fading = coefficient .* slowdown;
    #include proportion/varying_states.stan
  }
}
model {
  target += log_jacobian;
  matrix[n_areas, n_knots - 1] fading = coefficient .* slowdown;
  #include proportion/varying_errors.stan
  #include proportion/update_density.stan
}
