// The density of an update's priors.
state[reference_state] ~ normal(omega_mean, omega_sd);
to_vector(shape_z) ~ std_normal();
