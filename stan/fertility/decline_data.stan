// The spline of the decline, and the Phase II steps in order of area and time.
int<lower=2, upper=3> degree;
int<lower=2> n_knots;
vector[n_knots] knots;
vector[2] decline_bounds;
int<lower=1> n_areas;
int<lower=1> n_steps;
array[n_steps] int<lower=1, upper=n_areas> area;
vector<lower=0, upper=1>[n_steps] progress;
vector[n_steps] change;
