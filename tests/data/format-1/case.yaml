truth: {radius: 0.45 + 0.08*cos(phi - 2*t)}
synthetic: {samples: 12, sensors: 8}
shape: {n_k: 2, n_l: 1}
