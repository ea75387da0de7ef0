// The Phase II decline of TFR: a B-spline of the level, with independent normal deviations.
functions {
  #include functions/spline.stan
  #include functions/tfr_decline.stan
}
data {
  #include fertility/decline_data.stan
}
transformed data {
  int n_basis = n_knots - 1;
  matrix[n_steps, n_basis] basis = spline_basis(progress, knots, degree);
  vector[n_steps] fall = -change;
}
parameters {
  vector[n_basis] beta_world;
  vector<lower=0>[n_basis] beta_sd;
  matrix[n_areas, n_basis] beta_z;
  real<lower=0> tau;
}
transformed parameters {
  matrix[n_areas, n_basis] beta = pooled_coefficients(beta_world, beta_sd, beta_z);
  real deviation_sd = tau;
}
model {
  fall ~ normal(spline_decline(basis, area, beta, decline_bounds), tau);

  to_vector(beta_z) ~ std_normal();
  beta_world ~ std_normal();
  beta_sd ~ std_normal();
  tau ~ std_normal();
}
