#include proportion/state_data.stan

// How the transition function and the errors vary (see variation.py).
int<lower=n_knots - 1, upper=n_knots - 1> n_trends;
vector[n_states - n_areas] step_calendar;
real<lower=0> volatility;
real<lower=0> typical_extremity;
real<lower=0> least_error_share;

#include proportion/survey_data.stan
