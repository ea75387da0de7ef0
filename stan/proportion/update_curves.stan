// Sets each area's asymptote and coefficients in an update.
matrix[n_areas, 1 + n_rates] shape;
for (a in 1 : n_areas) {
  shape[a] = (shape_mean[a] + shape_cholesky[a] * col(shape_z, a))';
}
asymptote = between(asymptote_bounds, col(shape, 1));
coefficient = rates(block(shape, 1, 2, n_areas, n_rates), asymptote, logistic, peaks,
                    rate_bounds);
