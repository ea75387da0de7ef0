#include proportion/state_data.stan

// How the transition function varies with time (see variation.py). A step's period effect lies
// between two elements of a matrix (area, period) that is read column by column.
int<lower=2> n_periods;
int<lower=n_knots - 1 + n_periods, upper=n_knots - 1 + n_periods> n_trends;
vector[n_states - n_areas] step_calendar;
array[n_states - n_areas] int step_earlier_period;
array[n_states - n_areas] int step_later_period;
vector<lower=0, upper=1>[n_states - n_areas] step_later_share;

#include proportion/survey_data.stan
