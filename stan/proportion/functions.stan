// The parts that mcpr.stan and mcpr_update.stan are composed of. data.stan describes their data.
// stanli evaluates an expression given as an argument once for each use, so long ones are named.
#include functions/spline.stan
#include functions/blocks.stan
#include functions/deviations.stan
#include functions/surveys.stan

// Each area's (rows) spline coefficients, from their unbounded values.
matrix rates(matrix beta, vector asymptote, int logistic, data vector peaks, data vector bounds) {
  if (logistic) {
    vector[rows(beta)] pace = 0.5 * inv_logit(col(beta, 1));
    matrix[rows(beta), rows(peaks)] coefficient;
    for (j in 1 : rows(peaks)) {
      coefficient[ : , j] = (1 - peaks[j]) * pace ./ (1 - peaks[j] * asymptote);
    }
    return coefficient;
  }
  return bounds[1] + (bounds[2] - bounds[1]) * inv_logit(beta);
}

// What the surveys tell of each measured mode, as the precision of one noisy observation.
vector measured_precision(vector source_sd, data vector sampling_variance, data matrix share) {
  return inv(sampling_variance + share * square(source_sd));
}

// Each mode's approximate posterior precision: the AR(1) prior's plus the surveys'.
vector posterior_precision(vector measured, real rho, real tau, data matrix prior_terms) {
  vector[rows(prior_terms)] precision = prior_terms * ([1, rho, square(rho)]' / square(tau));
  precision[1 : rows(measured)] = head(precision, rows(measured)) + measured;
  return precision;
}

// The states' rise above guide_height. The map from z has the Jacobian prod(precision) ^ -0.5.
vector state_rise(vector z, matrix coefficient, real trend, vector measured, vector precision,
                  data vector value, data matrix rise, array[] int area, data vector loadings,
                  array[] int loaded, array[] int states_before) {
  int n = rows(measured);
  matrix[rows(coefficient), cols(rise)] gain;
  gain[ : , 1 : cols(coefficient)] = coefficient;
  if (cols(rise) != cols(coefficient)) {
    gain[ : , cols(rise)] = trend * rep_vector(1, rows(coefficient));
  }
  vector[rows(z)] modes = z ./ sqrt(precision);
  vector[n] off_guide = value - rows_dot_product(rise, gain[area]);
  modes[1 : n] = head(modes, n) + off_guide .* measured ./ head(precision, n);
  vector[size(loaded)] inputs = append_row(modes, to_vector(gain))[loaded];
  return block_diagonal_times(loadings, states_before, cols(rise), inputs);
}

// The part of each step that the transition function leaves. Given the level in the reference year,
// states map to these with unit Jacobian, so the density of the deviations is that of the states.
vector step_deviations(vector state, vector level, vector asymptote, matrix ramps,
                       real trend, data vector calendar, array[] int area, array[] int from,
                       array[] int to, array[] int inner, data vector knots, int degree) {
  vector[size(area)] progress = level[inner] .* inv(asymptote)[area];
  vector[size(area)] left = state[to] - state[from]
                            - spline_values(progress, area, ramps, knots, degree);
  if (rows(calendar) != 0) {
    return left - trend * calendar;
  }
  return left;
}
