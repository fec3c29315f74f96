truth:
- {radius: 0.3 + 0.05*t, centre: [-0.42, 0]}
- {radius: 0.27, centre: [0.45, 0.2*t]}
synthetic: {duration: 0.3, samples: 12, sensors: 16, noise: 0.003, grid: {tolerance: 3.0e-4}}
shape: {n_k: 1, n_l: 1, voids: auto}
