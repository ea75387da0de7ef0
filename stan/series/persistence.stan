// Regress each step's deviation on the one before, given `rho` (see models/persistence.py). For each
// kind of step, this declares the slope, `carried`, and the log of the residual's scale, `log_spread`.
vector[n_lags] autocorrelation = exp(log(rho) * lags);
vector[n_kinds] joint = joint_weights * autocorrelation;
vector[n_kinds] carried = joint ./ (previous_weights * autocorrelation);
vector[n_kinds] log_spread = 0.5 * (log(own_weights * autocorrelation - carried .* joint)
                                    - log1m(square(rho)));
