// The Phase II model of bayesTFR (Alkema et al. 2011, Demography 48). Comments give its symbols.
functions {
  // max(x, 0). Under stanli, fmax of a parameter is slow, and crashes off the main thread.
  vector positive_part(vector x) {
    return 0.5 * (x + abs(x));
  }

  // The deviation's sd, which falls on either side of its peak but not below `least`.
  vector sd_at(data vector level, real tau, real peak_level, real slope_above, real slope_below,
               data real least) {
    vector[rows(level)] above = level - peak_level;
    return least + positive_part((tau - least) + slope_below * above
                                 - (slope_above + slope_below) * positive_part(above));
  }

  // A standard deviation whose square is scaled inverse chi-squared with 2 degrees of freedom.
  real root_inv_chi_square_lpdf(real spread, data real scale) {
    return scaled_inv_chi_square_lpdf(square(spread) | 2, scale) + log(2 * spread);
  }
}
data {
  int<lower=1, upper=5> step_years;
  real<lower=0> least_sd; // of a five-year step

  // The range of each area's start level: one value where the start of its decline is in the data.
  int<lower=1> n_areas;
  vector[n_areas] start_low;
  vector[n_areas] start_high;

  int<lower=1> n_steps;
  array[n_steps] int<lower=1, upper=n_areas> area;
  vector[n_steps] level;
  vector[n_steps] change;
  vector<lower=0, upper=1>[n_steps] early; // 1 if it starts before 1975
  vector<lower=0, upper=1>[n_steps] first; // 1 if it is the first after a start seen in the data
}
transformed data {
  // The priors are stated for five-year steps. A mean scales with the step, and noise with its root.
  real share = step_years / 5.0;
  real noise = sqrt(share);
  real least = least_sd * noise;
  real steepness = 2 * log(9);
  vector[n_steps] later = 1 - first;
  vector[n_steps] later_early = later .* early;
  vector[n_steps] years_falling;
  for (i in 1 : n_steps) {
    years_falling[i] = level[i] > 1 ? step_years : 0;
  }
}
parameters {
  real pace_world; // chi
  real<lower=0> pace_sd; // psi
  vector[n_areas] pace_z;

  real end_level_world; // the mean and sd of the logit-scaled Delta 4
  real<lower=0> end_level_sd;
  vector[n_areas] end_level_z;

  // The three widths depend on gamma only through gamma 1 - gamma 2 and gamma 3 - gamma 2, so
  // these contrasts are the unknowns, with the prior that they inherit.
  vector[2] width_world; // contrasts of alpha
  vector<lower=0>[3] width_sd; // delta
  matrix[n_areas, 2] width_z;

  vector<lower=0, upper=1>[n_areas] start_share;

  real<lower=0.01 * noise, upper=0.6 * noise> tau; // sigma 0
  real<lower=3.5, upper=6.5> peak_level; // S
  real<lower=0, upper=0.2 * noise> slope_above; // a
  real<lower=0, upper=0.2 * noise> slope_below; // b
  real<lower=0.8, upper=2> early_factor; // c 1975
  real first_mean; // m tau
  real<lower=0> first_sd; // s tau
}
transformed parameters {
  vector[n_areas] pace = 0.05 + 0.45 * inv_logit(pace_world + pace_sd * pace_z); // d, per year
  vector[n_areas] start_level = start_low + (start_high - start_low) .* start_share; // U
  vector[n_areas] end_level = 1 + 1.5 * inv_logit(end_level_world + end_level_sd * end_level_z);
  vector[n_areas] onset_width; // Delta 1
  vector[n_areas] easing_width; // Delta 3
  real deviation_sd = sd_at([3]', tau, peak_level, slope_above, slope_below, least)[1];
  {
    // The Cholesky factor of the contrasts' covariance.
    vector[3] variance = square(width_sd);
    real onset_sd = sqrt(variance[1] + variance[2]);
    real common_sd = variance[2] / onset_sd;
    real own_sd = sqrt(variance[3] + variance[1] * variance[2] / square(onset_sd));

    vector[n_areas] onset = exp(width_world[1] + onset_sd * width_z[ : , 1]);
    vector[n_areas] easing = exp(width_world[2] + common_sd * width_z[ : , 1]
                                 + own_sd * width_z[ : , 2]);
    vector[n_areas] middle_width = (start_level - end_level) ./ (onset + 1 + easing);
    onset_width = onset .* middle_width;
    easing_width = easing .* middle_width;
  }
}
model {
  vector[n_areas] onset_middle = start_level - 0.5 * onset_width;
  vector[n_areas] easing_middle = end_level + 0.5 * easing_width;
  vector[n_areas] onset_slope = steepness ./ onset_width;
  vector[n_areas] easing_slope = steepness ./ easing_width;
  vector[n_steps] not_begun = inv_logit((level - onset_middle[area]) .* onset_slope[area]);
  vector[n_steps] unfinished = inv_logit((level - easing_middle[area]) .* easing_slope[area]);
  vector[n_steps] decline = years_falling .* pace[area] .* positive_part(unfinished - not_begun);

  vector[n_steps] by_level = sd_at(level, tau, peak_level, slope_above, slope_below, least);
  vector[n_steps] spread = by_level .* (later + (early_factor - 1) * later_early) + first_sd * first;
  change ~ normal(first_mean * first - decline, spread);

  pace_z ~ std_normal();
  end_level_z ~ std_normal();
  to_vector(width_z) ~ std_normal();
  pace_world ~ normal(-1.5, 0.6);
  end_level_world ~ normal(0.3, 0.8);
  width_world ~ multi_normal([-1.5, 1]', [[2, 1], [1, 2]]); // alpha ~ N((-1, 0.5, 1.5), 1)
  first_mean ~ normal(-0.25 * share, 0.4 * noise);
  pace_sd ~ root_inv_chi_square(0.6);
  end_level_sd ~ root_inv_chi_square(0.8);
  for (i in 1 : 3) {
    width_sd[i] ~ root_inv_chi_square(1);
  }
  first_sd ~ root_inv_chi_square(0.4 * noise);
}
