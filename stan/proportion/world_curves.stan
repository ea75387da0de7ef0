// Transformed parameters of a world model: its sds, and each area's asymptote and coefficients.
real tau = tau_scaled * (1 - rho) ^ tau_power;
real deviation_sd = tau / sqrt(1 - square(rho));
vector[n_sources] source_sd = positive(source_sd_raw, 0.01);
vector[depth - 1] omega_sd = positive(omega_sd_raw, 1);
real asymptote_sd = sum(positive(asymptote_sd_raw, 1));
matrix[depth - 1, n_rates] beta_sd = to_matrix(positive(to_vector(beta_sd_raw), 1), depth - 1,
                                               n_rates);
// Sums over every reparameterisation in this block, as stanli lacks `jacobian +=`.
real log_jacobian = tau_power * log1m(rho) + positive_log_slope(source_sd_raw)
                    + positive_log_slope(omega_sd_raw)
                    + positive_log_slope(asymptote_sd_raw)
                    + positive_log_slope(to_vector(beta_sd_raw));

vector[1 + n_areas] asymptote_logit;
{
  vector[2] sds = [prior_asymptote_mean, asymptote_sd]';
  vector[2 + n_areas] nodes = hierarchy_nodes(asymptote_z, sds, asymptote_precision,
    -asymptote_precision, 2, flat_end, flat_parent, {1}, {1 + n_areas});
  asymptote_logit = head(nodes, 1 + n_areas);
  log_jacobian += nodes[2 + n_areas];
}

matrix[n_nodes, n_rates] beta;
for (j in 1 : n_rates) {
  vector[depth] sds = append_row(prior_rate_mean, col(beta_sd, j));
  // Surveys inform inv_logit(beta), whose mean over areas depends on beta / reach (pi^2 / 3 is
  // the variance of the logistic distribution). Most rates lie low in their range.
  real reach = sqrt(square(pi()) / 3 + square(sds[depth]));
  vector[n_areas] precision = col(rate_precision, j) / square(reach);
  vector[n_areas] information = -0.8 * reach * precision;
  vector[n_nodes + 1] nodes = hierarchy_nodes(col(beta_z, j), sds, precision, information, depth,
    level_end, parent, first_child, after_child);
  beta[ : , j] = head(nodes, n_nodes);
  log_jacobian += nodes[n_nodes + 1];
}

vector[n_areas] asymptote = between(asymptote_bounds, tail(asymptote_logit, n_areas));
matrix[n_areas, n_knots - 1] coefficient = rates(beta[(n_groups + 1) : n_nodes], asymptote,
                                                 logistic, peaks, rate_bounds);
