// The transformed data of a world model.
matrix[n_knots - 1, n_knots - 1] to_ramps = ramp_weights(knots, degree);
int n_groups = level_end[depth - 1];
int n_nodes = level_end[depth];
// The groups that hold areas directly.
int n_holders = depth == 2 ? 1 : n_groups - level_end[depth - 2];
array[n_holders] int first_area = tail(first_child, n_holders);
array[n_holders] int after_area = tail(after_child, n_holders);
vector[n_holders] holder_size = to_vector(after_area) - to_vector(first_area);
// Asymptotes hang from the world directly.
array[2] int flat_end = {1, 1 + n_areas};
array[1 + n_areas] int flat_parent = rep_array(1, 1 + n_areas);
// The power of 1 - rho that, dividing tau, leaves it nearly uncorrelated with rho.
real tau_power = 0.6;
