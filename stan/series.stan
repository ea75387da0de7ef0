// A series of estimates, less its passing shocks, in steps of about five years. Levels are turned so
// that the transition rises. Changes are per five years, as multiples of a typical one.
//
//   change = spline(level) + catch_up * (the area's record - level) + deviation
//
// The spline's coefficients are pooled by subregion. Deviations are a yearly AR(1), whose Student-t
// innovations scale with the level and the area. Where there are women and men, the level is their
// mean, and the gap between them is drawn towards a size that depends on the level.
functions {
  #include functions/pooled.stan

  // The log density of Student-t residuals, up to a constant.
  real student_sum(vector residual, vector log_scale, data real degrees_of_freedom) {
    vector[rows(residual)] standard = residual .* exp(-log_scale);
    return -sum(log_scale + 0.5 * (degrees_of_freedom + 1) * log(degrees_of_freedom + square(standard)));
  }
}
data {
  int<lower=1> n_areas;
  int<lower=1> n_subregions;
  array[n_areas] int<lower=1, upper=n_subregions> subregion;
  int<lower=1> n_terms;
  vector<lower=0>[n_terms] largest; // the upper bound of each coefficient
  vector[n_terms] usual; // the prior mean of the world's, on the logit scale
  real<lower=0> most_carried; // no deviation hands on more than this
  real<lower=2> degrees_of_freedom;

  // Steps, in order of area and time.
  int<lower=1> n_steps;
  array[n_steps] int<lower=1, upper=n_areas> area;
  array[n_steps] int<lower=1, upper=n_steps> previous; // any step, for an area's first
  vector[n_steps] change;
  matrix[n_steps, n_terms] terms;
  vector<lower=0>[n_steps] setback; // how far below the area's record the step starts
  vector[n_steps] stage; // the level, from -1 at the transition's start to 1 at its end

  #include series/persistence_data.stan

  // The gap between the sexes, in years.
  int<lower=0, upper=1> with_gap;
  vector[n_steps] gap; // at the step's start
  vector[n_steps] gap_change;
  vector[n_steps] gap_carried; // the previous step's change, held within bounds
  matrix[n_steps, 3] gap_terms;
  real usual_gap;
}
parameters {
  real pace_z;
  vector[n_terms] beta_world_z;
  real<lower=0> beta_subregion_sd;
  real<lower=0> beta_sd;
  matrix[n_subregions, n_terms] beta_subregion_z;
  matrix[n_areas, n_terms] beta_z;
  real<lower=0, upper=1> catch_up;
  real<lower=0> tau;
  real<lower=0, upper=1> rho;
  real stage_slope;
  real<lower=0> subregion_factor_sd;
  real<lower=0> area_factor_sd;
  vector[n_subregions] subregion_factor_z;
  vector[n_areas] area_factor_z;

  vector[3] gap_target;
  real<lower=0, upper=1> gap_pull;
  real<lower=0, upper=1> gap_rho;
  real<lower=0> gap_tau;
}
transformed parameters {
  vector[n_terms] beta_world = usual + 0.5 * (pace_z + beta_world_z);
  matrix[n_areas, n_terms] beta;
  for (j in 1 : n_terms) {
    beta[ : , j] = pooled(beta_world[j], beta_subregion_sd, col(beta_subregion_z, j), beta_sd,
                          col(beta_z, j), subregion);
  }
  vector[n_areas] area_factor = exp(pooled(0, subregion_factor_sd, subregion_factor_z,
                                           area_factor_sd, area_factor_z, subregion));
}
model {
  vector[n_steps] deviation = change - catch_up * setback;
  for (j in 1 : n_terms) {
    vector[n_areas] coefficient = largest[j] * inv_logit(col(beta, j));
    deviation -= col(terms, j) .* coefficient[area];
  }
  vector[n_steps] held = deviation ./ sqrt(1 + square(deviation / most_carried));

  #include series/persistence.stan
  vector[n_areas] log_tau = log(tau * area_factor);
  vector[n_steps] residual = deviation - carried[kind] .* held[previous];
  vector[n_steps] log_scale = log_tau[area] + log_spread[kind] + stage_slope * stage;
  target += student_sum(residual, log_scale, degrees_of_freedom);

  if (with_gap == 1) {
    vector[n_steps] gap_residual = gap_change - gap_rho * gap_carried
                                   - gap_pull * (gap_terms * gap_target - gap);
    vector[n_steps] gap_log_scale = rep_vector(1, n_steps) * log(gap_tau);
    target += student_sum(gap_residual, gap_log_scale, degrees_of_freedom);
  }

  pace_z ~ normal(0, 1);
  beta_world_z ~ normal(0, 1);
  beta_subregion_sd ~ normal(0, 0.5);
  beta_sd ~ normal(0, 0.5);
  to_vector(beta_subregion_z) ~ normal(0, 1);
  to_vector(beta_z) ~ normal(0, 1);
  catch_up ~ normal(0, 0.3);
  target += -0.5 * square(log(tau / 0.3)) - log(tau); // lognormal
  stage_slope ~ normal(0, 0.5);
  subregion_factor_sd ~ normal(0, 0.5);
  subregion_factor_z ~ normal(0, 1);
  area_factor_sd ~ normal(0, 0.5);
  area_factor_z ~ normal(0, 1);
  gap_target ~ normal(usual_gap, 1.5);
  gap_pull ~ normal(0, 0.2);
  target += -2 * square(log(gap_tau / 0.4)) - log(gap_tau); // lognormal
}
