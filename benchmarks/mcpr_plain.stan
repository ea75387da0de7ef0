// The baseline: the mCPR spline model as the paper states it, with non-centred hierarchies and an
// innovation for every area and year. It has the posterior of stan/mcpr.stan.
functions {
  #include functions/spline.stan
}
data {
  int degree;
  int n_knots;
  vector[n_knots] knots;
  int n_areas;
  int n_regions;
  int n_subregions;
  array[n_areas] int region;
  array[n_areas] int subregion;
  int n_years;
  int reference;
  int n_surveys;
  int n_sources;
  array[n_surveys] int cell;
  array[n_surveys] int source;
  vector[n_surveys] value;
  vector[n_surveys] se;
}
transformed data {
  matrix[n_knots - 1, n_knots - 1] to_ramps = ramp_weights(knots, degree);
  array[n_areas] int each = linspaced_int_array(n_areas, 1, n_areas);
}
parameters {
  // Columns: the spline coefficients, then omega.
  vector[n_knots] world;
  matrix<lower=0>[3, n_knots] sds;
  matrix[n_regions, n_knots] region_z;
  matrix[n_subregions, n_knots] subregion_z;
  matrix[n_areas, n_knots] area_z;
  real asymptote_world;
  real<lower=0> asymptote_sd;
  vector[n_areas] asymptote_z;
  real<lower=0, upper=1> rho;
  real<lower=0> tau;
  vector<lower=0>[n_sources] source_sd;
  matrix[n_areas, n_years] innovation;
}
model {
  matrix[n_areas, n_knots] effect;
  for (j in 1 : n_knots) {
    real scale = j < n_knots ? 5 : 3;
    effect[ : , j] = world[j] + sds[1, j] * col(region_z, j)[region]
                     + sds[2, j] * col(subregion_z, j)[subregion] + sds[3, j] * col(area_z, j);
    world[j] ~ normal(0, scale);
    col(sds, j) ~ normal(0, scale);
  }
  matrix[n_areas, n_knots - 1] ramps = (0.01 + 0.29 * inv_logit(effect[ : , 1 : (n_knots - 1)]))
                                       * to_ramps;
  vector[n_areas] asymptote = 0.5 + 0.45 * inv_logit(asymptote_world + asymptote_sd * asymptote_z);

  matrix[n_areas, n_years] x;
  x[ : , reference] = col(effect, n_knots);
  vector[n_areas] at_reference = tau / sqrt(1 - square(rho)) * col(innovation, reference);
  vector[n_areas] e = at_reference;
  for (t in (reference + 1) : n_years) {
    vector[n_areas] progress = inv_logit(col(x, t - 1)) ./ asymptote;
    e = rho * e + tau * col(innovation, t);
    x[ : , t] = col(x, t - 1) + spline_values(progress, each, ramps, knots, degree) + e;
  }
  e = at_reference;
  for (back in 1 : (reference - 1)) {
    int t = reference - back;
    vector[n_areas] progress = inv_logit(col(x, t + 1)) ./ asymptote;
    x[ : , t] = col(x, t + 1) - spline_values(progress, each, ramps, knots, degree) - e;
    e = rho * e + tau * col(innovation, t);
  }

  vector[n_surveys] level = inv_logit(to_vector(x)[cell]);
  vector[n_surveys] scale = sqrt(square(se) + square(source_sd)[source]);
  value ~ normal(level, scale);
  target += -sum(log(Phi((1 - level) ./ scale) - Phi(-level ./ scale)));

  to_vector(region_z) ~ std_normal();
  to_vector(subregion_z) ~ std_normal();
  to_vector(area_z) ~ std_normal();
  to_vector(innovation) ~ std_normal();
  asymptote_z ~ std_normal();
  asymptote_world ~ normal(0, 3);
  asymptote_sd ~ normal(0, 3);
  tau ~ normal(0, 2);
  source_sd ~ normal(0, 0.1);
}
