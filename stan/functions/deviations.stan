// Stationary AR(1) deviations. The first n_first open a series; each other follows e[previous].
real deviations_lpdf(vector e, int n_first, array[] int previous, real rho, real tau) {
  int n = rows(e);
  real squares = (1 - square(rho)) * dot_self(head(e, n_first))
                 + dot_self(tail(e, n - n_first) - rho * e[previous]);
  return -0.5 * squares / square(tau) - n * log(tau) + 0.5 * n_first * log1m(square(rho));
}
