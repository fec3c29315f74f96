body: {wall: 0.05, diffusivity: 1.2e-5, conductivity: 45, initial_temperature: 20}
conditions:
  wall: {flux: measured}
  void: {transfer: 900}
uncertainty:
  void: {transfer: 10%}
  sensors: {offset: 0.05, depth: 0.0001}
truth: {radius: 0.028 + 0.003*cos(phi - t/150)}
synthetic:
  duration: 200
  heating: 40000
  samples: 16
  sensors: 6
  depths: [0, 0.008]
  noise: 0.002
  errors: {offset: 0.05, correlation_time: 10}
shape: {n_k: 2, n_l: 1}
