#include proportion/state_data.stan

// A trend, if there is one, adds its multiple step_calendar to each step (see calendar.py).
int<lower=0, upper=1> n_trends;
vector[n_trends * (n_states - n_areas)] step_calendar;

#include proportion/survey_data.stan
