// The density of an update, given its `level` and `deviation`.
deviation ~ deviations(n_areas, step_previous, rho, tau);
value ~ surveys(level[survey_state], sampling_variance + square(source_sd)[source], robust);

state[reference_state] ~ normal(omega_mean, omega_sd);
to_vector(shape_z) ~ std_normal();
