// The data of a world model's hierarchy and priors.

// The tree from the world down to the areas (see functions/hierarchy.stan).
int<lower=2> depth;
array[depth] int level_end;
array[level_end[depth]] int parent;
array[level_end[depth - 1]] int first_child;
array[level_end[depth - 1]] int after_child;

// Roughly how much each area's surveys say of its parameters. These leave the posterior as it is.
matrix<lower=0>[n_areas, n_rates] rate_precision;
vector<lower=0>[n_areas] asymptote_precision;

real<lower=0> prior_rate_mean;
real<lower=0> prior_rate_sd;
real<lower=0> prior_level_mean;
real<lower=0> prior_level_sd;
real<lower=0> prior_asymptote_mean;
real<lower=0> prior_asymptote_sd;
real<lower=0> prior_tau;
real<lower=0> prior_source_sd;
