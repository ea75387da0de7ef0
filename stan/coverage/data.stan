// The transition function.
int<lower=2, upper=3> degree;
int<lower=2> n_knots;
vector[n_knots] knots;
vector[n_knots - 1] peaks;
vector[2] rate_bounds;
vector[2] asymptote_bounds;
int<lower=0, upper=1> logistic;  // one pace an area sets all its coefficients
int<lower=1> n_rates;

// States (see functions/states.stan). Each one past the first position ends a step.
int<lower=1> n_areas;
int<lower=3 * n_areas> n_states;
int<lower=3> n_positions;
array[n_positions] int width;
array[n_positions] int before;
array[n_areas] int reference_state;
array[n_states - n_areas] int step_area;
array[n_states - n_areas] int step_from;
array[n_states - n_areas] int step_inner;  // the end nearer the reference year
array[n_states - 2 * n_areas] int step_previous;

// Surveys.
int<lower=0, upper=1> robust;
int<lower=1> n_surveys;
int<lower=1> n_sources;
array[n_surveys] int<lower=1, upper=n_states> survey_state;
array[n_surveys] int<lower=1, upper=n_sources> source;
vector<lower=0, upper=1>[n_surveys] value;
vector<lower=0>[n_surveys] sampling_variance;

// A Gaussian approximation that whitens the states and leaves the posterior as it is.
// A cell is a state with surveys; these come sorted by cell.
int<lower=1> n_cells;
array[n_cells] int first_survey;
array[n_cells] int after_survey;
array[n_states] int<lower=1, upper=n_cells + 1> state_cell;
vector[n_surveys] squared_slope;
vector[n_surveys] logit_value;
matrix[n_states, 4] band_diagonal;
matrix[n_states, 3] band_link;
// Its prior mean is guide_height plus guide_rise times an area's coefficients. The rows of
// guide_rise run area by area, and state i is row guide_row[i].
vector[n_states] guide_height;
matrix[n_states, n_knots - 1] guide_rise;
array[n_areas + 1] int guide_before;
array[n_states] int guide_row;
