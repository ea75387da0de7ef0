// The data of the surveys, and of what they roughly say of the states.

int<lower=0, upper=1> robust;
int<lower=1> n_surveys;
int<lower=1> n_sources;
array[n_surveys] int<lower=1, upper=n_states> survey_state;
array[n_surveys] int<lower=1, upper=n_sources> source;
vector<lower=0, upper=1>[n_surveys] value;
vector<lower=0>[n_surveys] sampling_variance;

// A Gaussian approximation that whitens the states and leaves the posterior as it is (see
// whitening.py). An area's states are guide_height plus its `loadings` times its modes, its
// coefficients and any trend. Surveys bear on the first n_measured modes.
int<lower=1, upper=n_states> n_measured;
matrix[n_states, 3] mode_precision;  // tau^2 times the prior's, as terms in 1, rho and rho^2
vector[n_measured] mode_sampling_variance;
matrix[n_measured, n_sources] mode_source_share;
vector[n_measured] mode_value;
matrix[n_measured, n_knots - 1 + n_trends] mode_rise;
array[n_measured] int mode_area;
vector[n_states] guide_height;
array[n_areas + 1] int loadings_before;
vector[loadings_before[n_areas + 1]] loadings;
array[n_states + n_areas * (n_knots - 1 + n_trends)] int loaded;  // of the modes, then the rest
