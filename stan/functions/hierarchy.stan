// Nested normal effects on a tree. Nodes are stored level by level from the root, with siblings
// side by side: level l ends at node level_end[l], and the children of node i are elements
// first_child[i] to after_child[i] - 1 of the next level.

// The sums of x[first[i]] to x[after[i] - 1].
vector range_sums(vector x, array[] int first, array[] int after) {
  vector[rows(x) + 1] running = append_row(0, cumulative_sum(x));
  return running[after] - running[first];
}

// The prior: the root is N(0, sds[1]), and each node of level l is N(its parent, sds[l]).
real hierarchy_lpdf(vector node, vector sds, array[] int level_end, array[] int parent) {
  real total = -0.5 * square(node[1] / sds[1]);
  for (l in 2 : rows(sds)) {
    int from = level_end[l - 1] + 1;
    int to = level_end[l];
    total += -0.5 * dot_self(node[from : to] - node[parent[from : to]]) / square(sds[l])
             - (to - from + 1) * log(sds[l]);
  }
  return total;
}

// Maps z to the nodes of the first `depth` levels, followed by the log Jacobian of the map.
//
// `precision` and `information` (precision times mean) roughly say what the data tell of each
// node of the last level. Were they exact, z would be standard normal a posteriori; zeros give
// the non-centred form. Whatever they are, the posterior of the nodes is the same.
vector hierarchy_nodes(vector z, vector sds, vector precision, vector information, int depth,
                       array[] int level_end, array[] int parent, array[] int first_child,
                       array[] int after_child) {
  int n = level_end[depth];
  vector[n] precision_below;
  vector[n] information_below;
  vector[n] variance;
  vector[n] node;
  for (up in 1 : depth) {
    int l = depth + 1 - up;
    int from = l == 1 ? 1 : level_end[l - 1] + 1;
    int to = level_end[l];
    if (l == depth) {
      precision_below[from : to] = precision;
      information_below[from : to] = information;
    } else {
      int last = level_end[l + 1];
      vector[last - to] passed = variance[(to + 1) : last] / square(sds[l + 1]);
      vector[last - to] passed_precision = passed .* precision_below[(to + 1) : last];
      vector[last - to] passed_information = passed .* information_below[(to + 1) : last];
      precision_below[from : to] = range_sums(passed_precision, first_child[from : to],
                                              after_child[from : to]);
      information_below[from : to] = range_sums(passed_information, first_child[from : to],
                                                after_child[from : to]);
    }
    variance[from : to] = inv(inv(square(sds[l])) + precision_below[from : to]);
  }
  node = variance .* information_below + sqrt(variance) .* z;
  for (l in 2 : depth) {
    int from = level_end[l - 1] + 1;
    int to = level_end[l];
    vector[to - from + 1] pull = node[parent[from : to]] / square(sds[l]);
    node[from : to] = node[from : to] + variance[from : to] .* pull;
  }
  return append_row(node, 0.5 * sum(log(variance)));
}

// Softplus, a map onto the positive numbers. Unlike exp, it does not steepen the upper tail of a
// standard deviation, where the sampler would diverge. `unit` is where the map turns linear.
vector positive(vector raw, data real unit) {
  return unit * log1p_exp(raw);
}

// The log Jacobian of `positive`, up to a constant.
real positive_log_slope(vector raw) {
  return sum(log_inv_logit(raw));
}
