// The `level` of each state, and the `deviation` of each step from a varying transition function.
vector[n_states] level = inv_logit(state);
matrix[n_areas, n_knots - 1] ramps = coefficient * to_ramps;
matrix[n_areas, n_knots - 1] fading_ramps = fading * to_ramps;
vector[n_areas * n_periods] effects = to_vector(area_period);
vector[n_states - n_areas] progress = level[step_inner] .* inv(asymptote)[step_area];
vector[n_states - n_areas] deviation = state[step_to] - state[step_from]
  - spline_values(progress, step_area, ramps, knots, degree)
  - step_calendar .* spline_values(progress, step_area, fading_ramps, knots, degree)
  - effects[step_earlier_period] .* (1 - step_later_share)
  - effects[step_later_period] .* step_later_share;
