// TFR in Phases II and III. Phase II is the spline of tfr_spline.stan, with AR(1) deviations whose
// Student-t innovations scale with the level and the area. Phase III is an AR(1) about an area's
// long-run mean.
functions {
  #include functions/spline.stan
  #include functions/tfr_decline.stan

  // Quantiles of a normal distribution truncated to [0, top]. With uniform ranks as the unknowns,
  // a hierarchy needs no normalising constant and has no funnel where its spread nears 0.
  vector truncated_quantile(vector rank, real centre, real spread, data real top) {
    real below = Phi(-centre / spread);
    return centre + spread * inv_Phi(below + (Phi((top - centre) / spread) - below) * rank);
  }
}
data {
  #include fertility/decline_data.stan
  real<lower=2> degrees_of_freedom;
  vector[n_steps] log_level; // relative to the level at which the scale is tau
  vector<lower=0, upper=1>[n_steps] early; // 1 if it starts before 1975
  vector<lower=0, upper=1>[n_steps] follows; // 1 if it starts where the step before it ends

  // Five-year steps in Phase III, and the ranges of its uniform priors.
  int<lower=0> n_recovery;
  array[n_recovery] int<lower=1, upper=n_areas> recovery_area;
  vector[n_recovery] recovery_level;
  vector[n_recovery] recovery_change;
  vector[2] recovery_mean_world_range;
  vector[2] recovery_mean_sd_range;
  vector[2] recovery_rho_world_range;
  vector[2] recovery_rho_sd_range;
  vector[2] recovery_noise_range;
}
transformed data {
  int n_basis = n_knots - 1;
  matrix[n_steps, n_basis] basis = spline_basis(progress, knots, degree);
  array[n_steps] int previous;
  for (i in 1 : n_steps) {
    previous[i] = max(i - 1, 1);
  }
  matrix[n_steps, 4] scale_terms = append_col(append_col(rep_vector(1, n_steps), log_level),
                                              append_col(early, 1 - follows));
  real no_top = 100; // hundreds of standard deviations above any long-run mean
}
parameters {
  vector[n_basis] beta_world;
  vector<lower=0>[n_basis] beta_sd;
  matrix[n_areas, n_basis] beta_z;
  real<lower=0> tau;
  real<lower=0, upper=1> rho;
  real level_power;
  real<lower=0> early_factor;
  real<lower=0> area_factor_sd;
  vector[n_areas] area_factor_z;

  real<lower=recovery_mean_world_range[1], upper=recovery_mean_world_range[2]> recovery_mean_world;
  real<lower=recovery_mean_sd_range[1], upper=recovery_mean_sd_range[2]> recovery_mean_sd;
  real<lower=recovery_rho_world_range[1], upper=recovery_rho_world_range[2]> recovery_rho_world;
  real<lower=recovery_rho_sd_range[1], upper=recovery_rho_sd_range[2]> recovery_rho_sd;
  real<lower=recovery_noise_range[1], upper=recovery_noise_range[2]> recovery_noise;
  vector<lower=0, upper=1>[n_areas] recovery_mean_rank;
  vector<lower=0, upper=1>[n_areas] recovery_rho_rank;
}
transformed parameters {
  matrix[n_areas, n_basis] beta = pooled_coefficients(beta_world, beta_sd, beta_z);
  vector[n_areas] area_factor = exp(area_factor_sd * area_factor_z);
  real deviation_sd = tau * sqrt(degrees_of_freedom / (degrees_of_freedom - 2) / (1 - square(rho)));
  vector[n_areas] recovery_mean = truncated_quantile(recovery_mean_rank, recovery_mean_world,
                                                     recovery_mean_sd, no_top);
  vector[n_areas] recovery_rho = truncated_quantile(recovery_rho_rank, recovery_rho_world,
                                                    recovery_rho_sd, 1);
}
model {
  vector[n_steps] deviation = change + spline_decline(basis, area, beta, decline_bounds);
  // A deviation that follows no other has the stationary variance.
  vector[4] effects = [log(tau), level_power, log(early_factor), -0.5 * log1m(square(rho))]';
  deviation ~ student_t(degrees_of_freedom, rho * (follows .* deviation[previous]),
                        area_factor[area] .* exp(scale_terms * effects));

  to_vector(beta_z) ~ std_normal();
  beta_world ~ std_normal();
  beta_sd ~ std_normal();
  tau ~ std_normal();
  level_power ~ std_normal();
  early_factor ~ lognormal(0, 0.5);
  area_factor_sd ~ normal(0, 0.5);
  area_factor_z ~ std_normal();

  if (n_recovery > 0) {
    recovery_change ~ normal((1 - recovery_rho[recovery_area])
                             .* (recovery_mean[recovery_area] - recovery_level), recovery_noise);
  }
}
