# PBS Pro or OpenPBS, through snakemake-executor-plugin-cluster-generic. docs/clusters.md explains the settings.
executor: cluster-generic
jobs: 100
latency-wait: 30
rerun-incomplete: true
max-status-checks-per-second: 2

# Add your site's queue (-q) and project (-P). Each rank is one chunk, with its share of the memory.
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/scheduler &&
  qsub -V -N heatmpi -j oe -o .snakemake/scheduler/
  -l select={resources.tasks}:ncpus={resources.cpus_per_task}:mpiprocs=1:mem=$(({resources.mem_mb} / {resources.tasks}))mb
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-status-cmd: bash "$HEATMPI_PROFILES/job-status.sh" pbs
cluster-generic-cancel-cmd: qdel

set-resources:
  invert:
    launcher: "'mpiexec'"
