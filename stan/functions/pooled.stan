// Each area's value, from the world's and standardised departures of subregions and areas.
vector pooled(real world, real subregion_sd, vector subregion_z, real area_sd, vector area_z,
              data array[] int subregion) {
  return world + subregion_sd * subregion_z[subregion] + area_sd * area_z;
}
