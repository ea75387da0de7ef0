// The data of the transition function, and of the states that it moves.

int<lower=2, upper=3> degree;
int<lower=2> n_knots;
vector[n_knots] knots;
vector[n_knots - 1] peaks;
vector[2] rate_bounds;
vector[2] asymptote_bounds;
int<lower=0, upper=1> logistic;  // one pace an area sets all its coefficients
int<lower=1> n_rates;

// States are the logit levels of each area's window of years, area by area. Steps join them, and
// every area's first step comes before all the others.
int<lower=1> n_areas;
int<lower=3 * n_areas> n_states;
array[n_areas + 1] int states_before;
array[n_areas] int reference_state;
array[n_states - n_areas] int step_area;
array[n_states - n_areas] int step_from;
array[n_states - n_areas] int step_to;
array[n_states - n_areas] int step_inner;  // the end nearer the reference year
array[n_states - 2 * n_areas] int step_previous;
