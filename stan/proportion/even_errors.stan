// The density of the `deviation` and the surveys, where their errors are alike at every `level`.
deviation ~ deviations(n_areas, step_previous, rho, tau);
value ~ surveys(level[survey_state], sampling_variance + square(source_sd)[source], robust);
