// The density of a world model's hierarchies and priors, but for that of tau.
for (j in 1 : n_rates) {
  col(beta, j) ~ hierarchy(append_row(prior_rate_mean, col(beta_sd, j)), level_end, parent);
}
omega ~ hierarchy(append_row(prior_level_mean, omega_sd), level_end, parent);
asymptote_logit ~ hierarchy([prior_asymptote_mean, asymptote_sd]', flat_end, flat_parent);

to_vector(beta_sd) ~ normal(0, prior_rate_sd);
omega_sd ~ normal(0, prior_level_sd);
asymptote_sd ~ normal(0, prior_asymptote_sd);
source_sd ~ normal(0, prior_source_sd);
