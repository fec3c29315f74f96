# A measured steel plate, 10 mm thick. The record is DATA.csv, from the source that docs/validation.md names.
# The constants and the thermocouple's depth are those in its first row. Its thickness is no input.
body: {dimension: 1, wall: 0.03, diffusivity: 3.51e-6, conductivity: 13.5, initial_temperature: 21.1}
conditions:
  wall: {flux: measured}
  void: {transfer: 13.5, ambient: {column: T_amb}}
shape: {n_l: 0}              # the plate does not change
data:
  time: Time
  units: {time: s, temperature: degC, flux: W/m2}
  sensors:
  - {depth: 0, flux: HeatFlux}
  - {depth: 0.00445, temperature: Temperature}
