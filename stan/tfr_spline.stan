// The Phase II decline of TFR: a B-spline of the level, with independent normal deviations.
functions {
  #include functions/spline.stan
}
data {
  int<lower=2, upper=3> degree;
  int<lower=2> n_knots;
  vector[n_knots] knots;
  vector[2] decline_bounds;

  int<lower=1> n_areas;
  int<lower=0> n_steps;
  array[n_steps] int<lower=1, upper=n_areas> area;
  vector<lower=0, upper=1>[n_steps] progress;
  vector[n_steps] change;
}
transformed data {
  int n_basis = n_knots - 1;
  matrix[n_steps, n_basis] basis = spline_basis(progress, knots, degree);
}
parameters {
  vector[n_basis] beta_world;
  vector<lower=0>[n_basis] beta_sd;
  matrix[n_areas, n_basis] beta_z;
  real<lower=0> tau;
}
transformed parameters {
  matrix[n_areas, n_basis] beta;
  real deviation_sd = tau;
  for (j in 1 : n_basis) {
    beta[ : , j] = beta_world[j] + beta_sd[j] * beta_z[ : , j];
  }
}
model {
  vector[n_steps] expected = rep_vector(0, n_steps);
  for (j in 1 : n_basis) {
    vector[n_areas] decline = decline_bounds[1]
                              + (decline_bounds[2] - decline_bounds[1]) * inv_logit(beta[ : , j]);
    expected -= basis[ : , j] .* decline[area];
  }
  change ~ normal(expected, tau);

  to_vector(beta_z) ~ std_normal();
  beta_world ~ std_normal();
  beta_sd ~ std_normal();
  tau ~ std_normal();
}
