// The data of an update's priors.

// What the hierarchy expects of each area: its omega, and its unbounded asymptote and betas.
vector[n_areas] omega_mean;
vector<lower=0>[n_areas] omega_sd;
array[n_areas] vector[1 + n_rates] shape_mean;
array[n_areas] matrix[1 + n_rates, 1 + n_rates] shape_cholesky;
