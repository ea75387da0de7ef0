// The logit of a ratio in many areas: a regression on a spline and on the surveys' biases, plus
// effects of region and subregion, plus an AR(1) series for each area. A Kalman filter integrates
// the series out. Survey errors are Student's t, written as normal with a random variance.
functions {
  #include functions/hierarchy.stan

  // The Kalman filter's log likelihood. Rows come in rounds: every area's first survey, then every
  // second, and so on, with the most surveyed areas first. `noise` is a row's error variance, `kept`
  // the autocorrelation since its area's previous row, and `spread` the variance of its prediction.
  real filtered_lpdf(vector residual, vector noise, vector kept, real sd, array[] int round_end) {
    vector[round_end[2]] level = rep_vector(0, round_end[2]);
    vector[round_end[2]] explained = rep_vector(0, round_end[2]);  // of the variance sd^2
    real total = 0;
    for (r in 2 : size(round_end)) {
      int from = round_end[r - 1] + 1;
      int to = round_end[r];
      int n = to - from + 1;
      vector[n] expected = kept[from : to] .* head(level, n);
      vector[n] carried = square(kept[from : to]) .* head(explained, n);
      vector[n] variance = square(sd) - carried;
      vector[n] spread = variance + noise[from : to];
      vector[n] surprise = residual[from : to] - expected;
      vector[n] gain = variance ./ spread;
      total += -0.5 * sum(log(spread) + square(surprise) ./ spread);
      level[1 : n] = expected + gain .* surprise;
      explained[1 : n] = carried + gain .* variance;
    }
    return total;
  }
}
data {
  int<lower=1> n_rows;
  int<lower=1> n_rounds;
  array[n_rounds + 1] int round_end;  // from 0
  vector<lower=0>[n_rows] gap;  // years since the area's previous row
  vector[n_rows] value;
  vector<lower=0>[n_rows] sampling_variance;

  int<lower=1> n_basis;
  int<lower=1> n_shifts;
  int<lower=1> n_biases;
  matrix[n_rows, n_basis + n_shifts] design;
  matrix[n_rows, n_biases] flagged;
  int<lower=1> n_regions;
  int<lower=1> n_subregions;
  int<lower=1> n_sources;
  array[n_rows] int<lower=1, upper=n_regions> region;
  array[n_rows] int<lower=1, upper=n_subregions> subregion;
  array[n_rows] int<lower=1, upper=n_sources> source;

  real<lower=0> error_df;
  real<lower=0> prior_coefficient;
  real<lower=0> prior_shift;
  real<lower=0> prior_group_sd;
  real<lower=0> prior_area_sd;
  real<lower=0> prior_error_sd;
  real<lower=0> prior_time_scale;
  real<lower=0> prior_log_time_sd;

  // A rough posterior of the regression, and how it leans on the groups' effects. These leave the
  // posterior as it is.
  vector[n_basis + n_shifts] rough_mean;
  matrix[n_basis + n_shifts, n_basis + n_shifts] rough_root;
  matrix[n_basis + n_shifts, n_regions + n_subregions] rough_slopes;
}
parameters {
  vector[n_basis + n_shifts] regression_z;
  vector[n_regions] region_z;
  vector[n_subregions] subregion_z;
  vector[2] group_sd_raw;
  vector[1] area_sd_raw;
  real log_time_per_variance;
  vector[n_sources] source_sd_raw;
  vector[n_biases] bias_sd_raw;
  vector[n_rows] log_inflation;
}
transformed parameters {
  vector[2] group_sd = positive(group_sd_raw, 0.2);
  real area_sd = sum(positive(area_sd_raw, 0.2));
  // Surveys tell most of area_sd^2 / time_scale, the pace at which an area drifts.
  real log_time_scale = log_time_per_variance + log(square(area_sd) + 0.01);
  real time_scale = exp(log_time_scale);
  vector[n_sources] source_sd = positive(source_sd_raw, 0.05);
  vector[n_biases] bias_sd = positive(bias_sd_raw, 0.1);
  vector[n_regions] region_effect = group_sd[1] * region_z;
  vector[n_subregions] subregion_effect = group_sd[2] * subregion_z;
  vector[n_basis] coefficient;
  vector[n_shifts] shift;
  vector[n_rows] residual;
  {
    vector[n_basis + n_shifts] regression = rough_mean + rough_root * regression_z
      - rough_slopes * append_row(region_effect, subregion_effect);
    coefficient = head(regression, n_basis);
    shift = tail(regression, n_shifts);
    residual = value - design * regression - region_effect[region] - subregion_effect[subregion];
  }
  vector[n_rows] noise = exp(log_inflation)
    .* (sampling_variance + square(source_sd)[source] + flagged * square(bias_sd));
}
model {
  target += positive_log_slope(group_sd_raw) + positive_log_slope(area_sd_raw)
            + positive_log_slope(source_sd_raw) + positive_log_slope(bias_sd_raw);
  vector[n_rows] kept = exp(-gap / time_scale);
  residual ~ filtered(noise, kept, area_sd, round_end);
  // The inflation is inverse-gamma, with both parameters error_df / 2.
  target += -0.5 * error_df * sum(log_inflation + exp(-log_inflation));

  coefficient ~ normal(0, prior_coefficient);
  shift ~ normal(0, prior_shift);
  region_z ~ normal(0, 1);
  subregion_z ~ normal(0, 1);
  group_sd ~ normal(0, prior_group_sd);
  area_sd ~ normal(0, prior_area_sd);
  log_time_scale ~ normal(log(prior_time_scale), prior_log_time_sd);
  source_sd ~ normal(0, prior_error_sd);
  bias_sd ~ normal(0, prior_error_sd);
}
