// The states are the logit levels of every area in every year of its window. They are stored by
// position in the window, longest windows first: position p holds width[p] areas, which are a
// prefix of those at position p - 1. A recursion in time is thus a few vector operations a year.

// For a matrix A with the given diagonal, first subdiagonal `link` and a second subdiagonal of
// ones, returns A^-1 b + spread * (a draw from N(0, A^-1) made of z), followed by the log
// Jacobian of that map.
vector banded_draw(vector z, vector diagonal, vector link, vector b, real spread,
                   array[] int width, array[] int before) {
  int n = rows(z);
  int last = size(width);
  // A = L D L', where L holds `near` below its unit diagonal and `pivot` (1 / D) below that.
  // Working in place also stops stanc from inlining the arguments into each pass of the loop.
  vector[n] pivot = diagonal;
  vector[n] near = link;
  vector[n] forward = b;
  vector[n] solved;
  for (p in 1 : last) {
    int m = width[p];
    int i = before[p];
    vector[m] d = segment(pivot, i + 1, m);
    vector[m] v = segment(forward, i + 1, m);
    if (p > 1) {
      int j = before[p - 1];
      vector[m] reduced = segment(near, i + 1, m);
      if (p > 2) {
        reduced -= segment(near, j + 1, m);
        d -= segment(pivot, before[p - 2] + 1, m);
        v -= segment(solved, before[p - 2] + 1, m);
      }
      vector[m] ratio = reduced .* segment(pivot, j + 1, m);
      d -= reduced .* ratio;
      v -= ratio .* segment(forward, j + 1, m);
      near[(i + 1) : (i + m)] = ratio;
    }
    vector[m] inverse = inv(d);
    pivot[(i + 1) : (i + m)] = inverse;
    forward[(i + 1) : (i + m)] = v;
    solved[(i + 1) : (i + m)] = v .* inverse;
  }

  vector[n] x = solved + spread * (sqrt(pivot) .* z);
  for (back in 0 : (last - 2)) {
    int p = last - back;
    int m = width[p];
    int j = before[p - 1];
    vector[m] done = segment(x, before[p] + 1, m);
    x[(j + 1) : (j + m)] = segment(x, j + 1, m) - segment(near, before[p] + 1, m) .* done;
    if (p > 2) {
      int k = before[p - 2];
      x[(k + 1) : (k + m)] = segment(x, k + 1, m) - segment(pivot, k + 1, m) .* done;
    }
  }
  return append_row(x, n * log(spread) + 0.5 * sum(log(pivot)));
}

// Stationary AR(1) deviations. The first n_first open a series; each other follows e[previous].
real deviations_lpdf(vector e, int n_first, array[] int previous, real rho, real tau) {
  int n = rows(e);
  real squares = (1 - square(rho)) * dot_self(head(e, n_first))
                 + dot_self(tail(e, n - n_first) - rho * e[previous]);
  return -0.5 * squares / square(tau) - n * log(tau) + 0.5 * n_first * log1m(square(rho));
}
