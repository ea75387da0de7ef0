// The density of the steps about a varying transition function, and of the surveys. The errors of
// both depend on the level.
vector[n_states] level = inv_logit(state);
matrix[n_areas, n_knots - 1] ramps = coefficient * to_ramps;
matrix[n_areas, n_knots - 1] fading_ramps = fading * to_ramps;
vector[n_states - n_areas] inner = level[step_inner];
vector[n_states - n_areas] progress = inner .* inv(asymptote)[step_area];
vector[n_states - n_areas] deviation = state[step_to] - state[step_from]
  - spline_values(progress, step_area, ramps, knots, degree)
  - step_calendar .* spline_values(progress, step_area, fading_ramps, knots, degree);
vector[n_states - n_areas] log_scale = volatility * (square(2 * inner - 1) - typical_extremity);
vector[n_states - n_areas] scaled = deviation .* exp(-log_scale);
scaled ~ deviations(n_areas, step_previous, rho, tau);
target += -sum(log_scale);

vector[n_surveys] surveyed = level[survey_state];
vector[n_surveys] error_share = least_error_share + 4 * surveyed .* (1 - surveyed);
vector[n_surveys] squared_scale = sampling_variance + square(source_sd)[source] .* error_share;
value ~ surveys(surveyed, squared_scale, robust);
