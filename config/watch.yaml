# Three sectors of one furnace's wall, from simulated exports.   snakemake --cores 2 --configfile config/watch.yaml
# docs/watching.md explains the settings.
case: config/watch/wall.yaml
output: results/watch
walls:                       # each sets keys of the case, as --set does, or names a case file of its own
  north: {data.file: exports/north-*.csv}
  east: {data.file: exports/east-*.csv}
  tap hole:
    data.file: exports/tap-hole-*.csv
    watch.limit: 0.45
    surveys:
    - {time: 2025-01-01, thickness: 0.9, std: 0.005}
    - {time: 2025-09-15, thickness: 0.637, std: 0.01}
