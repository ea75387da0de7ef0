// The K - 1 clamped B-splines on K knots in [0, 1] that vanish from 1 onwards. Their argument is
// the progress of a transition, from 0 at its start to 1 at its end.
//
// For progress >= 0 each is a weighted sum of the ramps max(knot - progress, 0)^degree over the
// knots above 0, which needs no search for the knot interval.

// Maps onto the range from bounds[1] to bounds[2].
vector between(data vector bounds, vector x) {
  return bounds[1] + (bounds[2] - bounds[1]) * inv_logit(x);
}

// Element (j, k) is the weight of the doubled ramp at knot k + 1 in basis function j: the
// coefficient of that knot in the divided difference that defines a B-spline.
matrix ramp_weights(data vector knots, int degree) {
  int n = rows(knots) - 1;
  vector[n + 1 + degree] padded = append_row(rep_vector(knots[1], degree), knots);
  matrix[n, n] weights = rep_matrix(0, n, n);
  for (j in 1 : n) {
    for (i in max(j, degree + 2) : (j + degree + 1)) {
      real weight = (padded[j + degree + 1] - padded[j]) / 2 ^ degree;
      for (other in j : (j + degree + 1)) {
        if (other != i) {
          weight /= padded[i] - padded[other];
        }
      }
      weights[j, i - degree - 1] = weight;
    }
  }
  return weights;
}

// 2^degree times the ramp. Under stanli, gap + abs(gap) is six times faster than fmax.
vector doubled_ramp(vector progress, data real knot, int degree) {
  vector[rows(progress)] gap = knot - progress;
  vector[rows(progress)] doubled = gap + abs(gap);
  if (degree == 2) {
    return square(doubled);
  }
  return square(doubled) .* doubled;
}

// Each basis function (columns) at each point (rows).
matrix spline_basis(vector progress, data vector knots, int degree) {
  matrix[rows(progress), rows(knots) - 1] ramps;
  for (k in 2 : rows(knots)) {
    ramps[ : , k - 1] = doubled_ramp(progress, knots[k], degree);
  }
  return ramps * ramp_weights(knots, degree)';
}

// At each point, the spline of that point's area. Row a of `ramps` is area a's coefficients times
// ramp_weights.
vector spline_values(vector progress, array[] int area, matrix ramps, data vector knots,
                     int degree) {
  vector[rows(progress)] total = col(ramps, 1)[area] .* doubled_ramp(progress, knots[2], degree);
  for (k in 2 : cols(ramps)) {
    total += col(ramps, k)[area] .* doubled_ramp(progress, knots[k + 1], degree);
  }
  return total;
}
