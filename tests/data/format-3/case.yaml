body: {dimension: 1, wall: 0.3, diffusivity: 1.0e-6, conductivity: 3}
conditions:
  start: steady
  wall: {transfer: 50, ambient: 30}
  void: {temperature: 1200}
uncertainty: {conductivity: 0, diffusivity: 0, sensors: {offset: 0}}
truth: {thickness: 0.25 - 0.015*(1 + tanh((t - 500000)/30000))}
synthetic: {duration: 800000, samples: 80, depths: [0.06, 0.12], quantities: [temperature], noise: 0.001}
shape: {n_l: auto}
