# What `snakemake --cores N` runs. A file given to --configfile replaces any of these keys, each as a whole.
case: config/paper.yaml
output: results
ranks: 1                     # MPI ranks per inversion
sweeps:                      # each is the product of its lists; any case key can be swept
  paper: {}                  # the case as it is, drawn in results/paper/result.png
  noise:                     # both methods in a basis that suits the void; L-BFGS stops at the noise
    method.name: [lbfgs, gauss-newton]
    synthetic.noise: [0.003, 0.01, 0.03]
    synthetic.seed: [0, 1, 2]
    method.stop: discrepancy
    shape: [{n_k: 4, n_l: 4, centre: fixed, initial_radius: 0.3}]
  basis:
    shape.n_k: [2, 4, 8]
    shape.n_l: [1, 3, 9]
    method.name: gauss-newton
  time-steps:                # the order of each time rule: 3/2 and 7/2
    grid.rule: [paper, corrected]
    grid.n_t: [80, 160, 320]
    # Exact data of a void that the basis holds, so that only the time step errs. Runs that it limits warn of that.
    truth.radius: 0.4 + 0.05*t + 0.05*cos(2*phi)
    synthetic: [{noise: 0, sensors: 16, samples: 40, grid: {tolerance: 1.0e-8}}]
    uncertainty.sensors: [{gain: 0, offset: 0, response_time: 0}]
    shape: [{n_k: 2, n_l: 1, centre: fixed}]
    grid.n_x: auto
    method: [{name: gauss-newton}]
