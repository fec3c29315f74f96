truth:
  curve: [0.4*cos(s) + 0.05*cos(2*s), (0.3 + 0.05*t)*sin(s)]
synthetic: {samples: 20, sensors: 12, flux_noise: 0.005, grid: {tolerance: 1.0e-3}}
shape: {n_k: 3, n_l: 1}
