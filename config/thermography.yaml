# Lamps heat an acrylic rod, 30 mm across, for five minutes, and a camera reads its surface while it warms and cools.
# The rod hides a cavity that lets no heat through. The data are simulated. docs/experiments.md explains the settings.
body:
  wall: 0.015                # m
  diffusivity: 1.15e-7       # m2/s
  conductivity: 0.19         # W/(m K)
  initial_temperature: 21    # degC
conditions:
  start: uniform
  wall:
    flux: 800*step(t - 30)*step(330 - t)     # absorbed, in W/m2: on at 30 s, off at 330 s
    transfer: 9              # to the room's air, in W/(m2 K)
    ambient: 21
  void: insulated
truth:
  radius: 0.006 + 0.0012*cos(2*phi + 0.6) + 0.0005*cos(3*phi)
  centre: [-0.002, 0.003]
synthetic:
  duration: 900              # s
  samples: 180
  sensors: 36
  quantities: [temperature]
  noise: 0.004
shape: {n_k: auto, n_l: 0}   # n_l: 0 is a cavity that does not change
