# One sector of a furnace's wall, for config/watch.yaml. docs/watching.md explains the settings.
# The exports are simulated, with 0.5 K of noise. The true thicknesses in m, y years after the start:
#   north     0.9 - 0.2*y + 0.1*exp(-((y - 0.5)/0.1)^2)
#   east      0.9 - 0.08*y
#   tap hole  0.9 - 0.3*y - 0.1*y^2
body:
  dimension: 1
  wall: 1.1                  # the greatest thickness that it may have, with any deposit, in m
  temperature_scale: celsius
  materials:                 # from the outside in
  - {name: shell, thickness: 0.04, conductivity: 45, heat_capacity: 3.7e6, contact: 800}
  - {name: carbon, conductivity: 12, heat_capacity: 2.0e6}
  - {name: skull, deposit: true, conductivity: 2, heat_capacity: 3.0e6}
conditions:
  start: steady
  wall: {transfer: 1500, ambient: 30}       # cooling water
  void: {temperature: 1150}                 # iron freezes here
shape: {n_l: auto}
data:
  file: exports/north-*.csv
  time: date
  time_zone: Europe/Berlin
  sensors:
  - {depth: 0.1, temperature: T1}
  - {depth: 0.25, temperature: T2}
surveys:
- {time: 2025-01-01, thickness: 0.9, std: 0.005}
watch: {limit: 0.5, horizon: 90 d}
