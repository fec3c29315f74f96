# The ball against noise and basis.   snakemake --cores 2 --configfile config/ball-sweep.yaml
case: config/ball.yaml
output: results/ball
ranks: 2
sweeps:
  noise:
    synthetic.noise: [0.01, 0.05]
    shape.n_k: [2, 4]
