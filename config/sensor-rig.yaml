# A planned test, for config/sensor-quality.yaml: the rim of a steel disc is warmed by 30 K in 200 s, round a cooled
# channel that widens. Twelve pairs of sensors read its temperature and flux. The data are simulated.
body: {wall: 0.05, diffusivity: 1.2e-5, conductivity: 45, initial_temperature: 20}
truth:
  radius: 0.022 + 0.004*t/200 + 0.004*cos(phi - 1) + 0.002*cos(2*phi)
synthetic:
  duration: 200              # s
  heating: 0.15*t            # K
  samples: 50
  sensors: 12
  noise: 0.01
  grid: {tolerance: 3.0e-4}
shape: {n_k: auto, n_l: auto}
