body:
  dimension: 1
  wall: 0.3
  temperature_scale: celsius
  materials:
  - {name: shell, thickness: 0.01, conductivity: 40, heat_capacity: 3.6e6, contact: 600}
  - {name: brick, conductivity: 8 + 0.004*T, heat_capacity: 2.0e6}
  - {name: skull, deposit: true, conductivity: 2, heat_capacity: 3.0e6}
conditions:
  start: steady
  wall: {transfer: 400, ambient: 30}
  void: {temperature: 1200}
truth: {thickness: 0.22 - 0.05*t/5e6 + 0.02*exp(-((t - 3e6)/7e5)^2)}
synthetic: {duration: 5e6, samples: 50, depths: [0, 0.05], quantities: [temperature], noise: 0.001}
shape: {time_basis: splines, n_l: 15}
surveys:
- {time: 0, thickness: 0.22, std: 0.002}
watch: {limit: 0.1}
