data {
  int n_rows;
  int n_series;
  array[n_rows] int series;
  vector[n_rows] time;
  vector[n_rows] value;
}
parameters {
  vector[n_series] level;
  real slope;
  real<lower=0> noise;
}
model {
  level ~ normal(8, 5);
  slope ~ normal(0, 1);
  noise ~ normal(0, 1);
  value ~ normal(level[series] + slope * time, noise);
}
