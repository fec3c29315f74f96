# What `snakemake --cores N` runs. A file given to --configfile replaces any of these keys, each as a whole.
case: config/paper.yaml
output: results
ranks: 1                     # MPI ranks per inversion
sweeps:                      # each is the product of its lists; any case key can be swept
  paper: {}                  # the case as it is, drawn in results/paper/result.png
  noise:
    synthetic.noise: [0.001, 0.01, 0.05]
    synthetic.seed: [0, 1, 2]
    method.name: [lbfgs, gauss-newton]
  basis:
    shape.n_k: [2, 4, 8]
    shape.n_l: [2, 4, 9]
  time-steps:
    grid.n_t: [45, 90, 180]  # the case's 80 nodes serve up to 360 steps
