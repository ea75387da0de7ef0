// TFR from the start of its decline onwards. The expected change is a spline decline plus a force
// that restores low fertility, with coefficients pooled by subregion. Deviations are an AR(1) whose
// Student-t innovations scale with the level and the area.
//
// A step joins two values of an area. Across a gap, or in annual data, it spans several periods, and
// its change, its terms and its deviation are their means over those periods.
functions {
  #include functions/pooled.stan
}
data {
  int<lower=1> n_areas;
  int<lower=1> n_subregions;
  array[n_areas] int<lower=1, upper=n_subregions> subregion;
  int<lower=1> n_terms;
  matrix[2, n_terms] coefficient_bounds;
  real<lower=2> degrees_of_freedom;

  // Steps, in order of area and time.
  int<lower=1> n_steps;
  array[n_steps] int<lower=1, upper=n_areas> area;
  array[n_steps] int<lower=1, upper=n_steps> previous; // any step, for an area's first
  vector<lower=0, upper=1>[n_steps] weight; // under 1 where steps overlap
  vector[n_steps] change;
  matrix[n_steps, n_terms] terms;
  vector[n_steps] log_level; // relative to the level at which the scale is tau
  vector<upper=0>[n_steps] log_low_level; // relative to 2.5, and 0 above that
  vector<lower=0, upper=1>[n_steps] early; // 1 if it starts before 1975

  #include series/persistence_data.stan
}
parameters {
  vector[n_terms] beta_world;
  vector<lower=0>[n_terms] beta_subregion_sd;
  vector<lower=0>[n_terms] beta_sd;
  matrix[n_subregions, n_terms] beta_subregion_z;
  matrix[n_areas, n_terms] beta_z;
  real<lower=0> tau;
  real<lower=0, upper=1> rho;
  real level_power;
  real low_power;
  real<lower=0> early_factor;
  real<lower=0> subregion_factor_sd;
  real<lower=0> area_factor_sd;
  vector[n_subregions] subregion_factor_z;
  vector[n_areas] area_factor_z;
}
transformed parameters {
  matrix[n_areas, n_terms] beta;
  for (j in 1 : n_terms) {
    beta[ : , j] = pooled(beta_world[j], beta_subregion_sd[j], col(beta_subregion_z, j), beta_sd[j],
                          col(beta_z, j), subregion);
  }
  vector[n_areas] area_factor = exp(pooled(0, subregion_factor_sd, subregion_factor_z,
                                           area_factor_sd, area_factor_z, subregion));
  real deviation_sd = tau * sqrt(degrees_of_freedom / (degrees_of_freedom - 2) / (1 - square(rho)));
}
model {
  vector[n_steps] deviation = change;
  for (j in 1 : n_terms) {
    real least = coefficient_bounds[1, j];
    vector[n_areas] coefficient = least + (coefficient_bounds[2, j] - least) * inv_logit(col(beta, j));
    deviation -= col(terms, j) .* coefficient[area];
  }

  #include series/persistence.stan
  vector[n_areas] log_tau = log(tau * area_factor);
  vector[n_steps] log_scale = log_tau[area] + log_spread[kind] + level_power * log_level
                              + low_power * log_low_level + log(early_factor) * early;
  vector[n_steps] shock = (deviation - carried[kind] .* deviation[previous]) .* exp(-log_scale);
  target += -sum(weight .* (log_scale + 0.5 * (degrees_of_freedom + 1)
                                        * log(degrees_of_freedom + square(shock))));

  beta_world ~ normal(0, 1);
  beta_subregion_sd ~ normal(0, 0.5);
  beta_sd ~ normal(0, 1);
  to_vector(beta_subregion_z) ~ normal(0, 1);
  to_vector(beta_z) ~ normal(0, 1);
  tau ~ normal(0, 1);
  level_power ~ normal(0, 1);
  low_power ~ normal(1, 0.5);
  target += -2 * square(log(early_factor)) - log(early_factor); // lognormal(0, 0.5)
  subregion_factor_sd ~ normal(0, 0.5);
  subregion_factor_z ~ normal(0, 1);
  area_factor_sd ~ normal(0, 0.5);
  area_factor_z ~ normal(0, 1);
}
