# A steel disc of 50 mm radius with 16 pairs of sensors, and its logger file (docs/data-files.md).
# The record is simulated, by a spectral solver that shares nothing with heatmpi, with noise and gaps added.
body: {wall: 0.05, diffusivity: 1.2e-5, conductivity: 45, initial_temperature: 20}
shape: {n_k: auto, n_l: auto}
data:
  file: logger.dat
  time: TIMESTAMP
  sensors:
  - {angle_deg: 0, temperature: T1, flux: q1}
  - {angle_deg: 29, temperature: T2, flux: q2}
  - {angle_deg: 40, temperature: T3, flux: q3}
  - {angle_deg: 66, temperature: T4, flux: q4}
  - {angle_deg: 97, temperature: T5, flux: q5}
  - {angle_deg: 109, temperature: T6, flux: q6}
  - {angle_deg: 131, temperature: T7, flux: q7}
  - {angle_deg: 164, temperature: T8, flux: q8}
  - {angle_deg: 178, temperature: T9, flux: q9}
  - {angle_deg: 197, temperature: T10, flux: q10}
  - {angle_deg: 231, temperature: T11, flux: q11}
  - {angle_deg: 247, temperature: T12, flux: q12}
  - {angle_deg: 264, temperature: T13, flux: q13}
  - {angle_deg: 298, temperature: T14, flux: q14}
  - {angle_deg: 317, temperature: T15, flux: q15}
  - {angle_deg: 331, temperature: T16, flux: q16}
