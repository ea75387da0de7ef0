// Transformed parameters of a world model that follow from the states.

// Given the areas' omega, those of the groups are normal, so omega_z is exactly standard normal.
vector[n_nodes] omega;
{
  vector[n_areas] area_omega = state[reference_state];
  vector[depth] sds = append_row(prior_level_mean, omega_sd);
  vector[n_holders] precision = holder_size / square(sds[depth]);
  vector[n_holders] information = range_sums(area_omega, first_area, after_area)
                                  / square(sds[depth]);
  vector[n_groups + 1] nodes = hierarchy_nodes(omega_z, sds, precision, information, depth - 1,
    level_end, parent, first_child, after_child);
  omega = append_row(head(nodes, n_groups), area_omega);
  log_jacobian += nodes[n_groups + 1];
}

vector[n_rates] beta_world = beta[1]';
real asymptote_world = asymptote_logit[1];
real omega_world = omega[1];
