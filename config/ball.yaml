# A void that moves and changes shape inside the unit ball. The data are simulated.
body: {dimension: 3, wall: 1.0}
truth:
  radius: >-
    0.42 + 0.06*sin(pi*t) + 0.08*sin(theta)*cos(phi - pi*t)
    + 0.03*t*(3*cos(theta)^2 - 1) + 0.05*sin(theta)^2*cos(2*phi + t)
synthetic: {heating: t, sensors: 288}
shape: {n_k: auto, n_l: auto}
