# Two cooled channels in a steel disc of 50 mm radius. One swells as it circles the centre, and the other shrinks as it
# drifts outwards. The data are simulated, and the inversion is not told the count (docs/experiments.md).
body: {wall: 0.05, diffusivity: 1.2e-5, conductivity: 45, initial_temperature: 20}
truth:                       # in m, with t in s
- radius: 0.009 + 0.002*t/200 + 0.001*cos(2*phi - t/100)
  centre: [0.022*cos(t/140), 0.022*sin(t/140)]
- radius: 0.010 - 0.002*t/200
  centre: [-0.022 + 0.005*t/200, -0.005 - 0.015*t/200]
synthetic:
  duration: 200              # s
  heating: 0.4*t             # K above the start
  sensors: 32
shape: {voids: auto}
