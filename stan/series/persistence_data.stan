// A step's kind is its length and that of the step before it. These weights of the AR(1)'s
// autocorrelations give the variances of the two steps' deviations, and their covariance.
int<lower=1> n_kinds;
array[n_steps] int<lower=1, upper=n_kinds> kind;
int<lower=1> n_lags;
vector[n_lags] lags;
matrix[n_kinds, n_lags] own_weights;
matrix[n_kinds, n_lags] previous_weights;
matrix[n_kinds, n_lags] joint_weights;
