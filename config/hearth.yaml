# The hearth of a blast furnace wears for a year, most of all in the corner between wall and bottom.
# The data are simulated. docs/walls.md explains the settings.
body:
  axisymmetric: true         # points are (r, z), in m
  outline:                   # round the lining and the melt; the axis closes it
    bottom: [[0, 0], [4, 0]]
    wall: [[4, 0], [4, 4.5]]
    top: [[4, 4.5], [0, 4.5]]
  temperature_scale: celsius
  materials:                 # the first that claims a point has it
  - {name: shell, region: [[3.94, 0], [4, 0], [4, 4.5], [3.94, 4.5]], conductivity: 45, heat_capacity: 3.7e6, contact: 600}
  - {name: graphite, region: [[0, 0], [4, 0], [4, 0.5], [0, 0.5]], conductivity: 100 - 0.04*T, heat_capacity: 1.9e6}
  - {name: ceramic cup, region: [[0, 1.7], [2.6, 1.7], [2.6, 2.3], [0, 2.3]], conductivity: 3.5, heat_capacity: 2.8e6}
  - {name: carbon, conductivity: 11 + 0.005*T, heat_capacity: 1.4e6 + 1100*T}
conditions:
  start: steady
  wall: {transfer: 1200, ambient: 30}       # cooling water
  sides:
    bottom: {transfer: 80, ambient: 30}
    top: insulated
  void: {temperature: 1150}                 # iron freezes here
shape:
  origin: [0, 4.5]           # all of the profile can be seen from here
  as_built: [[2.8, 4.5], [2.8, 2.8], [2.3, 2.2], [0, 2.2]]
uncertainty:
  sensors: {offset: 1}       # K
truth:
  radius: ((sin(theta)/2.85)^5 + (abs(cos(theta))/2.35)^5)^(-0.2) + t/3.15e7*(0.08 + 0.45*exp(-((theta - 2.2)/0.2)^2))
synthetic:
  duration: 3.15e7           # s
  samples: 120
  noise: 0.003
  grid: {tolerance: 3e-4}
  sensors: [
    {at: [0, 0.7]}, {at: [0, 1.3]}, {at: [1.1, 0.7]}, {at: [1.1, 1.3]}, {at: [2.2, 0.7]}, {at: [2.2, 1.3]},
    {at: [3.1, 0.7]}, {at: [3.1, 1.3]}, {at: [3.8, 1.2]}, {at: [3.55, 1.2]}, {at: [3.8, 1.8]}, {at: [3.55, 1.8]},
    {at: [3.8, 2.4]}, {at: [3.55, 2.4]}, {at: [3.8, 3]}, {at: [3.55, 3]}, {at: [3.8, 3.6]}, {at: [3.55, 3.6]},
    {at: [3.8, 4.2]}, {at: [3.55, 4.2]},
  ]
