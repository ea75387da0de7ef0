// The spline transition function of TFR, with coefficients pooled between areas.

// Each area's (rows) unbounded coefficients, from their standardised values.
matrix pooled_coefficients(vector world, vector spread, matrix z) {
  matrix[rows(z), cols(z)] beta;
  for (j in 1 : cols(z)) {
    beta[ : , j] = world[j] + spread[j] * z[ : , j];
  }
  return beta;
}

// The expected fall in each step, from the basis at the step's level and its area's coefficients.
vector spline_decline(data matrix basis, data array[] int area, matrix beta, data vector bounds) {
  vector[rows(basis)] decline = rep_vector(0, rows(basis));
  for (j in 1 : cols(basis)) {
    vector[rows(beta)] coefficient = between(bounds, beta[ : , j]);
    decline += basis[ : , j] .* coefficient[area];
  }
  return decline;
}
