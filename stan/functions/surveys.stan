// The distribution function of Student's t with 4 degrees of freedom, less one half.
vector student4_mass(vector t) {
  vector[rows(t)] s = t ./ sqrt(4 + square(t));
  return 0.25 * s .* (3 - square(s));
}

// Survey values scatter around the level, truncated to [0, 1]: normally or, if `robust`, as that t.
real surveys_lpdf(vector value, vector surveyed, vector squared_scale, int robust) {
  vector[rows(value)] level = surveyed;
  vector[rows(value)] inverse = inv(sqrt(squared_scale));
  if (robust) {
    vector[rows(value)] below = level .* inverse;
    vector[rows(value)] above = inverse - below;
    vector[rows(value)] inside = student4_mass(below) + student4_mass(above);
    return sum(log(inverse ./ inside) - 2.5 * log(4 + square((value - level) .* inverse)));
  }
  vector[rows(value)] lowest = -level .* inverse;
  vector[rows(value)] inside = Phi(inverse + lowest) - Phi(lowest);
  return -0.5 * dot_self((value - level) .* inverse) + sum(log(inverse ./ inside));
}
