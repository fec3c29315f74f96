# How many modes do the steel disc's data need?   snakemake --cores 2 --configfile config/steel-disc-sweep.yaml
case: config/steel-disc/case.yaml
output: results/steel-disc
sweeps:
  basis:
    shape.n_k: [2, 4, 8]
    shape.n_l: [1, 4, 9]
