// Sets the states, given each area's `coefficient` and the part of it that is `fading`.
matrix[n_areas, n_knots - 1 + n_trends] gain;
gain[ : , 1 : (n_knots - 1)] = coefficient;
gain[ : , n_knots : (n_knots - 1 + n_trends)] = fading;
vector[n_measured] measured = measured_precision(source_sd, mode_sampling_variance,
                                                 mode_source_share);
vector[n_states] precision = posterior_precision(measured, rho, tau, mode_precision);
state = guide_height + state_rise(state_z, gain, 0, measured, precision, mode_value, mode_rise,
                                  mode_area, loadings, loaded, states_before);
log_jacobian += -0.5 * sum(log(precision));
