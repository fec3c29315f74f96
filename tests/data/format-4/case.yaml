truth: {radius: 0.45 + 0.08*cos(phi - 2*t)}
synthetic: {samples: 20, sensors: 8, grid: {tolerance: 1.0e-3}}
data: {missing: [-200]}
shape: {n_k: 2, n_l: 2}
