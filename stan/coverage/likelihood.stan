// The process model. Given the level in the reference year, states map to deviations with unit
// Jacobian, so the density of the deviations is that of the states.
vector[n_states] level = inv_logit(state);
vector[n_states - n_areas] progress = level[step_inner] .* inv(asymptote)[step_area];
matrix[n_areas, n_knots - 1] ramps = coefficient * to_ramps;
vector[n_states - n_areas] deviation = state[step_to] - state[step_from]
                                       - spline_values(progress, step_area, ramps, knots, degree);
target += deviations_lpdf(deviation | n_areas, step_previous, rho, tau);

// The data model.
vector[n_surveys] surveyed = level[survey_state];
vector[n_surveys] inverse_scale = inv(sqrt(sampling_variance + square(source_sd)[source]));
if (robust) {
  target += student4_surveys_lpdf(value | surveyed, inverse_scale);
} else {
  target += normal_surveys_lpdf(value | surveyed, inverse_scale);
}
