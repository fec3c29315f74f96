# The carbon lining of a round furnace, 3 m across, wears for 60 days: slowly all round, and faster by the tap hole at
# 200 degrees. On day 40 a piece 60 mm thick breaks away at 310 degrees. Two rings of twelve thermocouples in the
# lining see it. The data are simulated. `heatmpi plot` of the result shows where and when the lining wore.
body:
  wall: 1.5                  # the shell's radius, in m
  diffusivity: 3.0e-6        # m2/s
  conductivity: 8            # W/(m K)
conditions:
  start: steady              # the furnace was long in use when the record began
  wall: {transfer: 250, ambient: 25}         # the shell, sprayed with water at 25 degC
  void: {temperature: 1250}                  # the hot face, where the melt freezes
uncertainty:
  wall: {transfer: 20%}      # the spray is known only roughly
  sensors: {offset: 1}       # K
truth:                       # the hot face's radius, in m; a day is 86400 s
  radius: >-
    0.9 + 0.025*t/5184000
    + 0.04*t/5184000*exp(2*(cos(phi - 3.49) - 1))
    + 0.06*exp(4*(cos(phi - 5.41) - 1))*(1 + tanh((t/86400 - 40)/1.5))/2
synthetic:
  duration: 5184000          # s
  samples: 180               # one a shift
  sensors: 12                # in each ring
  depths: [0.08, 0.25]       # m
  quantities: [temperature]
  noise: 0.002
shape: {n_k: auto, n_l: auto}                # as much detail in angle and in time as the data support
