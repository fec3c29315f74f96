# How good must my sensors be?   snakemake --cores 2 --configfile config/sensor-quality.yaml
# The simulated sensors get errors that the inversion is not told of.
case: config/sensor-rig.yaml
output: results/sensor-quality
sweeps:                      # each run is one draw of the errors: add synthetic.seed to see their scatter
  gain-and-noise:
    synthetic.errors.gain: [0, 0.01, 0.05]
    synthetic.noise: [0.002, 0.01, 0.05]
  response-time:
    synthetic.errors.response_time: [0, 1, 4]      # s
