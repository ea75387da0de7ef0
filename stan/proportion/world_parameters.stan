// The parameters that every world model has, apart from its states.
matrix[n_nodes, n_rates] beta_z;
matrix[depth - 1, n_rates] beta_sd_raw;
vector[1 + n_areas] asymptote_z;
vector[1] asymptote_sd_raw;
vector[n_groups] omega_z;
vector[depth - 1] omega_sd_raw;
real<lower=0, upper=1> rho;
real<lower=0> tau_scaled;
vector[n_sources] source_sd_raw;
